"""Rows that are few, given twice, or not what they seem."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moonfix
from moonfix.model import Measurement, Site, Track, predict
from moonfix.solver import Assumptions, locate
from tests.scenes import INSIDE_95, INSIDE_99_9, RX, START, TX, distance2, instant, run_json, track

KNOWN = Assumptions(height_m=RX.height_m, hemisphere="north")
LUNAR_DAY_S = 89_400


def looks(seconds, tx=None, sigma_hz=0.02):
    start, seconds = instant(START), np.sort(np.array(seconds, float))
    hz = predict(start, seconds, 1296e6, RX, tx).doppler_hz
    hz += sigma_hz * np.random.default_rng(0).standard_normal(len(hz))
    return Track(
        tuple(Measurement(start + t, f, sigma_hz) for t, f in zip(seconds, hz, strict=True)), 1296e6, tx
    )


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(-12, 12)), min_size=4, max_size=8, unique_by=lambda x: x[1]
    )
)
def test_any_few_looks_on_several_days_give_the_place(moments):
    fix = locate([looks([LUNAR_DAY_S * day + 7200 + 900 * quarter for day, quarter in moments])], KNOWN)
    assert distance2(fix) < INSIDE_99_9


def test_five_rows_about_the_turn_of_the_curve_are_no_steady_signal():
    assert distance2(locate([looks(-16_200 + 1800 * np.arange(5))], KNOWN)) < INSIDE_95


def test_three_rows_hours_apart_give_a_fix_that_says_nothing_checks_them():
    fix = locate([looks([0, 7200, 14_400], TX)], KNOWN)
    assert distance2(fix) < INSIDE_95 and any("cannot check each other" in each for each in fix.warnings)


def test_the_same_frequency_on_every_day_is_still_no_echo():
    heard = looks([day * LUNAR_DAY_S + 600 * k for day in range(3) for k in range(5)])
    rows = tuple(replace(each, doppler_hz=100.0) for each in heard.measurements)
    assert "does not change" in locate([replace(heard, measurements=rows)], KNOWN).reason


@pytest.mark.parametrize(("name", "within_m"), [("rim", 400), ("centroid", 1500), ("sparse", 1500)])
def test_camras_s_measurements_fix_stockert(name, within_m, shared):
    path = shared / f"real/tracks/camras-stockert-{name}.csv"
    fix = run_json("fix", path, "--height", 434, "--rx", "50.56944040,6.72194335")
    assert fix["inside_ellipse"] and fix["miss_m"] < within_m


def test_a_signal_counts_once_in_whatever_form_it_is_given_again():
    first = track()
    first = replace(first, measurements=tuple(replace(m, interval_s=30.0) for m in first.measurements))
    remeasured = track(start=instant(START) + 7.0, count=25, duration_s=1780, sigma_hz=0.03, seed=1)
    rows = tuple(replace(m, interval_s=74.0) for m in remeasured.measurements)
    forms = [
        first,
        replace(first, measurements=first.measurements[10:]),
        replace(remeasured, measurements=rows),
    ]
    alone = locate([first], KNOWN)
    for again in forms:
        both = locate([again, first], KNOWN)
        assert (both.measurements, both.ellipse) == (60, alone.ellipse)
    assert moonfix.track(first, first).measurements == first.measurements


def test_another_band_at_the_same_time_counts_too():
    assert locate([track(), track(carrier_hz=1296e6)], KNOWN).measurements == 120


@pytest.mark.parametrize("times", [1, 2])
@pytest.mark.parametrize("duration_s", [300, 1800, 7200])
def test_a_sender_that_follows_the_doppler_never_gives_a_confident_wrong_place(duration_s, times):
    way_up_hz = predict(instant(START), np.linspace(0, duration_s, 60), 432e6, TX).doppler_hz / 2
    fix = locate([track(duration_s=duration_s, add=-times * way_up_hz)], KNOWN)
    assert fix.status != "fix"
    assert "follows the Doppler" in " ".join([fix.reason or "", *fix.warnings])


def test_a_fix_far_from_the_place_given_says_so():
    far, near = (locate([track()], replace(KNOWN, near=Site(40, east))).warnings for east in (40, 0))
    assert ["--near" in " ".join(each) for each in (far, near)] == [True, False]


def test_a_line_that_rises_and_wobbles_gets_no_advice_to_swap_i_and_q():
    wobble = 0.1 * np.random.default_rng(0).standard_normal(60).cumsum()
    heard = track(tx=None)
    rows = tuple(replace(m, doppler_hz=2 * k + wobble[k]) for k, m in enumerate(heard.measurements))
    reason = locate([replace(heard, measurements=rows)], KNOWN).reason
    assert "--swap-iq" not in reason and "local signal" in reason


@pytest.mark.parametrize("date", ["1970-01-01T00:00:40Z", "1969-12-31T19:03:00Z", "2000-01-01T00:10:00Z"])
def test_a_clock_that_was_never_set_is_named(date):
    source = moonfix.simulate(duration=1)
    source.facts = replace(source.facts, start=instant(date).to_datetime(), frequency_basis="unknown")
    with pytest.raises(moonfix.InputError, match="never set"):
        moonfix.fix(source, frequency="301M")


def test_rows_too_rough_to_show_a_drift_are_not_blamed_on_doppler_tracking():
    reason = locate([track(duration_s=400, count=30, sigma_hz=30.0)], KNOWN).reason
    assert "too uncertain" in reason and "Doppler" not in reason
