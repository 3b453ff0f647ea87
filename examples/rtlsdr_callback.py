"""moonfix behind a pyrtlsdr callback: the strongest line near a frequency, for so many seconds.

python examples/rtlsdr_callback.py 143.05e6 60
"""

import sys

import numpy as np
from rtlsdr import RtlSdr

import moonfix

carrier_hz, seconds = map(float, sys.argv[1:])
radio = RtlSdr()
radio.sample_rate, radio.center_freq = 250_000, carrier_hz - 50_000  # away from the DC spike
told = {"rate": radio.sample_rate, "center": radio.center_freq, "frequency": carrier_hz, "start": "now"}
wanted = seconds * radio.sample_rate


def on_bytes(data, receiver):
    global wanted
    samples = np.frombuffer(data, np.uint8).reshape(-1, 2)  # feed copies them, so the driver may reuse them
    for row in receiver.feed(samples):
        print(row.time, f"{row.doppler_hz:.3f} Hz")
    if (wanted := wanted - len(samples)) <= 0:
        radio.cancel_read_async()


with moonfix.Receiver(**told, mode="tone") as receiver:
    radio.read_bytes_async(on_bytes, 1 << 18, receiver)
    track = receiver.finish()
radio.close()
print(track.reason or f"{len(track.measurements)} measurements")
