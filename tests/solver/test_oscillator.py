"""Receivers that are off frequency, warm up, or say nothing of themselves."""

import re
from dataclasses import replace

import numpy as np
import pytest

import moonfix
from moonfix.display.terminal.words import fix_rows
from moonfix.formats.exports import to_geojson, to_nmea
from moonfix.hardware.files import SigmfWriter
from moonfix.model import Site
from moonfix.solver import Assumptions, locate
from tests.scenes import INSIDE_95, RX, START, TX, distance2, echo, instant, run, track

KNOWN = Assumptions(height_m=RX.height_m, hemisphere="north")
HZ_PER_PPM = 432.0


def unknown(**options):
    return replace(track(**options), frequency_basis="unknown")


def inside(fix):
    return fix.compared_with(RX).inside_ellipse


@pytest.mark.parametrize("ppm", [0.0, 0.003, 0.1, -0.3])
def test_an_unknown_receiver_keeps_its_place_and_status_and_holds_the_truth(ppm):
    options = {"duration_s": 600, "count": 20, "sigma_hz": 0.1, "add": -ppm * HZ_PER_PPM}
    trusting, fix = locate([track(**options)], KNOWN), locate([unknown(**options)], KNOWN)
    assert (fix.site, fix.status) == (trusting.site, trusting.status)
    assert fix.ellipse_if_on_frequency == trusting.ellipse
    assert inside(fix) and inside(trusting) == (ppm == 0)


def test_hours_of_a_steady_oscillator_rule_its_offset_out():
    short, long = (replace(unknown(duration_s=s), stability=1e-12) for s in (600, 14_400))
    assert locate([short], KNOWN).ellipse.semi_major_m > 1e5
    assert locate([long], KNOWN).ellipse.semi_major_m < 1e4


def test_the_ellipse_holds_while_a_crystal_warms_up_or_drifts():
    random, seconds, fixes = np.random.default_rng(0), np.linspace(0, 7200, 60), []
    for seed in range(10):
        ppm = 0.7 + random.normal(0, 0.03) * np.exp(-seconds / random.uniform(300, 3000))
        ppm += random.normal(0, 0.02) * seconds / 3600
        heard = track(duration_s=7200, sigma_hz=0.5, add=ppm * HZ_PER_PPM, seed=seed)
        fixes.append(locate([replace(heard, fit_offset=True)], KNOWN, diagnose=False))
    assert all(distance2(fix) < INSIDE_95 if fix.site else "wanders" in fix.reason for fix in fixes)
    assert sum("--stability" in " ".join(fix.warnings) for fix in fixes) >= 7


def test_a_stated_stability_or_a_lock_replaces_the_crystal():
    heard = replace(track(duration_s=10_800), fit_offset=True)
    free, steady, locked = (
        locate([replace(heard, **facts)], KNOWN).ellipse.semi_major_m
        for facts in ({}, {"stability": 1e-12}, {"frequency_basis": "locked"})
    )
    assert locked <= steady < 2e4 < 10 * steady < free


def test_a_fitted_offset_corrects_the_sample_clock():
    fast, true = 1 + 30e-6, track(duration_s=3600, sigma_hz=1e-4)
    start = instant(START)
    rows = tuple(
        replace(m, time=start + (m.time - start) * fast, doppler_hz=(432e6 + m.doppler_hz) / fast - 432e6)
        for m in true.measurements
    )
    heard = replace(true, measurements=rows, fit_offset=True, stability=0.0)
    left, corrected = (locate([replace(heard, sampled_from=s)], KNOWN).site for s in (None, start))
    assert corrected.distance_to_m(RX) < 60 < 300 < left.distance_to_m(RX)


def test_the_doubt_is_stored_in_a_track_shown_in_words_and_void_on_a_plotter(tmp_path):
    source = echo(duration=200, coherent=True, ppm=0.05)
    with SigmfWriter(tmp_path / "a", replace(source.facts, frequency_basis="unknown")) as writer:
        for block in source.blocks():
            writer.write(block)
    told = {"frequency": "432M", "tx": TX, "hemisphere": "north", "rx": RX}
    fix = moonfix.fix(writer.meta_path, **told, output=tmp_path / "a.csv")
    again, trusted = moonfix.fix(tmp_path / "a.csv"), moonfix.fix(tmp_path / "a.csv", offset_sigma=0)
    assert (fix.inside_ellipse, again.inside_ellipse, trusted.inside_ellipse) == (True, True, False)
    assert fix.to_dict()["ellipse_95_if_on_frequency"]["semi_major_m"] == pytest.approx(
        trusted.ellipse.semi_major_m, rel=0.01
    )
    assert ",V," in to_nmea(fix) and ",A," in to_nmea(trusted)
    assert to_geojson(fix)["features"][1]["properties"]["semi_major_m"] == fix.ellipse.semi_major_m
    _, out, err = run("fix", tmp_path / "a.csv")
    assert "ordinary oscillator" in out and "If locked" in out and "--offset-sigma 0" in err


@pytest.mark.parametrize(
    ("facts", "options", "basis", "fitted"),
    [
        ({"frequency_basis": "crystal"}, {}, "crystal", True),
        ({"frequency_basis": "crystal"}, {"locked": True}, "locked", False),
        ({"frequency_basis": "crystal"}, {"offset_sigma": 0}, "stated", False),
        ({"frequency_basis": "locked", "center_sigma_hz": 100}, {}, "locked", True),
        ({"frequency_basis": "unknown", "center_sigma_hz": 500}, {}, "rounded", False),
        ({}, {}, "exact", False),
    ],
)
def test_a_source_s_word_on_its_frequency_reaches_its_track(facts, options, basis, fitted):
    source = echo(duration=1)
    source.facts = replace(source.facts, **facts)
    made = moonfix.track(source, frequency="432M", **options)
    assert (made.frequency_basis, made.fit_offset) == (basis, fitted)


def test_a_known_place_is_compared_with_the_fix_and_never_steers_it():
    plain, told = (moonfix.fix(track(), hemisphere="north", rx=rx) for rx in (None, Site(41.612, -3.704)))
    assert told.site == plain.site and "miss_m" not in plain.to_dict()
    assert (told.to_dict()["miss_m"], told.inside_ellipse) == (pytest.approx(111e3, rel=0.03), False)


def test_an_open_hemisphere_gives_both_distances_from_a_known_place(tmp_path):
    path = tmp_path / "short.csv"
    moonfix.track(track(duration_s=300), output=path)
    printed = run("fix", path, "--height", RX.height_m, "--rx", "40.612,-3.704")[1]
    (first,) = re.findall(r"From --rx +([\d.]+) (k?m)", printed)
    (other,) = re.findall(r"Or else .*; ([\d.]+) (k?m) from --rx", printed)
    near_m, far_m = sorted(float(size) * (1e3 if unit == "km" else 1) for size, unit in (first, other))
    assert near_m < 50e3 and far_m > 8000e3


@pytest.mark.slow
@pytest.mark.parametrize("drift_hz_s", [-0.5, -0.08, 0.05, 0.1, 0.13, 0.5])
def test_a_drift_that_leaves_no_fix_is_put_down_to_the_oscillator_only_where_it_may_drift(drift_hz_s):
    drifted = track(duration_s=600, sigma_hz=0.1, add=50 + drift_hz_s * np.linspace(0, 600, 60))
    crystal = locate([replace(drifted, frequency_basis="crystal", fit_offset=True)], KNOWN)
    assert (
        crystal.status == "no_fix"
        and "oscillator" in crystal.reason
        and "probably swapped" not in crystal.reason
    )
    locked = locate([replace(drifted, frequency_basis="locked")], KNOWN)
    assert locked.status == "no_fix" and "warming" not in locked.reason


@pytest.mark.slow
def test_the_tight_ellipse_is_not_offered_for_a_recording_that_is_seen_to_be_off_frequency():
    on, off = (dict(fix_rows(locate([unknown(duration_s=7200, add=hz)], KNOWN))) for hz in (0.0, 40.0))
    assert "only if" in on["If locked"] and "is off frequency" in off["If locked"]
