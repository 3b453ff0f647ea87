"""The forecast against the solver, the receiver and the map."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from moonfix.formats.config import Options
from moonfix.model import Site, predict
from moonfix.pipeline.planning import error_map, information, plan
from moonfix.receiver.estimation.estimator import FEW_VALUES, SPECULAR_CORE
from moonfix.receiver.estimation.limbs import ALIKE_CHI2, EDGE_VALUES, SEEN_CHI2, TALLEST
from moonfix.receiver.estimation.refinement import MAX_SEGMENT_S
from moonfix.receiver.estimation.refiner import SHARP_PULSE
from moonfix.receiver.estimation.segment import WINDOW_SIGMA
from moonfix.solver import Assumptions, expect, locate
from tests.scenes import LINK, RX, echo, hear, track


def planned(**options):
    return plan(Options.of(LINK | options))


@pytest.mark.parametrize(("cn0", "method"), [(12, "centroid"), (40, "limbs")])
def test_the_forecast_is_within_a_factor_of_1_5_of_the_fix(cn0, method):
    forecast, fixes = planned(cn0=cn0).whole, [hear(echo(cn0=cn0, seed=seed)).fix for seed in range(2)]
    stated_m = np.sqrt(np.mean([np.trace(fix.noise_covariance_east_north_m2) for fix in fixes]))
    assert 1 / 1.5 < stated_m / forecast.noise_rms_m < 1.5
    assert np.median([fix.site.distance_to_m(RX) for fix in fixes]) < 2.5 * forecast.noise_rms_m
    assert fixes[0].residuals[0].measurement.method == method
    assert forecast.limbs_show == (method == "limbs")


def test_it_describes_the_receiver_as_it_is():
    ours = (ALIKE_CHI2, EDGE_VALUES, FEW_VALUES, SPECULAR_CORE, MAX_SEGMENT_S, SEEN_CHI2, TALLEST)
    assert (information.SHARP_PULSE, information.WINDOW_SIGMA) == (SHARP_PULSE, WINDOW_SIGMA)
    names = "ALIKE_CHI2 EDGE_VALUES FEW_VALUES SPECULAR_CORE MAX_SEGMENT_S SEEN_CHI2 TALLEST"
    assert tuple(getattr(information, name) for name in names.split()) == ours


def test_information_grows_with_strength_and_at_first_as_its_square():
    per_hz2_s = information.information(np.arange(-50.0, 100.0, 10), np.full(15, 6.0), 1800).per_hz2_s
    assert (np.diff(per_hz2_s) > 0).all()
    assert per_hz2_s[1:4] / per_hz2_s[:3] == approx(100, rel=0.02)


@pytest.mark.parametrize(
    ("site", "duration_s", "fit_offset"),
    [
        (Site(25, 0), 600, False),
        (Site(25, 0), 14_400, False),
        (Site(-20, 10), 10_800, True),
        (Site(-20, 10), 300, False),
    ],
)
def test_expecting_a_fix_agrees_with_making_it(site, duration_s, fit_offset):
    noisy = track(rx=site, duration_s=duration_s, count=24)
    start = noisy.measurements[0].time
    exact = predict(start, np.linspace(0, duration_s, 24), 432e6, site, noisy.far_site).doppler_hz.tolist()
    rows = tuple(replace(row, doppler_hz=hz) for row, hz in zip(noisy.measurements, exact, strict=True))
    noisy = replace(noisy, fit_offset=fit_offset)
    clean, assumptions = replace(noisy, measurements=rows), Assumptions(0)
    fix, expected = locate([clean], assumptions), expect(clean, site, assumptions)
    assert expected.hemisphere_settled == (fix.status == "fix")
    # Where the two fit alike, an untold fix may lead with the mirror.
    told = locate([clean], replace(assumptions, near=site)).covariance_east_north_m2
    expected = expect(clean, site, replace(assumptions, near=site))
    assert np.trace(expected.covariance_east_north_m2) == approx(np.trace(told), rel=0.1)


def test_the_hemisphere_is_settled_after_the_time_given_and_not_well_before():
    after_s = planned(rx="25,0", duration="6h").hemisphere_settled_after_s
    assert planned(rx="25,0", duration=after_s).whole.hemisphere_settled
    assert not planned(rx="25,0", duration=after_s / 1.2).whole.hemisphere_settled


def test_on_the_equator_the_error_is_finite_and_the_hemisphere_open():
    whole = planned(rx="0.01,10").whole
    assert 20e3 < whole.noise_rms_m < 500e3
    assert not whole.hemisphere_settled
    errors = error_map(Options.of(LINK), grid_deg=10)
    assert 0.4 < errors.noise_rms_m[9, 19] / whole.noise_rms_m < 2.5


@pytest.mark.parametrize("options", [{}, {"tx": None, "fit_offset": True, "duration": "2h"}])
def test_the_map_agrees_with_the_plan(options):
    errors = error_map(Options.of(LINK | options), grid_deg=10)

    def mapped(latitude, longitude):
        return errors.noise_rms_m[errors.latitudes_deg == latitude, errors.longitudes_deg == longitude][0]

    for latitude, longitude in ((40, 0), (-20, 30)):
        assert mapped(latitude, longitude) == approx(
            planned(**options, rx=f"{latitude},{longitude}").noise_rms_m, rel=0.05
        )
    assert np.isnan(mapped(-40, -150))
