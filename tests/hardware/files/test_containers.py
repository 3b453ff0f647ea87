"""A container's own bytes are never taken for samples, whatever its name and whatever the options say."""

import json
import struct
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import soundfile

from moonfix.errors import InputError
from moonfix.hardware.files import FileOptions, open_recording
from tests.hardware.files import writers as w

SIGNAL = w.noise(4000)
TOLD_ALL = FileOptions(8000, 1e8, "ci16_be", w.START)


def spans(recording):
    return [(b.first_index, b.end_index, b.lost_before, b.center_hz) for b in recording.blocks()]


@pytest.mark.parametrize(
    "kind", ["AIFF", "W64", "CAF", "AU", "NIST", "IRCAM", "VOC", "PAF", "PVF", "AVR", "MAT5"]
)
def test_what_libsndfile_writes_is_read_by_its_content(kind, tmp_path):
    path = w.by_libsndfile(tmp_path, SIGNAL, kind, "PCM_16")[0].rename(tmp_path / "a.cs16")
    assert np.allclose(w.scaled(open_recording(path, TOLD_ALL).blocks()), SIGNAL.iq, atol=1e-4)


@pytest.mark.parametrize(
    ("kind", "subtype"), [("OGG", "VORBIS"), ("MP3", "MPEG_LAYER_III"), ("WAV", "GSM610"), ("WAV", "ULAW")]
)
def test_compressed_sound_keeps_its_tone_and_lossy_sound_gets_a_warning(kind, subtype, tmp_path):
    path, tone = tmp_path / f"a.{kind.lower()}", 0.3 * np.sin(2 * np.pi * 700 * np.arange(16_000) / 8000)
    soundfile.write(path, tone, 8000, subtype, format=kind)
    recording = open_recording(path, FileOptions(sideband="usb", skip_s=0.5))
    assert np.argmax(np.abs(np.fft.rfft(w.scaled(recording.blocks())[:8000]))) == 700
    assert any("lossy" in each for each in recording.warnings) == (subtype != "ULAW")


@pytest.mark.parametrize(
    ("head", "words"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5.*h5py"),
        (b"ZIQ_\1\x10", "damaged or unfinished ZIQ"),
        (w.ziq(SIGNAL, 4096)[:25], "damaged or unfinished ZIQ"),
        (b"\x28\xb5\x2f\xfd", "Zstandard; unpack"),
        (b"\0\0\0\x20ftypM4A ", "MP4.*ffmpeg"),
        (b"FORM\0\0\0\0AIFF", "AIFF.*convert"),
        (w.linrad(SIGNAL)[:40] + b"\3", "Linrad.*calibration"),
    ],
)
def test_what_is_not_read_is_refused_by_name_with_the_way_to_convert_it(head, words, tmp_path):
    with pytest.raises(InputError, match=words):
        open_recording(w.put(tmp_path / "a.cs16", head + SIGNAL.stored("<i2")), TOLD_ALL)


@pytest.mark.parametrize("number", ["u1", "i1", "<i2", "<f4"])
def test_quiet_bare_samples_are_mistaken_for_no_container(number, tmp_path):
    half = 2.0 ** (8 * min(np.dtype(number).itemsize, 2) - 1)
    for seed in range(100):
        values = np.rint(np.random.default_rng(seed).normal(0, 1 + seed % 3, 400)) / half
        path = w.put(tmp_path / "a.bin", w.quantise(values, number))
        assert open_recording(path, FileOptions(datatype="cu8")).format == "raw samples"


def test_a_saved_rtl_tcp_stream_loses_its_greeting(tmp_path):
    path = w.put(tmp_path / "a.bin", b"RTL0" + struct.pack(">II", 5, 29) + SIGNAL.stored("u1"))
    assert np.allclose(w.scaled(open_recording(path).blocks()), SIGNAL.iq, atol=0.01)


def test_linrad_s_other_headers_and_its_reversed_spectrum(tmp_path):
    perseus = w.linrad(SIGNAL, direction=-1, first=struct.pack("<iI34x", -3, 34))
    recording = open_recording(w.put(tmp_path / "a.raw", perseus))
    assert (recording.facts.start, recording.facts.center_hz) == (SIGNAL.start, SIGNAL.center)
    assert np.allclose(w.scaled(recording.blocks()), 1j * SIGNAL.iq.conj(), atol=1e-4)
    oldest = open_recording(
        w.put(tmp_path / "a.raw", w.linrad(SIGNAL, wide=True)[24:]), FileOptions(skip_s=1 / 8000)
    )
    assert (oldest.facts.start, oldest.facts.center_hz) == (None, None)
    assert np.allclose(w.scaled(oldest.blocks()), SIGNAL.iq[1:], atol=2e-5)


@pytest.mark.parametrize(("flags", "in_time"), [(1, 0), (1, 5), (2, 0), (3, 5)])
def test_linrad_s_calibration_is_stepped_over(flags, in_time, tmp_path):
    response = struct.pack("<10i", 0, 16, 0, 0, 0, 0, 2, in_time, 0, 0)
    balance = struct.pack("<10i", 6, 0, 0, 2, 0, 0, 0, 0, 0, 0)
    blocks = (response + b"\x55" * (100 if in_time else 320) + response) * (flags & 1)
    blocks += (balance + b"\x55" * 384 + balance) * (flags >> 1)
    for wide in (False, True):
        plain = w.linrad(SIGNAL, wide)
        path = w.put(tmp_path / "a.raw", plain[:40] + bytes([flags]) + blocks + plain[41:])
        assert np.allclose(w.scaled(open_recording(path).blocks()), SIGNAL.iq, atol=1e-4)
    with pytest.raises(InputError, match="calibration data are damaged"):
        open_recording(w.put(path, plain[:40] + bytes([flags]) + blocks[:-44] + plain[41:]))


def test_the_lowest_bits_of_linrad_s_ninth_byte_belong_to_the_first_number(tmp_path):
    path = w.put(tmp_path / "a.raw", w.linrad(SIGNAL, wide=True)[:41] + bytes(8) + bytes([0b01_00_00_11]))
    (block,) = open_recording(path).blocks()
    assert (block.samples.ravel() >> 14).tolist() == [3, 0, 0, 1]


def test_a_compressed_ziq_is_read_up_to_its_damage(tmp_path):
    signal = w.noise(200_000)
    frames = bytearray(w.ziq(signal, 40_000))
    frames[len(w.ziq(signal.part(0, 70_000), 40_000)) + 1000] ^= 1
    unended = w.ziq(signal, 10**6)[: len(w.ziq(signal.part(0, 110_000), 10**6))]
    # Of one long frame, the block of 128 KiB that is cut may be lost.
    for content, least, most in ((frames, 70_000, 70_000), (unended, 3 * 32_768, 110_010)):
        recording = open_recording(w.put(tmp_path / "a.ziq", content))
        held = w.scaled(recording.blocks())
        assert least <= len(held) <= most and np.allclose(held, signal.iq[: len(held)], atol=1e-4)
        assert recording.warnings == ["a.ziq is damaged or cut off; what it holds is used."]


def test_a_ziq_that_expands_beyond_reason_is_refused(tmp_path):
    content = w.ziq(SIGNAL, 4096)[:25] + w.zstd.compress(bytes(1 << 20)) * 100
    with pytest.raises(InputError, match="expands more than 200 times"):
        open_recording(w.put(tmp_path / "a.ziq", content))


@pytest.mark.parametrize(("start", "count"), [(w.START, 4), (datetime.fromtimestamp(0, UTC), 2)])
def test_gnu_radio_s_times_give_the_rate_that_its_header_misstates(start, count, tmp_path):
    signal = replace(SIGNAL, start=start)
    parts = [replace(signal.part(1000 * k, 1000 * k + 1000), rate=80_000) for k in range(count)]
    path = w.put(tmp_path / "a.dat", w.gnu_radio(*parts))
    recording = open_recording(path)
    assert (recording.facts.sample_rate_hz, recording.facts.duration_s) == (8000, count / 8)
    assert not any(lost for _, _, lost, _ in spans(recording))
    assert "8000 Hz by the times in GNU Radio's headers but 80000 Hz" in recording.warnings[0]
    bursts = open_recording(path, FileOptions(sample_rate_hz=80_000))
    assert spans(bursts)[1] == (10_000, 11_000, True, None)


@pytest.mark.parametrize("detached", [False, True])
def test_gnu_radio_s_gaps_retunes_and_unfinished_last_segment(detached, tmp_path):
    # As the real sink does, the segment that a retune begins repeats the time of the one before.
    parts = [SIGNAL.part(0, 1000), SIGNAL.part(2000, 3000), SIGNAL.part(3000, 4000, late_s=-1000 / 8000)]
    parts[2] = replace(parts[2], center=143_060_000)
    headers = [w.gnu_radio_header(part, size) for part, size in zip(parts, (8000, 8000, 0), strict=True)]
    pieces = [
        header * (not detached) + part.stored("<f4") for header, part in zip(headers, parts, strict=True)
    ]
    path = w.put(tmp_path / "a.dat", b"".join(pieces))
    recording = open_recording(w.put(tmp_path / "a.dat.hdr", b"".join(headers)) if detached else path)
    assert spans(recording) == [
        (0, 1000, False, None),
        (2000, 3000, True, None),
        (3000, 4000, False, 143_060_000),
    ]
    assert np.allclose(w.scaled(recording.blocks()), np.delete(SIGNAL.iq, slice(1000, 2000)))
    assert (recording.facts.start, recording.warnings) == (SIGNAL.start, [])


def test_spectrum_lab_s_calibrated_rate_replaces_the_nominal_one(tmp_path):
    chunk = w.chunk(b"inf1", b"sr=8001,0625 rf=1296000412.5 ut=1741469405.25\0")
    recording = open_recording(w.put(tmp_path / "a.wav", w.wav(SIGNAL, before=chunk)))
    facts = recording.facts
    assert (facts.sample_rate_hz, facts.center_hz, recording.warnings) == (8001.0625, 1296000412.5, [])
    assert facts.start == w.START + timedelta(seconds=0.25)
    garbled = open_recording(w.put(tmp_path / "a.wav", w.wav(SIGNAL, before=w.chunk(b"inf1", b"sr=8.001.5"))))
    assert garbled.facts.sample_rate_hz == 8000 and "unreadable" in garbled.warnings[0]


@pytest.mark.parametrize("key", ["sdrangel:sample_rate", "core:sample_rate"])
def test_of_captures_at_several_rates_those_that_last_longest_are_read(key, tmp_path):
    later = {"sample_start": 1000, "datetime": w.iso(w.START + timedelta(seconds=30))}
    path = w.sigmf(tmp_path, SIGNAL, captures=[{}, later, {"sample_start": 2000}, {"sample_start": 3000}])
    meta = json.loads(path.read_text())
    for capture, rate in zip(meta["captures"], (8000, 1000, 8000, 1000), strict=True):
        capture[key] = rate
    path.write_text(json.dumps(meta))
    recording = open_recording(path)
    assert (recording.facts.sample_rate_hz, recording.facts.start) == (1000, w.START + timedelta(seconds=30))
    assert spans(recording) == [(0, 1000, False, None), (1125, 2125, True, None)]
    assert "sample rate changes" in recording.warnings[0]
    chosen = open_recording(path, FileOptions(sample_rate_hz=8000))
    assert (chosen.facts.start, spans(chosen)[0]) == (w.START, (0, 1000, False, None))
