"""A zone in a name is heeded, and --timezone is never dropped in silence."""

from datetime import datetime, timedelta, timezone

import pytest

from moonfix.hardware.files import FileOptions, open_recording
from moonfix.hardware.files.names import read_name
from tests.hardware.files import writers as w


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("echo_20250308_223000_UTC+1.wav", "21:30:00Z"),
        ("echo_20250308_223000UTC+01-00.wav", "21:30:00Z"),
        ("echo 2025-03-08 16.30.00 GMT-5.wav", "21:30:00Z"),
        ("UTC_plus_5_30 2025-03-09_03-00-00.wav", "21:30:00Z"),
        ("2025-03-08T22:30:00.25+01:00.wav", "21:30:00.25Z"),
        ("20250308T163000-0500_143.05MHz.wav", "21:30:00Z"),
        ("gqrx_20250308_223000_143050000_UTC+1.wav", "21:30:00Z"),
        ("1296000k2025-03-08T12:00:00.9Z.wav", "12:00:00.9Z"),
        ("20250308213000Z-01.wav", "21:30:00Z"),
        ("20250308_213000_utc_1296M.wav", "21:30:00Z"),
        ("20250308_213000_UTC-1296MHz.wav", "21:30:00Z"),
        ("LZ2HV_Q65C_250308_213000.WAV", "21:30:00Z"),
        ("DL_K1ABC_P_JT65B_250308_213000.WAV", "21:30:00Z"),
        ("_MSK144_250308_213015.WAV", "21:30:15Z"),
        ("20250308_213000-0001.wav", "21:30:00"),
        ("20250308_213000_Utrecht.wav", "21:30:00"),
        ("20250308_213000_CET.wav", "21:30:00"),
        ("20250308_213000_UTC+99.wav", "21:30:00"),
        ("20250308_213000.144MHz.wav", "21:30:00"),
        ("Recording 2025-03-08 at 9.30.00 PM.wav", "21:30:00"),
        ("20250308_093000_AM.wav", "09:30:00"),
    ],
)
def test_the_time_in_a_name(name, time):
    found, right = read_name(name).stamp.time, datetime.fromisoformat(f"2025-03-08T{time}")
    assert (found, found.tzinfo) == (right, right.tzinfo)


@pytest.mark.parametrize(
    ("name", "idle"),
    [
        ("250308_2130.wav", True),
        ("gqrx_20250308_213000_143050000.wav", True),
        ("a_20250308_233000_UTC+2.wav", True),
        ("a_20250308_223000_UTC+1.wav", False),
        ("a_20250308_223000.wav", False),
    ],
)
def test_a_zone_that_is_not_applied_is_named(name, idle, tmp_path):
    path = w.put(tmp_path / name, w.mono(w.noise(100).iq.real, 8000))
    recording = open_recording(path, FileOptions(timezone=timezone(timedelta(hours=1))))
    assert recording.facts.start == w.START.replace(second=0)
    assert any("--timezone is not applied" in each for each in recording.warnings) == idle


def test_mshv_s_periods_are_upper_sideband_sound_and_lose_their_phase_between_files(tmp_path):
    for second in ("00", "15"):
        w.put(tmp_path / f"K1ABC_Q65A_250308_2130{second}.WAV", w.mono(w.noise(15_000).iq.real, 1000))
    recording = open_recording(tmp_path)
    assert (recording.facts.origins["sideband"], recording.facts.sideband) == ("the file name", "usb")
    assert [(each.first_index, each.lost_before) for each in recording.blocks()] == [
        (0, False),
        (15_000, True),
    ]
