"""The locator and --near judge a fix, a mistake that reconciles them is named, and jumps are evidence."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moonfix.model import Site, predict
from moonfix.solver import Assumptions, locate
from moonfix.solver.jumps import jumps_in
from tests.scenes import INSIDE_95, RX, START, TX, distance2, instant, track

HEIGHT = Assumptions(height_m=RX.height_m)
NORTH = replace(HEIGHT, hemisphere="north")
SHORT = {"duration_s": 1200, "count": 40, "sigma_hz": 0.1, "carrier_hz": 1296e6}


def heard(locator=RX.locator, **changes):
    return replace(track(**SHORT | changes), locator=locator)


def on_a_clock(rows, error_s):
    return replace(rows, measurements=tuple(replace(m, time=m.time + error_s) for m in rows.measurements))


def leg_hz(site):
    return predict(instant(START), np.linspace(0, 1200, 40), 1296e6, site).doppler_hz / 2


@pytest.mark.parametrize(("east_deg", "north_deg"), [(0, 0), (2, 0), (-2, 1), (0, -1)])
def test_a_locator_one_square_out_settles_the_hemisphere_and_moves_nothing(east_deg, north_deg):
    locator = Site(RX.latitude_deg + north_deg, RX.longitude_deg + east_deg).locator
    fix, plain = locate([heard(locator)], HEIGHT), locate([heard(None)], NORTH)
    assert locate([heard(None)], HEIGHT).status == "ambiguous"
    assert (fix.status, fix.doubt, fix.site) == ("fix", None, plain.site)
    assert f"northern hemisphere, from the locator {locator}" in fix.assumed


def test_a_locator_further_out_is_the_alternative_until_near_replaces_it():
    elsewhere = Site(RX.latitude_deg - 4, RX.longitude_deg + 1).locator
    fix = locate([heard(elsewhere)], NORTH)
    assert (fix.status, fix.site) == ("ambiguous", locate([heard()], NORTH).site)
    assert fix.alternatives[0].site.locator == elsewhere
    assert fix.warnings[0].startswith(fix.to_dict()["doubt"]) and "give --near" in fix.warnings[0]
    assert locate([heard(elsewhere)], replace(NORTH, near=RX.moved(30e3, 30e3))).status == "fix"


def test_an_ellipse_that_reaches_the_locator_agrees_with_it():
    rows = heard(add=70.0)
    assert locate([rows], NORTH).status == "ambiguous"
    rows = replace(rows, offset_sigma_hz=70.0)
    assert locate([rows], NORTH).status == "fix"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (lambda: heard(add=-120.0), "an offset of -120 Hz"),
        (lambda: on_a_clock(heard(), -1020.0), "a clock that is 17 min slow"),
        (lambda: on_a_clock(heard(tx=None), 3600.0), "a clock that is 1 h fast (check its time zone)"),
        (lambda: on_a_clock(heard(tx=None), -86_400.0), "date is 1 day behind"),
        (lambda: heard(add=-2 * (leg_hz(RX) + leg_hz(TX)) + 700), "wrong sideband"),
        (lambda: heard(add=-leg_hz(RX)), "Doppler tracking of the receiver's dial"),
    ],
)
def test_the_one_mistake_is_named_with_its_size(rows, words):
    fix = locate([rows()], NORTH)
    assert fix.status != "fix"
    assert words in (fix.reason or fix.warnings[0])


def test_two_mistakes_at_once_are_not_given_a_false_name():
    fix = locate([on_a_clock(heard(add=-leg_hz(RX) / 3), 9.0 * 86_400)], NORTH)
    assert fix.status != "fix"
    assert "One mistake" not in (fix.reason or fix.warnings[0])


@pytest.mark.parametrize("first", [10, 30])
@pytest.mark.parametrize("size_hz", [3.0, -40.0])
def test_either_side_of_a_jump_may_be_the_right_one(first, size_hz):
    for wrong in (np.arange(40) >= first, np.arange(40) < first):
        fix = locate([heard(None, add=size_hz * wrong)], NORTH)
        (jump,) = jumps_in(heard(None, add=size_hz * wrong))
        assert (jump.row, abs(jump.size_hz)) == (first, pytest.approx(abs(size_hz), abs=0.5))
        assert "The frequency jumps by" in fix.warnings[-1]
        assert distance2(fix) < INSIDE_95


def test_a_long_excursion_is_two_jumps_and_a_short_one_is_outliers():
    rows = np.arange(40)
    assert [each.row for each in jumps_in(heard(add=20.0 * ((rows >= 6) & (rows < 34))))] == [6, 34]
    assert not jumps_in(heard(add=20.0 * ((rows >= 15) & (rows < 22))))


def test_a_staircase_is_named_with_its_step():
    fix = locate([heard(None, add=30.0 * (np.arange(40) // 7))], NORTH)
    assert fix.status == "no_fix" and "5 steps of about 30" in fix.reason


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([600, 3600, 14_400]), st.sampled_from([0.001, 0.1, 2.0]))
def test_a_smooth_track_with_gaps_has_no_jump(seed, duration_s, sigma_hz):
    whole = heard(seed=seed, duration_s=duration_s, sigma_hz=sigma_hz, count=80)
    kept = np.random.default_rng(seed).random(80) < 0.6
    assert not jumps_in(replace(whole, measurements=tuple(np.array(whole.measurements)[kept])))
