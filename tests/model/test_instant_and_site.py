from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skyfield.api import wgs84

from moonfix.model import Instant, Site
from moonfix.model.instant import timescale
from moonfix.model.motion import Motion
from tests.scenes import instant

sites = st.builds(Site, st.floats(-90, 90), st.floats(-180, 180), st.floats(-100, 5000))


@given(st.datetimes(datetime(1900, 1, 1), datetime(2050, 1, 1), timezones=st.just(UTC)))
def test_a_time_survives_the_round_trip(moment):
    assert abs((Instant.from_datetime(moment).to_datetime() - moment).total_seconds()) <= 1e-6


def test_a_leap_second_is_counted_and_printed():
    before = instant("2016-12-31T23:59:59Z")
    assert instant("2017-01-01T00:00:00Z") - before == 2.0
    assert [str(before + s) for s in (0.5, 1.5, 2.5)] == [
        "2016-12-31T23:59:59.5Z",
        "2016-12-31T23:59:60.5Z",
        "2017-01-01T00:00:00.5Z",
    ]


def test_a_time_before_1972_is_ut1():
    expected_days = timescale().ut1(1956, 5, 13, 22, 30).tt - 2_451_545.0
    assert instant("1956-05-13T22:30:00Z").tt_ns / 1e9 == pytest.approx(expected_days * 86_400, abs=1e-3)


@given(sites)
def test_coordinates_match_skyfield(site):
    expected = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.height_m).itrs_xyz.m
    assert site.ecef_m == pytest.approx(expected, abs=1e-3)


@given(sites, st.floats(-1000, 1000), st.floats(-1000, 1000))
def test_a_step_lands_where_it_should_even_at_a_pole(site, east_m, north_m):
    assert site.offset_to_m(site.moved(east_m, north_m)) == pytest.approx([east_m, north_m], abs=0.01)


@pytest.mark.parametrize(
    ("site", "locator"), [(Site(41.714775, -72.72726), "FN31pr"), (Site(90, 180), "AR09ax")]
)
def test_locator(site, locator):
    assert site.locator == locator


def test_a_rhumb_line_matches_small_steps():
    start = instant("2025-01-01")
    ship = stepped = Site(60, 179.5, 0, motion=Motion(70, 10, start))
    for _ in range(2000):
        stepped = stepped.moved(*100 * np.array([np.sin(np.radians(70)), np.cos(np.radians(70))]))
    assert ship.at(start + 20_000).distance_to_m(stepped) < 5
