"""Several nights: each helps, each is shown, and those of different places are not reconciled."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moonfix.display.terminal.words import fix_rows
from moonfix.solver import Assumptions, locate
from tests.scenes import INSIDE_99_9, RX, START, distance2, instant, track

KNOWN = Assumptions(height_m=RX.height_m, hemisphere="north")
LUNAR_DAY_S = 89_400


def night(number, later_s=0.0, terrain_hz=None, **changes):
    made = {"duration_s": 900, "count": 20, "sigma_hz": 0.05, "carrier_hz": 1296e6, "seed": number}
    heard = track(start=instant(START) + number * LUNAR_DAY_S + later_s, **made | changes)
    rows = tuple(replace(row, terrain_sigma_hz=terrain_hz) for row in heard.measurements)
    return replace(heard, measurements=rows, clock_sigma_s=0.5)


def joined(*nights):
    return replace(nights[0], measurements=sum((each.measurements for each in nights), ()))


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.floats(-1800, 7200), st.sampled_from([0.05, 0.3, 1.0]), st.sampled_from([6, 40]))
@pytest.mark.slow
def test_a_night_that_terrain_pulls_never_widens_the_ellipse(later_s, pull_hz, count):
    first = night(0)
    both = locate([first, night(1, later_s, pull_hz, add=pull_hz, count=count)], KNOWN)
    assert both.ellipse.semi_major_m < 1.1 * locate([first], KNOWN).ellipse.semi_major_m
    assert (both.status, both.outliers) == ("fix", 0) and distance2(both) < INSIDE_99_9


def test_one_file_or_two_are_the_same_and_each_night_is_shown():
    nights = [night(0), night(1, 3000)]
    apart, together = locate(nights, KNOWN), locate([joined(*nights)], KNOWN)
    assert together.site.distance_to_m(apart.site) < 1
    assert together.ellipse.semi_major_m == pytest.approx(apart.ellipse.semi_major_m)
    shown = together.to_dict()["nights"]
    assert [each["measurements"] for each in shown] == [20, 20]
    assert shown[0]["latitude_deg"] == pytest.approx(locate(nights[:1], KNOWN).site.latitude_deg)
    assert [label for label, _ in fix_rows(together) if label.startswith("Night")] == ["Night 1", "Night 2"]
    assert "nights" not in locate(nights[:1], KNOWN).to_dict()


@pytest.mark.slow
def test_two_nights_of_two_places_disagree_and_the_latest_is_given():
    elsewhere = RX.moved(40e3, 30e3)
    fix = locate([night(0, rx=elsewhere), night(1, 5000)], KNOWN)
    assert fix.status == "ambiguous" and fix.doubt.startswith("The nights disagree")
    assert distance2(fix) < INSIDE_99_9 and not fix.offsets_hz
    assert fix.alternatives[0].site.distance_to_m(elsewhere) < 15e3


@pytest.mark.slow
def test_one_odd_night_among_several_is_left_out():
    fix = locate([night(0), night(1, 2000, add=30.0), night(2, 4000), night(3)], KNOWN)
    assert fix.status == "fix" and "The nights disagree" in fix.warnings[0]
    assert [each.measurements for each in fix.nights] == [20, 0, 20, 20]
    assert distance2(fix) < INSIDE_99_9


def test_a_warning_of_outliers_says_which_rows():
    heard = night(0, duration_s=1170, count=40, add=5.0 * np.isin(np.arange(40), [10, 11, 12]))
    first, last = (f"{heard.measurements[k].time.to_datetime():%H:%M:%S}" for k in (10, 12))
    assert f"{first} to {last} UTC" in locate([heard], KNOWN).warnings[-1]


def test_the_height_s_doubt_can_be_stated():
    usual, wide = (locate([night(0)], replace(KNOWN, height_sigma_m=m)) for m in (None, 200.0))
    assert wide.error_budget_m["height"] == pytest.approx(10 * usual.error_budget_m["height"])
    assert "± 200 m" in wide.assumed[0]


def test_a_sound_card_s_rate_is_inside_the_ellipse():
    heard = track(duration_s=3600, count=120, sigma_hz=0.002, carrier_hz=1296e6)
    begin, level_hz = heard.measurements[0].time, heard.measurements[0].doppler_hz
    rows = tuple(
        replace(
            m,
            time=begin + (m.time - begin) * (1 + 5e-5),
            doppler_hz=m.doppler_hz - 5e-5 * (m.doppler_hz - level_hz),
        )
        for m in heard.measurements
    )
    fast = replace(heard, measurements=rows, vacuum=False)
    allowed, trusted = (locate([replace(fast, rate_sigma=sigma)], KNOWN) for sigma in (3e-5, 0.0))
    assert distance2(allowed) < min(INSIDE_99_9, distance2(trusted) / 2)


@pytest.mark.slow
def test_white_noise_in_whole_hertz_is_no_free_running_oscillator():
    for seed in range(40):
        heard = track(carrier_hz=301e6, sigma_hz=0.5, seed=seed)
        rows = tuple(
            replace(m, doppler_hz=round(m.doppler_hz), doppler_sigma_hz=None) for m in heard.measurements
        )
        fix = locate([replace(heard, measurements=rows)], KNOWN)
        assert fix.site and not fix.offsets_hz
