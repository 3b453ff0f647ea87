"""Full-rate recordings, made far faster than the simulator could make them."""

import numpy as np

from moonfix.formats.config import Options
from moonfix.hardware import Block, Facts
from moonfix.hardware.files import SigmfWriter
from moonfix.pipeline.synthetic import simulator

LINK = {
    "frequency": "1296M",
    "tx": "51.251,5.203,30",
    "rx": "40.612,-3.704,700",
    "start": "2025-03-08T17:30:00Z",
}
SLOW_RATE_HZ = 20_000
SCALES = {"cu8": (np.uint8, 30.0, 128), "ci16_le": (np.int16, 4000.0, 0), "cf32_le": (np.float32, 0.2, 0)}


def slow_simulation(duration_s):
    signal = {"rate": SLOW_RATE_HZ, "datatype": "cf32_le", "cn0": 35, "reference_cn0": 50}
    return simulator(Options.of(LINK | signal | {"duration": duration_s}))


def write_noise_tape(path, rate_hz, duration_s):
    """cu8 with no echo, which keeps the search at work from end to end."""
    slow, bits = slow_simulation(duration_s).facts, np.random.default_rng(0).bit_generator
    count = round(rate_hz)
    with SigmfWriter(path, Facts(rate_hz, slow.center_hz, slow.start, "cu8"), force=True) as writer:
        for second in range(round(duration_s)):
            numbers = bits.random_raw(count // 4).view(np.uint8) // 4 + 96
            writer.write(Block(numbers.reshape(-1, 2), second * count))
    return writer.meta_path


def write_tape(path, datatype, rate_hz, duration_s):
    """A slow simulation with a ground wave, each sample held, under noise that is new at each block."""
    slow = slow_simulation(duration_s)
    dtype, scale, zero = SCALES[datatype]
    random, hold, piece = np.random.default_rng(0), round(rate_hz / SLOW_RATE_HZ), 2000
    noise = (zero + 0.3 * scale * random.standard_normal((2 * piece * hold, 2))).astype(dtype)
    facts = Facts(rate_hz, slow.facts.center_hz, slow.facts.start, datatype, time_sigma_s=0.0)
    with SigmfWriter(path, facts, force=True) as writer:
        for block in slow.blocks():
            held = 3 * scale * block.samples
            held = held.astype(dtype) if dtype is np.float32 else np.rint(held).astype(np.int16).astype(dtype)
            for at in range(0, len(held), piece):
                samples = (
                    np.repeat(held[at : at + piece].view(f"V{2 * held.itemsize}"), hold)
                    .view(dtype)
                    .reshape(-1, 2)
                )
                samples += noise[random.integers(piece * hold) :][: len(samples)]
                writer.write(Block(samples, (block.first_index + at) * hold))
    return writer.meta_path
