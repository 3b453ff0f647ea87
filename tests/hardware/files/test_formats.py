"""Every format gives back what was saved in it, and damage gives a result or one sentence."""

import tempfile
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moonfix.errors import InputError
from moonfix.hardware.files import FileOptions, open_recording, open_recordings
from tests.hardware.files import writers as w

RATES = st.integers(1200, 65_535) | st.integers(6554, 9600).map(lambda tens: 10 * tens)  # all that FLAC holds


@pytest.mark.parametrize("name", w.IQ_FORMATS)
@settings(max_examples=5)
@given(st.integers(5, 30), RATES, st.integers(50_000, 999_999), st.integers(0, 3 * 10**8))
def test_write_then_read(name, chunks, rate, center_khz, later_s):
    start = datetime(2018, 1, 1, tzinfo=UTC) + timedelta(seconds=later_s)
    signal = w.noise(500 * chunks, rate=rate, center=1000 * center_khz, start=start)
    with tempfile.TemporaryDirectory() as folder:
        recording = open_recording(*w.IQ_FORMATS[name](Path(folder), signal))
        recording.require()
        blocks = list(recording.blocks())
    facts = recording.facts
    assert facts.sample_rate_hz == pytest.approx(rate, rel=1e-6)
    assert (facts.center_hz, facts.sideband, facts.frequency_basis) == (signal.center, None, "unknown")
    assert facts.center_sigma_hz == (
        500 if any("only to 1000 Hz" in each for each in recording.warnings) else 0
    )
    assert abs((facts.start - start).total_seconds()) < 1e-5
    assert facts.duration_s == pytest.approx(len(signal.iq) / rate)
    assert set(facts.origins) == {"sample_rate_hz", "center_hz", "start", "datatype", "duration_s"}
    assert recording.warnings == []
    assert all(block.samples.flags.c_contiguous and block.samples.dtype.isnative for block in blocks)
    step = 2.0 ** (1 - 8 * min(blocks[0].samples.itemsize, 2))
    assert np.abs(w.scaled(blocks) - signal.iq).max() < step


@pytest.mark.parametrize("name", w.SOUND_FORMATS)
def test_sound_puts_a_tone_at_its_radio_frequency(name, tmp_path):
    signal = w.Signal(
        0.5 * np.exp(2j * np.pi * 700 * np.arange(6000) / 6000), rate=6000, center=1_296_003_000
    )
    recording = open_recording(*w.SOUND_FORMATS[name](tmp_path, signal))
    facts, audio_hz = recording.facts, np.argmax(np.abs(np.fft.rfft(w.scaled(recording.blocks()))))
    assert facts.center_hz + {"usb": 1, "lsb": -1}[facts.sideband] * audio_hz == signal.center + 700
    assert facts.start == signal.start


@pytest.mark.parametrize("name", w.FORMATS)
def test_damage_gives_a_result_or_one_sentence(name, tmp_path):
    path, options = w.FORMATS[name](tmp_path, w.noise(3000))
    whole, rng = path.read_bytes(), np.random.default_rng(1)
    for trial in range(40):
        damaged = bytearray(whole[: rng.integers(len(whole))] if trial % 4 == 0 else whole)
        for place in rng.integers(0, [48, 300, 2000][trial % 3], 3) * (-1 if trial % 5 == 0 else 1):
            if trial % 4 and abs(place) < len(damaged):
                damaged[place] = rng.choice([0, 255, 57, rng.integers(256)])
        path.write_bytes(damaged)
        try:
            for recording in open_recordings([path], options):
                recording.require()
                blocks = list(recording.blocks())
                assert all(a.end_index <= b.first_index for a, b in pairwise(blocks))
                assert not blocks or np.isfinite(w.scaled(blocks)).all()
        except InputError as error:
            assert str(error).endswith(".") and "; " in str(error)


@pytest.mark.parametrize(
    "name", ["SDRuno", "SDRconnect", "KiwiSDR", "sdriq", "gqrx", "FLAC", "ziq compressed"]
)
def test_a_cut_off_file_gives_what_it_holds(name, tmp_path):
    signal = w.noise(40_000)
    path, options = w.FORMATS[name](tmp_path, signal)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 16 * 8 + 1])
    recording = open_recording(path, options)
    held = w.scaled(recording.blocks())
    assert 0.4 < len(held) / len(signal.iq) < 0.51
    assert np.allclose(held, signal.iq[: len(held)], atol=1e-4)
    assert recording.facts.duration_s == pytest.approx(len(held) / signal.rate)
    assert "cut off" in recording.warnings[0]


@pytest.mark.parametrize("name", ["SDRuno", "KiwiSDR", "SigMF gz", "SigMF zip", "FLAC", "ziq compressed"])
def test_skip_moves_the_start_and_swap_exchanges_i_and_q(name, tmp_path):
    signal = w.noise(8000)
    path, _ = w.FORMATS[name](tmp_path, signal)
    recording = open_recording(path, FileOptions(start=signal.start, skip_s=0.3, swap_iq=True))
    blocks = list(recording.blocks())
    assert (blocks[0].first_index, blocks[0].lost_before) == (0, False)
    assert abs(recording.facts.start - signal.start - timedelta(seconds=0.3)) < timedelta(microseconds=5)
    assert np.allclose(w.scaled(blocks), 1j * signal.iq[2400:].conj(), atol=1e-4)
    with pytest.raises(InputError, match="smaller --skip"):
        open_recording(path, FileOptions(skip_s=2))


@pytest.mark.parametrize("name", ["SDR Console", "sdriq", "SigMF archive", "FLAC"])
def test_content_counts_before_the_name(name, tmp_path):
    signal = w.noise(1000)
    path = w.FORMATS[name](tmp_path, signal)[0].rename(tmp_path / "misnamed.cu8")
    assert np.allclose(w.scaled(open_recording(path).blocks()), signal.iq, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "content", "cure"),
    [
        ("a.wav", b"", "empty"),
        ("a.wav", bytes(100), "--datatype"),
        ("notes.txt", b"some notes\n", "not a recording"),
        ("a.mp3", b"ID3\x04" + bytes(50), "WAV or FLAC"),
        ("a.sigmf-data", bytes(8), "a.sigmf-meta beside it"),
    ],
)
def test_what_is_no_recording_is_named(name, content, cure, tmp_path):
    with pytest.raises(InputError, match=cure):
        open_recording(w.put(tmp_path / name, content))


def test_missing_facts_are_asked_for_by_option(tmp_path):
    recording = open_recording(w.put(tmp_path / "capture.bin", bytes(range(200))))
    assert (recording.facts.datatype, recording.facts.duration_s) == (None, None)
    with pytest.raises(InputError, match=r"--datatype.*--rate, --center and --start"):
        recording.require()
    with pytest.raises(InputError, match="does not exist"):
        open_recording(tmp_path / "other.wav")


def test_nan_is_a_gap(tmp_path):
    signal = w.noise(1000)
    signal.iq[[0, 400, 401]] = np.nan, np.inf, 1e30
    recording = open_recording(*w.FORMATS["gqrx"](tmp_path, signal))
    spans = [(block.first_index, block.end_index, block.lost_before) for block in recording.blocks()]
    assert spans == [(1, 400, True), (402, 1000, True)]
    assert "NaN" in recording.warnings[0]


@pytest.mark.parametrize(("number", "ending"), [("u1", "cu8"), ("<i2", "cs16"), ("<f4", "cf32")])
def test_clipping_is_reported(number, ending, tmp_path):
    top = {"u1": 127 / 128, "<i2": 2047 / 2048, "<f4": 1}[number]
    values = np.random.default_rng(0).normal(0, 0.6, 20_000).clip(-1, top)
    recording = open_recording(w.put(tmp_path / f"a.{ending}", w.quantise(values, number)))
    list(recording.blocks())
    assert "clipped" in recording.warnings[0]
