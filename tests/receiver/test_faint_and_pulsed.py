"""Echoes too faint to track, the limbs of pulses, and combs."""

import numpy as np
import pytest

import moonfix
from benchmarks.wsjtx import write
from moonfix.hardware.simulator import Scene, Surface
from moonfix.hardware.simulator.troubles import Birdie
from tests.pipeline.wsjtx import folders
from tests.scenes import INSIDE_99_9, RX, TX, distance2, echo, hear

FAINT = {"duration": 3600, "rate": 1200, "center": 432_000_200}
CROWDED = {"meteors_per_hour": 30, "aircraft_per_hour": 3, "birdies": (Birdie(60, 20, 0.01),)}
PULLED = Surface(peak_offset=0.06)


@pytest.mark.parametrize("tx", [TX, None])
@pytest.mark.slow
def test_an_echo_too_faint_to_track_is_found_over_all_places(tx):
    fix = hear(echo(CROWDED, cn0=-6, tx=tx, **FAINT), tx=tx).fix
    assert any("too faint to track" in each for each in fix.warnings)
    assert distance2(fix) < INSIDE_99_9 and fix.ellipse.semi_major_m < 200e3


@pytest.mark.slow
def test_the_same_band_without_an_echo_gives_no_fix():
    assert hear(echo(CROWDED | {"cn0_db_hz": None}, **FAINT)).fix.status == "no_fix"


@pytest.mark.slow
def test_a_faint_birdie_that_drifts_as_an_echo_might_gives_no_fix():
    assert (
        hear(echo({"cn0_db_hz": None, "birdies": (Birdie(300, -5, -0.03),)}, **FAINT)).fix.status == "no_fix"
    )


@pytest.mark.slow
def test_the_search_over_places_needs_a_known_frequency():
    assert not hear(echo(cn0=-6, **FAINT), fit_offset=True).inputs[0].track.measurements


def test_pulses_of_two_seconds_are_measured_at_the_limbs():
    link = {"frequency": 2320e6}
    result = hear(echo({"surface": PULLED}, **link, cn0=45, keying="2,3", duration=600), **link)
    assert {row.method for row in result.inputs[0].track.measurements} == {"limbs"}
    assert distance2(result.fix) < INSIDE_99_9


def test_echo_mode_s_limbs_are_free_of_terrain_s_pull(tmp_path):
    made = folders.ECHO | {"rx": folders.RX, "start": folders.START, "duration": 900}
    write(tmp_path, Scene(32.0, PULLED), **made)
    track = moonfix.track(tmp_path)
    pull_hz = PULLED.peak_offset * np.mean([row.spread_hz for row in track.measurements]) / 2
    assert {row.method for row in track.measurements} == {"limbs"}
    assert abs(folders.errors(track)[0].mean()) < pull_hz / 4


def test_a_comb_is_refused_by_fix_and_by_check():
    made = {"cn0": 45, "keying": "0.01,0.09", "duration": 300, "frequency": 1296e6}
    assert "10 pulses a second" in hear(echo(**made), frequency=1296e6).fix.reason
    assert "10 pulses a second" in moonfix.check(echo(**made), frequency=1296e6, tx=TX, rx=RX)["reason"]


@pytest.mark.parametrize(("tracking", "found"), [("none", True), ("own-echo", False)])
@pytest.mark.slow
def test_a_save_folder_is_searched_over_all_places_unless_its_tone_could_be_hum(tracking, found, monkeypatch):
    monkeypatch.setattr("moonfix.receiver.demodulators.echo_mode.strongest_path", lambda *_: None)
    made = {"frequency": 432e6, "tracking": tracking, "duration": 3600, "cn0": 1}
    source = moonfix.simulate(**folders.ECHO | made, rx=folders.RX, start=folders.START)
    fix = moonfix.fix(source, **folders.KNOWN)
    assert (folders.said(fix, "too faint to track"), fix.site is not None) == (found, found)
    assert not found or distance2(fix, folders.RX) < INSIDE_99_9
