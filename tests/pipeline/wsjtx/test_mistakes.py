"""A station's own mistakes, made by the simulator and not told to moonfix."""

import re
import struct

import pytest

import moonfix
from moonfix.hardware.simulator.mistakes import Mistakes
from moonfix.model.dials import Dial
from moonfix.model.movements import End, Pair
from tests.pipeline.wsjtx.folders import ECHO, KNOWN, Q65, RX, SENDER, TX, assert_true, said, saved
from tests.scenes import INSIDE_95, distance2, run

ELSEWHERE = RX.moved(25e3, -30e3).locator


def making(folder, base=ECHO, **changes):
    mistakes = {name: changes.pop(name) for name in list(changes) if name in Mistakes.__slots__}
    return saved(folder, base, {"mistakes": Mistakes(**mistakes)}, **changes)


def test_rit_is_said_first_by_the_terminal_the_report_and_a_saved_track(tmp_path):
    folder, report, rows = making(tmp_path / "save", rit_hz=300), tmp_path / "a.html", tmp_path / "a.csv"
    status, out, err = run("fix", folder, "--report", report, "-o", rows)
    assert status == 0 and out.startswith("NOT SETTLED") and RX.locator in out.splitlines()[0]
    assert "an offset of -29" in err or "an offset of -30" in err
    page = report.read_text(encoding="utf-8")
    assert "<h1>Not settled</h1>" in page
    assert moonfix.fix(rows).alternatives[0].site.locator == RX.locator


def test_check_takes_the_locator_and_finds_an_echo_whose_clock_is_hours_out(tmp_path):
    found = moonfix.check(making(tmp_path, clock_s=7440, tracking="none", frequency=432.065e6, duration=600))
    assert found["echo_found"] and found["clock_error_s"] == pytest.approx(7440, abs=40)
    assert any("2 h 4 min fast" in each for each in found["warnings"])


def test_check_needs_only_five_echoes(tmp_path):
    found = moonfix.check(saved(tmp_path, ECHO, duration=30, cn0=32))
    assert found["echo_found"] and found["cn0_db_hz"] == pytest.approx(32, abs=3)


@pytest.mark.parametrize(
    ("dial", "sends", "shown"),
    [
        (Dial("own-echo", 10, by_radio=True), True, "in steps of 10 Hz"),
        (Dial("own-echo", 25, rounds=True, by_radio=True), True, "in steps of 25 Hz"),
        (Dial("cfom"), False, "ignored the sending dial"),
    ],
)
def test_a_radio_that_disobeys_is_modelled(tmp_path, dial, sends, shown):
    end = End(dial, RX.locator)
    pair = Pair(end, end if sends else End())
    track = moonfix.track(saved(tmp_path, ECHO, {"pair": pair}, tracking=dial.method, duration=480))
    assert_true(track)
    assert said(track, shown)


@pytest.mark.parametrize("tracking", ["own-echo", "none"])
@pytest.mark.slow
def test_lower_sideband_is_found_or_stated(tmp_path, tracking):
    folder = making(tmp_path, lower_sideband=True, tracking=tracking, grid=ELSEWHERE, duration=600, cn0=34)
    found, stated = moonfix.track(folder), moonfix.track(folder, sideband="lsb")
    assert_true(found)
    assert_true(stated)
    assert (said(found, "lower sideband"), said(stated, "lower sideband")) == (True, False)
    assert moonfix.check(folder, rx=RX)["echo_found"]


@pytest.mark.parametrize("late", [{"latency_s": 0.45}, {"latency_s": 0.2, "latency_growth": 1.5e-3}])
def test_late_sound_is_not_hum(tmp_path, late):
    assert_true(moonfix.track(making(tmp_path, **late)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"tracking_stops_s": 540}, "stopped following"),
        ({"rit_hz": 20, "rit_from_s": 540}, r"jumps by -(19|20|21)\.\d Hz at 20:40"),
    ],
)
def test_a_change_in_mid_run_is_named_and_the_fix_is_true(tmp_path, change, words):
    fix = moonfix.fix(making(tmp_path, **change, duration=1080), **KNOWN)
    assert re.search(words, " ".join(fix.warnings)) and distance2(fix, RX) < INSIDE_95


def test_files_that_an_editor_saved_again_are_called_damaged(tmp_path):
    assert "headers are damaged" in moonfix.fix(making(tmp_path, resaved=True)).reason


def test_one_damaged_header_costs_only_its_file(tmp_path):
    path = sorted(saved(tmp_path, ECHO).iterdir())[20]
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 44, struct.unpack_from("<i", content, 44)[0] + 256)
    path.write_bytes(content)
    track = moonfix.track(tmp_path)
    assert_true(track, rows=8)
    assert said(track, "Some files' headers are damaged")


def test_a_center_that_contradicts_the_files_is_questioned(tmp_path):
    folder = saved(tmp_path, ECHO)
    assert said(moonfix.track(folder, center="1299.065M"), "the files say 1296.065 MHz")
    assert not said(moonfix.track(folder, center="1296.065M"), "--center")


def test_an_echo_outside_the_passband_is_not_blamed_on_the_antenna(tmp_path):
    for path in saved(tmp_path, ECHO, frequency=10_368.1e6, cn0=-99).iterdir():
        content = bytearray(path.read_bytes())
        content[48:52] = content[44:48]  # as with no tracking: the whole shift is left in the sound
        path.write_bytes(content)
    assert "outside the radio's passband" in moonfix.fix(tmp_path).reason


def test_a_second_station_beside_the_sender_widens_the_ellipse(tmp_path):
    fix = moonfix.fix(making(tmp_path, Q65, neighbour_hz=12, cn0=32), **SENDER, **KNOWN)
    assert said(fix, "A second signal lies -12 Hz") and distance2(fix, RX) < 9


def test_a_split_band_sender_needs_its_dial(tmp_path):
    link = SENDER | {"frequency": 2320.066e6}
    folder = saved(tmp_path, Q65, frequency=link["frequency"], tx_dial=2304.065e6, cn0=32)
    told = moonfix.track(folder, **link, tx_dial="2304.065M")
    assert_true(told, TX, within_hz=0.6)
    assert (said(moonfix.track(folder, **link), "--tx-dial"), said(told, "--tx-dial")) == (True, False)
