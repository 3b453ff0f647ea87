"""Files that other people's programs wrote."""

from datetime import datetime

import numpy as np
import pytest

from moonfix.hardware.files import open_recording
from tests.hardware.files import writers as w


def opened(shared, pattern):
    (path,) = (shared / "real").glob(f"*/{pattern}")
    return open_recording(path)


def peak_hz(values, rate_hz, near_hz, within_hz):
    power = np.abs(np.fft.fft(values, 1 << 21))
    hz = np.fft.fftfreq(len(power), 1 / rate_hz)
    return hz[np.argmax(power * (np.abs(hz - near_hz) < within_hz))]


@pytest.mark.parametrize(
    ("station", "rate_hz", "duration_s"), [("HB9RYZ", 12_001.13, 29.5), ("pa0rdt", 12_001.09, 29.7)]
)
def test_kiwi_puts_dcf77_at_the_centre_and_its_ticks_on_the_second(shared, station, rate_hz, duration_s):
    recording = opened(shared, f"*{station}*")
    facts, values = recording.facts, w.scaled(recording.blocks())
    assert facts.sample_rate_hz == pytest.approx(rate_hz, abs=0.006)
    assert facts.duration_s == pytest.approx(duration_s, abs=0.05)
    assert abs(peak_hz(values, facts.sample_rate_hz, 0, 6000)) < 0.05
    in_second = (facts.start.microsecond / 1e6 + np.arange(len(values)) / facts.sample_rate_hz) % 1
    level = np.bincount((100 * in_second).astype(int), np.abs(values)) / np.bincount(
        (100 * in_second).astype(int)
    )
    assert np.argmin(level - np.roll(level, 2)) in (0, 1, 2)  # the carrier drops as each second begins


def test_samples_match_the_sigmf_package(shared):
    import sigmf

    (path,) = shared.glob("real/formats/V16*meta")
    assert np.array_equal(w.scaled(open_recording(path).blocks()), sigmf.fromfile(path).read_samples())


def test_sound_has_its_known_line(shared):
    assert peak_hz(w.scaled(opened(shared, "DL7UAE*").blocks()), 11_025, 2000, 1000) == pytest.approx(
        2058, abs=1
    )


def test_sdr_console_auxi(shared, tmp_path):
    payload = (shared / "real/formats/sdrconsole_auxi_payload_utf16le.bin").read_bytes()
    content = w.wav(w.noise(10, rate=2_500_000), before=w.chunk(b"auxi", payload))
    facts = open_recording(w.put(tmp_path / "a.wav", content)).facts
    assert (facts.center_hz, facts.start) == (162.55e6, datetime.fromisoformat("2020-01-20T01:50:24Z"))
