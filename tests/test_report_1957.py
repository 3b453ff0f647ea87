"""Each printed result of NRL Report 5005 against ours, with the differences that the docs explain."""

import numpy as np
import pytest
from pytest import approx

from docs.figures.report1957 import ideal, real_moon
from docs.figures.report1957 import probable_errors as errors
from docs.figures.report1957.experiments import BUDGET_1956, STARTS, experiment
from moonfix.model import Site, predict
from moonfix.model.link_budget import path_loss_db
from tests.scenes import instant

ANGLES = np.linspace(0, 90, 91)
SITE = Site(38.545, -77.2)


@pytest.fixture(scope="module")
def year():
    return real_moon.sky_of_1956()


def test_figures_2_and_3_equal_velocities_lie_in_planes():
    latitudes = np.array([0.0, 20.0, 50.0])
    hour_angles = np.degrees(np.arcsin(0.5 / np.cos(np.radians(latitudes))))
    assert ideal.velocity_m_s(latitudes, hour_angles) == approx(ideal.velocity_m_s(0, 90) / 2)
    assert ideal.velocity_m_s(0, 270) == approx(446.5, abs=0.1)


@pytest.mark.parametrize("latitude", [0, 30, 60])
def test_figures_4_and_5_follow_the_ephemeris_but_for_the_orbit(latitude):
    angles, real = real_moon.velocity_curve_m_s(latitude)
    gap = real - ideal.velocity_m_s(latitude, angles)
    assert 20 < abs(gap.mean()) < 75  # the distance term
    assert np.abs(gap - gap.mean()).max() < 10
    slope = np.gradient(real, np.radians(angles))[1:-1]
    assert slope == approx(ideal.velocity_slope_m_s_rad(latitude, angles[1:-1]), abs=14)


def test_appendix_d_has_the_rotation_right_and_the_other_terms_low(year):
    rotation, distance, declination = real_moon.peak_terms_m_s(year)
    assert rotation == approx(448, rel=0.01)
    assert distance == approx(73, abs=1)  # printed: 51
    assert declination == approx(7.1, abs=0.2)  # printed: 6


def test_libration_is_faster_than_the_printed_3_degrees_a_day(year):
    degrees_a_day, limb_m_s = real_moon.peak_libration(year, SITE.latitude_deg)
    assert degrees_a_day == approx(6.0, abs=0.1)
    assert limb_m_s == approx(2.1, abs=0.05)  # printed: about 1


def test_appendix_a_almanac():
    may, july = (real_moon.Almanac.at(instant(start), SITE.longitude_deg) for start in STARTS.values())
    assert may.declination_deg == approx(20 + 24 / 60, abs=0.5 / 60)  # printed: 20°23′
    assert july.declination_deg == approx(20 + 19 / 60, abs=0.5 / 60)
    assert may.parallax_rad == approx(1.748e-2, rel=1e-3)
    assert july.parallax_rad == approx(0.017813, rel=1e-3)  # the printed sine, not the printed 2.042e-2
    assert may.local_hour_angle_rad == approx(0.557, abs=0.005)


def test_appendix_c_adds_in_quadrature():
    assert errors.combined(3.0, 4.0, 12.0) == approx(13)


def test_appendix_e_gives_the_printed_errors_and_stability():
    worst, best = errors.velocity_error_m_s(0, 90), errors.velocity_error_m_s(90, 90)
    assert (worst, best) == approx((6.4e-2, 2.2e-4), rel=0.02)
    assert errors.velocity_error_m_s(0, ANGLES).max() == approx(8.9e-2, rel=0.01)
    assert errors.acceleration_error_m_s2(0, 0) == approx(2 * 4.5e-6, rel=0.01)
    assert [round(np.log10(errors.stability_needed(each))) for each in (worst, best)] == [-11, -13]
    assert errors.shift_error_hz(301e6, SITE.latitude_deg, np.degrees(0.557)) == approx(0.1, abs=0.005)


def test_appendix_f_read_literally():
    assert errors.latitude_error_m(0, ANGLES).max() == approx(154e3, rel=0.01)  # printed: 100 km
    assert errors.latitude_error_m(90, ANGLES).max() < 5
    assert errors.share_within(10e3) == approx(0.83, abs=0.005)  # printed: 70 %
    assert errors.longitude_error_m(0, ANGLES).max() < 100  # printed: 2 km
    assert errors.longitude_error_m(0, ANGLES, in_quadrature=True).max() == approx(1310, abs=10)


@pytest.mark.parametrize("error_m", [errors.latitude_error_m, errors.longitude_error_m])
def test_position_errors_do_not_depend_on_the_carrier(error_m):
    assert error_m(ANGLES, 40, 50e6) == approx(error_m(ANGLES, 40, 10e9))


def test_link_budget_is_within_a_decibel_of_the_printed_one():
    delay_s = predict(instant(STARTS["May"]), np.zeros(1), 301e6, SITE).delay_s
    assert path_loss_db(301e6, delay_s) == approx(258, abs=1)
    assert BUDGET_1956.received_dbw(301e6, delay_s) == approx(-156, abs=1)
    assert BUDGET_1956.cn0_db_hz(301e6, delay_s) - 30 == approx(12, abs=1)


@pytest.mark.parametrize("month", STARTS)
def test_the_experiments_by_counter_and_by_receiver(month):
    run = experiment(month)
    assert 0.3 < run.counter.mean_error_hz < 1  # printed: 4 Hz, with a person at the oscillator
    assert run.counter.line_error_hz < 0.35  # printed: 0.1 Hz, which is one sigma here
    assert run.receiver.mean_error_hz < run.counter.mean_error_hz / 30
    assert run.position_error_m < 1500
