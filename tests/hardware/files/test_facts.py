"""Time and frequency are never guessed in silence, and parts join by sample count."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from moonfix.errors import InputError
from moonfix.hardware.files import FileOptions, open_recording, open_recordings
from tests.hardware.files import writers as w

SIGNAL = w.noise(4000)


def spans(recording):
    return [(block.first_index, block.end_index, block.lost_before) for block in recording.blocks()]


@pytest.mark.parametrize("name", ["SDR++", "SDRconnect", "airspy_rx"])
def test_local_time_needs_a_zone(name, tmp_path):
    recording = open_recording(w.FORMATS[name](tmp_path, SIGNAL)[0])
    assert recording.facts.start is None
    with pytest.raises(InputError, match=r"16:30:05 local time.*--timezone"):
        recording.require()


def test_a_renamed_sdrangel_file_needs_a_zone_and_an_unknown_writer_gets_a_warning(tmp_path):
    path = w.put(tmp_path / "a.wav", w.wav(SIGNAL, before=w.auxi(SIGNAL.local, SIGNAL.center, stop=False)))
    assert open_recording(path).facts.start is None
    assert open_recording(path, FileOptions(timezone=w.LOCAL)).facts.start == SIGNAL.start
    recording = open_recording(w.put(path, w.wav(SIGNAL, before=w.auxi(SIGNAL.start, SIGNAL.center))))
    assert recording.facts.start == SIGNAL.start
    assert "--timezone" in recording.warnings[0]


def test_the_hour_that_comes_twice_is_refused(tmp_path):
    path = w.put(tmp_path / "baseband_1000000Hz_02-30-00_26-10-2025.wav", w.wav(SIGNAL))
    with pytest.raises(InputError, match="clocks change"):
        open_recording(path, FileOptions(timezone=ZoneInfo("Europe/Amsterdam")))


def test_options_beat_headers_and_headers_beat_names(tmp_path):
    content = w.wav(SIGNAL, before=w.auxi(SIGNAL.start, SIGNAL.center))
    path = w.put(tmp_path / "HDSDR_20250308_203005Z_144000kHz_RF.wav", content)
    recording = open_recording(path)
    assert (recording.facts.center_hz, recording.facts.start) == (SIGNAL.center, SIGNAL.start)
    assert all(
        both in " ".join(recording.warnings) for both in ("143050000", "144000000", "21:30:05", "20:30:05")
    )
    given = FileOptions(8001.5, 1e8, start=datetime(2025, 1, 1, tzinfo=UTC))
    facts = open_recording(path, given).facts
    assert (facts.sample_rate_hz, facts.center_hz, facts.start) == (8001.5, 1e8, given.start)
    assert facts.origins["start"] == "--start"


def test_coarse_stamps_and_names_carry_their_doubt(tmp_path):
    facts = {
        name: open_recording(*w.FORMATS[name](tmp_path, SIGNAL)).facts
        for name in ("KiwiSDR", "SigMF", "gqrx")
    }
    assert [each.time_sigma_s for each in facts.values()] == [0.001, 0.1, 1.0]
    recording = open_recording(w.FORMATS["rtl_433"](tmp_path, SIGNAL)[0])
    assert (recording.facts.center_hz, recording.facts.center_sigma_hz) == (143.05e6, 500)
    assert any("only to 1000 Hz" in warning for warning in recording.warnings)


def test_a_centre_past_32_bits_is_restored_from_the_name(tmp_path):
    signal = replace(SIGNAL, center=10_368_000_123)
    assert open_recording(*w.FORMATS["HDSDR"](tmp_path, signal)).facts.center_hz == signal.center


def test_sdr_console_has_its_milliseconds_in_the_name_and_may_not_restamp_parts(tmp_path):
    signal = w.noise(80_000, start=w.START + timedelta(milliseconds=750))
    first, second = signal.part(0, 42_000), signal.part(42_000, None)
    w.put(tmp_path / w.console_name(first), w.wav(first, before=w.xml_auxi(first)))
    path = w.put(
        tmp_path / w.console_name(second), w.wav(second, before=w.xml_auxi(first, w.console_name(first)))
    )
    assert open_recording(path).facts.start == second.start
    whole = open_recording(tmp_path)
    assert (whole.facts.start, whole.facts.duration_s, whole.warnings) == (signal.start, 10, [])


def test_parts_in_any_order_join_by_count_and_true_gaps_stay(tmp_path):
    signal = w.noise(200_000)
    cuts = [(0, 21_000), (21_000, 47_000), (120_000, 150_500), (150_500, 200_000)]
    paths = [w.FORMATS["SDR#"](tmp_path, signal.part(*cut))[0] for cut in cuts]
    (recording,) = open_recordings([paths[k] for k in (2, 0, 3, 1, 0)], FileOptions())
    assert spans(recording) == [(*cut, cut[0] == 120_000) for cut in cuts]
    assert [block.time_sigma_s for block in recording.blocks()] == [0, 0, 1, 1]
    assert recording.facts.duration_s == 25


def test_what_does_not_belong_together_stays_apart(tmp_path):
    others = [SIGNAL, replace(SIGNAL.part(0, None, 10), center=144_000_000), SIGNAL.part(0, None, 86_400)]
    for signal in others:
        w.FORMATS["SDRuno"](tmp_path, signal)
    w.put(tmp_path / "notes.txt", b"notes")
    w.put(tmp_path / "broken.wav", b"RIFF")
    recordings = open_recordings([tmp_path])
    assert [each.facts.start for each in recordings] == [each.start for each in others]
    assert "broken.wav" in recordings[0].warnings[0]
    hour = timedelta(hours=1)
    moved = open_recordings([tmp_path], FileOptions(start=w.START + hour))
    assert [each.facts.start for each in moved] == [each.start + hour for each in others]
    with pytest.raises(InputError, match="3 separate recordings"):
        open_recording(tmp_path)


def test_parts_with_no_times_join_by_name_with_a_warning(tmp_path):
    for k, number in enumerate((2, 9, 10, 11)):
        w.put(tmp_path / f"part{number}.cs16", SIGNAL.part(1000 * k, 1000 * k + 1000).stored("<i2"))
    recording = open_recording(tmp_path, FileOptions(8000, 1e8, start=w.START))
    assert np.allclose(w.scaled(recording.blocks()), SIGNAL.iq, atol=1e-4)
    assert "order of name" in recording.warnings[0]


def test_kiwi_gives_the_true_rate_and_its_gaps_across_the_end_of_the_week(tmp_path):
    signal = w.noise(48_000, rate=12_001, start=datetime(2025, 3, 8, 23, 59, 40, tzinfo=UTC))
    path = w.put(tmp_path / "20250308T235941Z_77500_iq.wav", w.kiwi(signal, 12_001.135, dropped=(60, 61)))
    recording = open_recording(path)
    assert recording.facts.sample_rate_hz == pytest.approx(12_001.135, abs=1e-4)
    assert recording.facts.start == signal.start
    assert spans(recording) == [(0, 30_000, False), (31_000, 48_000, True)]
    without = open_recording(w.put(path, w.kiwi(signal, age=255)))
    assert (without.facts.sample_rate_hz, without.facts.time_sigma_s) == (12_001, 1)
    assert "no GPS" in without.warnings[0]


def test_a_length_left_at_zero_reads_to_the_end(tmp_path):
    path = w.put(tmp_path / "a.wav", w.riff(w.fmt(8000), w.chunk(b"data", b"")) + SIGNAL.stored("<i2"))
    recording = open_recording(path)
    assert spans(recording) == [(0, 4000, False)]
    assert "not closed" in recording.warnings[0]


def test_channels_of_a_dual_tuner_and_of_stereo_sound(tmp_path):
    values = np.tile([0.125, 0.25, 0.375, 0.5], (100, 1))
    four = w.put(
        tmp_path / "4.wav", w.riff(w.fmt(8000, channels=4), w.chunk(b"data", w.quantise(values, "<i2")))
    )
    assert set(w.scaled(open_recording(four, FileOptions(channel=1)).blocks())) == {0.375 + 0.5j}
    assert "--channel" in open_recording(four).warnings[0]
    two = w.put(tmp_path / "2.wav", w.wav(SIGNAL))
    right = open_recording(two, FileOptions(channel=1, sideband="lsb"))
    assert np.allclose(w.scaled(right.blocks()), SIGNAL.iq.imag, atol=1e-4)
    with pytest.raises(InputError, match="--sideband"):
        open_recording(two, FileOptions(channel=1))


def test_sound_is_not_mistaken_in_silence(tmp_path):
    recording = open_recording(w.put(tmp_path / "a.wav", w.mono(SIGNAL.iq.real, 8000)))
    assert recording.facts.sideband == "usb"
    assert "--sideband" in recording.warnings[0]
    doubled = open_recording(w.put(tmp_path / "b.wav", w.wav(w.Signal(SIGNAL.iq.real * (1 + 1j)))))
    list(doubled.blocks())
    assert "--sideband" in doubled.warnings[0]


@pytest.mark.parametrize("dial", ["1,296.065000", "1.296,065000", "1\u202f296,065000", "1296.065000"])
def test_a_renamed_wsjtx_file_in_any_locale(dial, tmp_path):
    tags = w.info(ICMT=f"Mode=Q65, Freq={dial}, DXCall=N0CALL", ICRD="2025-03-08T21:30:28.400Z")
    facts = open_recording(w.put(tmp_path / "a.wav", w.mono(np.zeros(15 * 1200), 1200, tags))).facts
    assert (facts.center_hz, facts.start) == (1_296_065_000, datetime(2025, 3, 8, 21, 30, 15, tzinfo=UTC))


def test_the_parameters_of_wsjtx_echo_mode_are_not_sound(tmp_path):
    content = w.mono(np.zeros(1000), 12_000, w.info(ICMT="Mode=Echo; Freq=144.120000"))
    assert spans(open_recording(w.put(tmp_path / "250308_213006.wav", content))) == [(15, 1000, True)]


def test_sdriq_of_24_bits(tmp_path):
    recording = open_recording(w.put(tmp_path / "a.sdriq", w.sdriq(SIGNAL, bits=24)))
    assert np.allclose(256 * w.scaled(recording.blocks()), SIGNAL.iq, atol=1e-6)
