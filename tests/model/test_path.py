"""The path against outside authorities."""

import csv
from pathlib import Path

import numpy as np
import pytest
from astropy_iers_data import IERS_A_FILE
from skyfield.api import Timescale, wgs84
from skyfield.data import iers

from moonfix.errors import OutOfRangeError
from moonfix.model import (
    LIGHT_M_S,
    MAX_DRIFT_PER_S,
    MAX_SHIFT,
    MAX_SPREAD,
    Instant,
    Site,
    Sky,
    ephemeris,
    predict,
    trace,
)
from moonfix.model.instant import timescale
from tests.scenes import RX, START, TX, instant

DWINGELOO, STOCKERT = Site(52.81214958, 6.39631907, 70.26), Site(50.56944040, 6.72194335, 434)
NOW = np.zeros(1)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_doppler_and_spread_match_spice(shared):
    for row in rows(shared / "oracle" / "doppler.csv"):
        rx, tx = (
            Site(*(float(row[f"{end}_{name}"]) for name in ("lat_deg", "lon_deg", "height_m")))
            for end in ("rx", "tx")
        )
        carrier_hz = float(row["frequency_hz"])
        ours = predict(instant(row["time"]), NOW, carrier_hz, rx, tx, vacuum=True)
        assert ours.doppler_hz[0] == pytest.approx(float(row["doppler_hz"]), abs=1e-3 * carrier_hz / 1296e6)
        assert ours.spread_hz[0] == pytest.approx(float(row["spread_hz"]), rel=0.01, abs=0.02)
        assert ours.delay_s[0] == pytest.approx(float(row["delay_s"]), abs=1e-8)


def test_range_rate_matches_horizons(shared):
    table = np.loadtxt(shared / "real/predictions/horizons-range.csv", delimiter=",", skiprows=1)
    midnight_tdb = Instant(round((2_459_534.5 - 2_451_545.0) * 86_400 * 1e9)) + 0.00125  # TT − TDB then
    sky, site_m = Sky.at(midnight_tdb, table[:, 0]), Site(30, -80, 1000).ecef_m
    sight, velocity = sky.moon_m - site_m, sky.moon_m_s - np.cross(sky.earth_spin_rad_s, site_m)
    rate = np.sum(sight * velocity, axis=1) / np.linalg.norm(sight, axis=1)
    assert np.abs(rate - table[:, 2]).max() < 5e-4


def test_spread_matches_camras(shared):
    for row in rows(shared / "real/predictions/camras-spread.csv"):
        ours = predict(instant(row["rx_start_utc"]) + 17, NOW, 1299.5e6, STOCKERT, DWINGELOO)
        assert ours.spread_hz[0] == pytest.approx(float(row["span_analytic_hz"]), abs=0.1)


def test_dwingeloo_measured_its_own_echo_here():
    ours = predict(instant("2021-10-05T12:27:00.6Z"), NOW, 434.210e6, DWINGELOO)
    assert ours.doppler_hz[0] == pytest.approx(-217.7, abs=0.5)


def test_camras_computed_this_for_two_sites():
    ours = predict(instant("2025-03-11T19:36:21Z"), NOW, 1297.5e6, STOCKERT, DWINGELOO)
    assert ours.doppler_hz[0] == pytest.approx(1046.669, abs=0.02)


def test_range_matches_skyfield_with_polar_motion():
    """With the pole's sign flipped, the range is 10 m out."""
    with Path(IERS_A_FILE).open("rb") as file:
        table = iers.parse_x_y_dut1_from_finals_all(file)
    daily_tt, daily_delta_t, leap_dates, leap_offsets = iers.build_timescale_arrays(
        table["utc_mjd"], table["dut1"]
    )
    scale = Timescale((daily_tt, daily_delta_t), leap_dates, leap_offsets)
    iers.install_polar_motion_table(scale, table)
    seconds = np.arange(0, 86_400, 7200.0)
    time = scale.from_datetimes([(instant(START) + each).to_datetime() for each in seconds])
    place = wgs84.latlon(RX.latitude_deg, RX.longitude_deg, RX.height_m)
    theirs_m = (ephemeris._moon_from_earth() - place).at(time).distance().m
    ours_m = np.linalg.norm(Sky.at(instant(START), seconds).moon_m - RX.ecef_m, axis=1)
    assert np.abs(ours_m - theirs_m).max() < 0.05


def test_direction_matches_skyfield():
    place = wgs84.latlon(RX.latitude_deg, RX.longitude_deg, RX.height_m)
    time = timescale().from_datetime(instant(START).to_datetime())
    elevation, azimuth, _ = (ephemeris._moon_from_earth() - place).at(time).altaz()
    ours = predict(instant(START), NOW, 1e9, RX)
    assert ours.rx_elevation_deg[0] == pytest.approx(elevation.degrees, abs=1e-3)
    assert ours.rx_azimuth_deg[0] == pytest.approx(azimuth.degrees, abs=1e-3)


@pytest.mark.parametrize("vacuum", [True, False])
def test_the_shift_is_the_rate_of_change_of_the_delay(vacuum):
    seconds = np.arange(0.0, 40_000, 2000)
    before, now, after = (
        trace(Sky.at(instant(START), seconds + by), TX, RX, vacuum=vacuum) for by in (-2.0, 0.0, 2.0)
    )
    up = (now.up.elevation_deg > 2) & (now.down.elevation_deg > 2)
    assert np.abs((after.delay_s - before.delay_s) / 4 - now.delay_rate)[up].max() * LIGHT_M_S < 1e-5


def test_the_troposphere_adds_what_the_tables_say():
    """2.4 m at the zenith, and about ten times that at 5 degrees."""
    sky, sea = Sky.at(instant(START), np.arange(0.0, 40_000, 60)), Site(28.0, 0.0)
    wet, dry = trace(sky, sea, sea), trace(sky, sea, sea, vacuum=True)
    one_way_m, elevation = (wet.delay_s - dry.delay_s) * LIGHT_M_S / 2, wet.down.elevation_deg
    assert one_way_m[elevation.argmax()] == pytest.approx(2.42, abs=0.05)
    assert one_way_m[np.abs(elevation - 5).argmin()] == pytest.approx(24.6, abs=1.0)


def test_the_stated_extremes_hold_through_a_nodal_cycle():
    seconds = np.random.default_rng(0).uniform(0, 18.6 * 365.25, 300).repeat(24) * 86_400
    echo = predict(
        instant("2005-01-01"), seconds + np.tile(np.arange(24), 300) * 3600, 1.0, Site(0, 0), vacuum=True
    )
    for values, most in (
        (echo.doppler_hz, MAX_SHIFT),
        (echo.doppler_rate_hz_s, MAX_DRIFT_PER_S),
        (echo.spread_hz, MAX_SPREAD),
    ):
        assert 0.8 * most < np.abs(values[echo.rx_elevation_deg > 0]).max() < most


@pytest.mark.parametrize("date", ["1900-01-01", "1956-05-13", "1965-01-01", "1972-06-01", "2053-01-01"])
def test_any_date_in_the_ephemeris_works(date):
    echo = predict(instant(date), np.arange(0.0, 3 * 86_400, 600), 1296e6, RX, vacuum=True)
    assert np.abs(np.diff(echo.doppler_hz, 4)).max() < 0.03  # no step at any midnight
    assert bool(echo.warnings) == (date > "2050")


@pytest.mark.parametrize("date", ["1899-01-01", "2054-01-01", "0001-02-01", "9999-01-01"])
def test_a_date_outside_it_is_refused(date):
    with pytest.raises(OutOfRangeError, match="check the date"):
        predict(Instant.from_datetime(np.datetime64(date, "s").item()), NOW, 1296e6, RX)
