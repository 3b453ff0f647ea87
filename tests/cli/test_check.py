"""`moonfix check`: the station against the Moon."""

from dataclasses import replace

import numpy as np
import pytest

import moonfix
from moonfix.formats.text import format_site
from moonfix.solver import Assumptions, calibrate
from tests.pipeline.wsjtx import folders
from tests.pipeline.wsjtx.folders import ECHO, Q65, SENDER, saved
from tests.scenes import RX, TX, echo, run, run_json, track

TOLD = {"frequency": "432M", "tx": TX, "rx": RX}
WORDS = ("--frequency", "432M", "--tx", format_site(TX), "--rx", format_site(RX))
NARROW = {"rate": 500, "center": 432_000_250}


def assert_measured(found, key, sigma_key, truth, most_sigma):
    """Right within three of its own sigmas, and those are small enough to mean something."""
    assert found[sigma_key] < most_sigma
    assert found[key] == pytest.approx(truth, abs=3 * found[sigma_key])


def late(heard, by_s):
    return replace(heard, measurements=tuple(replace(m, time=m.time + by_s) for m in heard.measurements))


def test_a_strong_echo_gives_strength_spread_frequency_and_the_options_for_a_fix(tmp_path):
    path = moonfix.record(echo(ppm=0.3), tmp_path / "a")
    found = run_json("check", path, *WORDS, "--report", tmp_path / "a.html")
    assert found["echo_found"] and found["snr_db"] == found["cn0_db_hz"] - 34
    assert_measured(found, "cn0_db_hz", "cn0_sigma_db", 40, 0.7)
    assert_measured(found, "spread_hz", "spread_sigma_hz", found["predicted_spread_hz"], 0.2)
    assert_measured(found, "offset_ppm", "offset_sigma_ppm", 0.3, 0.001)
    assert found["offset_hz"] < 0
    assert f"--ppm={found['offset_ppm']:.4f}" in found["fix_options"]
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Along the predicted path" in page and "Measured against predicted" in page


def test_the_options_that_it_gives_earn_the_fix_that_it_promises(tmp_path):
    path = moonfix.record(echo(duration=300), tmp_path / "a")
    found = moonfix.check(path, **TOLD)
    fix = run_json("fix", path, *found["fix_options"], "--rx", format_site(RX))
    assert fix["inside_ellipse"]
    assert fix["ellipse_95"]["semi_major_m"] == pytest.approx(
        found["expected_ellipse_95"]["semi_major_m"], rel=0.3
    )


@pytest.mark.slow
def test_an_echo_far_too_faint_to_track_is_found_among_spurs():
    made = {"duration": 1800, "cn0": -3, "ppm": 0.05, "spur": ["-30,30", "10,15"], **NARROW}
    assert not moonfix.track(echo(**made), frequency="432M", tx=TX, fit_offset=True).measurements
    found = moonfix.check(echo(**made), **TOLD, offset_sigma=20)
    assert_measured(found, "offset_ppm", "offset_sigma_ppm", 0.05, 0.002)
    assert_measured(found, "cn0_db_hz", "cn0_sigma_db", -3, 2)
    fainter = moonfix.check(echo(**made | {"duration": 600}), **TOLD, offset_sigma=20)
    assert fainter["expected_ellipse_95"] is None and "blind fix would not find" in fainter["improvement"]


@pytest.mark.slow
def test_with_no_echo_it_says_how_strong_one_would_have_had_to_be(tmp_path):
    made = {"duration": 400, "spur": ["-30,40", "20,10"], **NARROW}
    path = moonfix.record(echo(cn0=-99, **made), tmp_path / "a")
    status, out, _ = run("check", path, *WORDS)
    needed = run_json("check", path, *WORDS)["detectable_cn0_db_hz"]
    assert status == 3 and f"({needed:.0f} dB-Hz) or stronger" in out
    assert moonfix.check(echo(cn0=needed + 1, **made), **TOLD)["echo_found"]
    assert not moonfix.check(echo(cn0=needed - 6, **made), **TOLD)["echo_found"]


def test_the_echo_of_another_place_is_not_this_one_s():
    found = moonfix.check(track(), rx="10,-30")
    assert not found["echo_found"] and "--rx" in found["reason"]


def test_hours_tell_the_clock_from_the_frequency_within_their_sigmas():
    errors = []
    for seed in range(20):
        heard = replace(track(duration_s=10_800, sigma_hz=0.05, add=-216.0, seed=seed), clock_sigma_s=10)
        found = calibrate(late(heard, seed - 10.0), RX, Assumptions(RX.height_m))
        errors.append(
            [
                (found.clock_s.value - seed + 10) / found.clock_s.sigma,
                (found.offset_hz.value + 216) / found.offset_hz.sigma,
            ]
        )
    assert np.all(
        (np.sqrt(np.mean(np.square(errors), axis=0)) > 0.4)
        & (np.sqrt(np.mean(np.square(errors), axis=0)) < 1.3)
    )


@pytest.mark.parametrize("facts", [{"duration_s": 300}, {"duration_s": 10_800, "frequency_basis": "unknown"}])
def test_a_short_arc_or_a_free_crystal_cannot_tell_the_clock_and_the_offset_allows_for_it(facts):
    heard = replace(
        track(duration_s=facts.pop("duration_s"), add=5.0, sigma_hz=0.1), clock_sigma_s=1.0, **facts
    )
    found = moonfix.check(late(heard, 6.0), rx=RX)
    assert found["clock_error_s"] is None
    assert found["offset_hz"] == pytest.approx(5.0, abs=2 * found["offset_sigma_hz"])


def test_a_drift_is_measured():
    heard = replace(track(add=np.linspace(0, 9, 60)), frequency_basis="unknown", clock_sigma_s=1.0)
    found = moonfix.check(heard, rx=RX)
    assert_measured(found, "drift_hz_s", "drift_sigma_hz_s", 0.005, 0.0005)
    assert "--fit-offset" in found["fix_options"]


def test_a_live_radio_can_be_checked():
    found = run_json("check", "sim://100000", "--duration", 150, "--rx", "38.825,-76.905,60")
    assert found["echo_found"] and abs(found["offset_hz"]) < 0.5


@pytest.mark.slow
def test_a_save_folder_too_faint_to_track_is_added_up_and_an_empty_one_is_not(tmp_path):
    made = {"duration": 1500, "cn0": -1}
    folder = saved(tmp_path / "faint", ECHO, **made)
    assert not moonfix.track(folder).measurements
    found = moonfix.check(folder, rx=folders.RX)
    assert_measured(found, "cn0_db_hz", "cn0_sigma_db", -1, 2.5)
    assert_measured(found, "offset_hz", "offset_sigma_hz", 0, 2)
    assert not moonfix.check(saved(tmp_path / "empty", ECHO, cn0=-99), rx=folders.RX)["echo_found"]


def test_the_options_for_a_fix_of_q65_repeat_the_tracking(tmp_path):
    folder = saved(tmp_path, Q65)
    found = moonfix.check(folder, rx=folders.RX, **SENDER)
    assert {"--tracking=cfom", "--tx-tracking=cfom"} < set(found["fix_options"])
    status, _, err = run("fix", folder, *found["fix_options"])
    assert status == 0 and err.startswith("Files used: ")


def test_it_needs_the_place(tmp_path):
    status, _, err = run("check", moonfix.record(echo(duration=10), tmp_path / "a"), "--frequency", "432M")
    assert status == 2 and "--rx" in err


@pytest.mark.parametrize("name", ["rim", "centroid", "sparse"])
def test_stockert_is_on_frequency(name, shared):
    path = shared / f"real/tracks/camras-stockert-{name}.csv"
    found = run_json("check", path, "--rx", "50.56944040,6.72194335,434")
    assert found["echo_found"] and abs(found["offset_hz"]) < 0.03


def test_whole_hertz_with_no_sigmas_and_no_header_are_an_echo_off_frequency(tmp_path):
    rows = track(carrier_hz=144.1e6, duration_s=840, count=8, add=108.0).measurements
    path = tmp_path / "a.csv"
    path.write_text("time,doppler_hz\n" + "".join(f"{row.time},{row.doppler_hz:.0f}\n" for row in rows))
    found = moonfix.check(path, frequency=144.1e6, tx=TX, rx=RX)
    assert found["echo_found"] and found["offset_hz"] == pytest.approx(108, abs=1)


def test_a_table_with_no_header_gives_the_same_place_and_the_honest_ellipse(tmp_path):
    table = "time,doppler_hz,doppler_sigma_hz\n" + "".join(
        f"{m.time},{m.doppler_hz},0.01\n" for m in track().measurements
    )
    (bare := tmp_path / "a.csv").write_text(table)
    (ours := tmp_path / "b.csv").write_text("# moonfix track format 1\n" + table)
    told = {"frequency": "432M", "tx": TX, "hemisphere": "north"}
    unknown, trusted, vouched = (
        moonfix.fix(bare, **told),
        moonfix.fix(ours, **told),
        moonfix.fix(bare, **told, offset_sigma=0),
    )
    assert unknown.site == trusted.site and vouched.ellipse == trusted.ellipse
    assert unknown.ellipse.semi_major_m > 100 * trusted.ellipse.semi_major_m


def test_a_crystal_that_seems_to_drift_wildly_raises_doubt_about_the_place():
    free = replace(track(), frequency_basis="unknown")
    here, there = (moonfix.check(free, rx=site)["warnings"] for site in (RX, RX.moved(0, -1500e3)))
    assert not here and "--rx or --tx is probably wrong" in there[0]
