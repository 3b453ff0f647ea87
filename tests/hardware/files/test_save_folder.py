"""WSJT-X's files, built here from the layout that its source gives, and its own real ones."""

import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moonfix.errors import InputError
from moonfix.hardware.files import save_folder
from moonfix.hardware.files.save_file import read_saved
from moonfix.hardware.files.save_folder import SaveFolder
from moonfix.hardware.files.wsjtx import dial_hz

CYCLE_S = int(datetime(2025, 3, 8, 21, 30, tzinfo=UTC).timestamp())
SOUND = np.random.default_rng(0).integers(1, 900, 27_648).astype("<i2").tobytes()


def echo_file(
    folder, second=3, version="2.6.1", freq="1,296.065000", extra=b"", mode="Echo", late_s=0.0, name=None
):
    """`second` is when the listening began."""

    def chunk(tag, body):
        return tag + struct.pack("<I", len(body)) + body

    head = struct.pack("<iiiff", -645, -323, 0, 1503.25, 42.5) + extra
    notes = {
        b"ICMT": f"Mode={mode}; Freq={freq}; DXCall=; DXGrid=",
        b"ICRD": datetime.fromtimestamp(CYCLE_S + second + 2.37 + late_s, UTC).isoformat()[:23] + "Z",
        b"ISFT": f"WSJT-X - rig two v{version} by K1JT et al.",
        b"ISRC": "N0CALL; FM18IT",
    }
    entries = [chunk(tag, text.encode() + b"\0") for tag, text in notes.items()]
    info = b"INFO" + b"".join(each + bytes(len(each) % 2) for each in entries[:-1]) + entries[-1]
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 12_000, 24_000, 2, 16))
    body = (
        b"WAVE"
        + form
        + chunk(b"data", (head + SOUND[len(head) :]).ljust(72_000, b"\0"))
        + chunk(b"LIST", info)
    )
    named = datetime.fromtimestamp(CYCLE_S + second - 3 * (version >= "3"), UTC)
    path = folder / (name or f"{named:%y%m%d_%H%M%S}.wav")
    path.write_bytes(chunk(b"RIFF", body) + bytes(len(body) % 2))  # its sizes leave out the last pad
    return path


def sorted_out(folder):
    read = SaveFolder([folder])
    read.look()
    runs, left_out = read.sorted_out()
    return [[file.slot_s - CYCLE_S for file in run.files] for run in runs], dict(left_out)


@pytest.mark.parametrize("version", ["2.6.1", "2.7.0-rc3", "3.0.1"])
@pytest.mark.parametrize("name", [None, "my echo.wav"])
def test_every_version_is_dated_by_its_listening(tmp_path, version, name):
    file = read_saved(echo_file(tmp_path, 9, version, name=name))
    assert (file.slot_s - CYCLE_S, file.dial_hz, file.locator) == (9, 1296.065e6, "FM18IT")
    assert (file.echo.total_hz, file.echo.audio_hz, file.echo.tone_hz) == (-645, -323, 1503.25)


def test_the_sound_has_no_header_and_no_padding(tmp_path):
    sound = read_saved(echo_file(tmp_path)).sound()
    assert (len(sound), sound[:15].any(), sound[15:].all()) == (27_648, False, True)


@given(
    st.integers(1, 250 * 10**9),
    st.sampled_from([",.", ".,", " ,", "\u00a0,", "\u202f,", "’.", "'.", "\u066c\u066b"]),
    st.booleans(),
)
def test_the_dial_is_read_in_any_locale(hz, marks, arabic_digits):
    text = f"{hz // 10**6:,}.{hz % 10**6:06}".translate(str.maketrans(",.", marks))
    text = text.translate({ord("0") + k: 0x660 + k for k in range(10) if arabic_digits})
    assert dial_hz(f"Mode=Echo; Freq={text}; DXCall=K1JT") == hz


def test_a_mixed_folder_is_sorted_out(tmp_path):
    for second in (3, 9, 21, 7203):
        echo_file(tmp_path, second)
    echo_file(tmp_path, 27, freq="432.065000")
    for second in (60, 63, 66, 69):
        echo_file(tmp_path, second)
    echo_file(tmp_path, 123, "3.0.1", extra=struct.pack("<i6b", 10, 21, 2, 20, 30, 0, 0))
    echo_file(tmp_path, 135, mode="FT8")
    echo_file(tmp_path, 3, name="250308_213003 (copy).wav")
    for second, damage in (
        (303, lambda b: b[:9000]),
        (309, lambda b: b""),
        (315, lambda b: b[:44] + SOUND + b[44 + len(SOUND) :]),
    ):
        path = echo_file(tmp_path, second)
        path.write_bytes(damage(path.read_bytes()))
    (tmp_path / "samples").mkdir()
    echo_file(tmp_path / "samples", 33)
    (tmp_path / "250308_2130.c2").write_bytes(b"wspr")
    assert sorted_out(tmp_path) == (
        [[3, 9, 21], [27], [123], [7203]],
        {
            save_folder.MONITORED: 4,
            save_folder.DAMAGED: 2,
            save_folder.HEADLESS: 1,
            "in FT8": 1,
            "that repeat another": 1,
        },
    )


def test_files_that_a_busy_computer_spoilt_do_not_blame_the_settings(tmp_path):
    echo_file(tmp_path, 3, late_s=1)
    echo_file(tmp_path, 12, late_s=1.7)
    headless = echo_file(tmp_path, 21, late_s=1)
    headless.write_bytes(headless.read_bytes()[:44] + SOUND + headless.read_bytes()[44 + len(SOUND) :])
    assert sorted_out(tmp_path) == ([[3]], {save_folder.LATE: 2})


def test_a_damaged_file_that_is_removed_is_no_longer_counted(tmp_path):
    path, folder = echo_file(tmp_path), SaveFolder([tmp_path])
    path.write_bytes(b"")
    assert (folder.look(), folder.sorted_out()[1]) == (0, {save_folder.DAMAGED: 1})
    path.unlink()
    assert (folder.look(), folder.sorted_out()[1]) == (0, {})


def test_only_the_latest_sound_is_held_in_memory(tmp_path):
    folder = SaveFolder([tmp_path])
    for second in (3, 9, 9 + save_folder.KEPT_S):
        path = echo_file(tmp_path, second)
        folder.look()
        folder.keep_latest()
        path.unlink()
    assert [len(file.sound()) for file in folder.files[1:]] == [27_648, 27_648]
    with pytest.raises(InputError, match="Cannot read"):
        folder.files[0].sound()


def test_a_half_written_file_is_taken_once_it_is_whole(tmp_path):
    path, folder = echo_file(tmp_path), SaveFolder([tmp_path])
    whole = path.read_bytes()
    for size in (0, 44, 30_000, 72_044, len(whole) - 60):
        path.write_bytes(whole[:size])
        assert folder.look() == 0, size
    path.write_bytes(whole)
    assert (folder.look(), folder.look(), folder.files[0].locator) == (1, 0, "FM18IT")


def test_no_damage_is_worse_than_a_sentence(tmp_path):
    path, random = echo_file(tmp_path), np.random.default_rng(0)
    whole, refused = path.read_bytes(), 0
    for at in [*range(74), *range(len(whole) - 170, len(whole))]:
        path.write_bytes(whole[:at] + bytes([random.integers(256)]) + whole[at + 1 :])
        try:
            read_saved(path)
        except InputError:
            refused += 1
    assert 20 < refused < 100


@pytest.mark.parametrize(
    ("name", "mode", "dial_mhz", "start", "count"),
    [
        ("echo-loopback-cfom-1296", "echo", 1296.065, "2026-12-23 15:32:21", 4),
        ("echo-loopback-own-echo-10368", "echo", 10_368.1, "2026-12-23 15:33:51", 5),
        ("q65-30a-ionoscatter", "q65-30", 50.276, "2020-12-03 02:27:00", 3),
        ("q65-60b-troposcatter", "q65-60B", 1296.2, "2021-01-09 00:07:00", 1),
    ],
)
def test_real_folders(shared, name, mode, dial_mhz, start, count):
    folder = SaveFolder([shared / "real/wsjtx" / name])
    folder.look()
    (run,), left_out = folder.sorted_out()
    assert (run.mode, f"{run.start:%F %T}", len(run.files), left_out) == (mode, start, count, {})
    assert run.files[0].dial_hz == pytest.approx(dial_mhz * 1e6, abs=0.1)
