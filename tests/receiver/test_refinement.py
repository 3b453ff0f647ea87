"""The refinement on a narrow band alone, where many echoes can be tried in a second."""

from dataclasses import replace

import numpy as np
import pytest

from moonfix.hardware.simulator.fading import Fading, Surface
from moonfix.receiver import EchoSpectrum
from moonfix.receiver.estimation.estimator import Estimator
from moonfix.receiver.estimation.interference import holds_a_line, is_lopsided, speckle
from moonfix.receiver.estimation.limbs import OUTER
from moonfix.receiver.estimation.refinement import pooled
from moonfix.receiver.estimation.refiner import Refined
from moonfix.receiver.estimation.segment import ResampledSegment
from moonfix.receiver.types import RawObservable

SECONDS = 400
SPECTRUM = EchoSpectrum(np.zeros(0), np.zeros(0), None, SECONDS)


def measured(seed, surface, limb_hz, cn0_hz, birdie_share=0.0):
    """An echo at zero frequency in unit noise. The birdie drifts across its peak."""
    times_s = np.arange(0, SECONDS, 1 / (4 * limb_hz))
    noise = np.random.default_rng(seed).standard_normal(2 * len(times_s)).view(complex) * (2 * limb_hz) ** 0.5
    birdie = birdie_share**0.5 * np.exp(1j * np.pi * 0.6 * limb_hz * (times_s - SECONDS / 2) ** 2 / SECONDS)
    samples = (Fading(surface, seed).at(times_s * limb_hz) + birdie) * cn0_hz**0.5 + noise
    whole = np.ones(len(times_s), bool)
    segment = ResampledSegment(samples.astype(np.complex64), whole, times_s, whole * limb_hz, OUTER)
    return segment, Estimator(segment, OUTER, 0.01, 1.0, 1, seek_limbs=True).run()


@pytest.mark.slow
def test_faint_soft_limbs_are_placed_as_well_as_their_sigmas_say():
    surface, sigmas_out = Surface(0.18, 0.3, limb_darkening=2.2, peak_offset=0.025), []
    for seed in range(40):
        estimate = measured(seed, surface, 25.0, 1500.0)[1]
        if estimate.limbs:
            combined, weights = estimate.combined, estimate.valid / estimate.combined.sigma**2
            error = weights @ estimate.correction_hz / weights.sum() / 25.0
            steady = np.median(np.hypot(combined.own_sigma, combined.pull_left * combined.peak_share))
            sigmas_out.append(error / np.hypot(weights.sum() ** -0.5, steady))
    assert len(sigmas_out) > 30
    assert 0.6 < np.sqrt(np.mean(np.square(sigmas_out))) < 1.4


@pytest.mark.parametrize("birdie_share", [0.0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_a_birdie_within_the_peak_is_told_from_speckle(seed, birdie_share):
    segment, estimate = measured(seed, Surface(0.25), 3.0, 300.0, birdie_share)
    power = speckle(segment, estimate.peak, 3.0 * SECONDS)
    assert (holds_a_line(power), is_lopsided(power)) == (bool(birdie_share), False)


@pytest.mark.parametrize("birdie_share", [0.0, 0.3])
def test_a_beam_off_centre_is_no_birdie_and_hides_none(birdie_share):
    segment, estimate = measured(0, Surface(beam_width=0.33, beam_offset=0.35), 10.0, 3000.0, birdie_share)
    power = speckle(segment, estimate.peak, 10.0 * SECONDS)
    assert holds_a_line(power) == bool(birdie_share)
    assert birdie_share or is_lopsided(power)


def rows(count, terrain_sigma_hz):
    return [RawObservable(k, 1, 0, 0.1, 0, 0, 100, 1, 1, "centroid", terrain_sigma_hz) for k in range(count)]


def test_an_error_of_one_segment_is_noise_only_beside_another_segment():
    segment = Refined(rows(25, 0.04), SPECTRUM, own_sigma_hz=0.03)
    alone, among = pooled([segment])[0].observables[0], pooled([segment, segment])[0].observables[0]
    assert (alone.sigma_hz, alone.terrain_sigma_hz) == pytest.approx((0.1, 0.05))
    assert (among.sigma_hz / 25**0.5, among.terrain_sigma_hz) == pytest.approx((np.hypot(0.02, 0.03), 0.04))


@pytest.mark.parametrize(
    ("removed", "sigmas_hz"), [(False, (0.1, 0.05)), (True, (np.hypot(0.1, 0.15), 0.04))]
)
def test_terrain_makes_a_step_between_segments_only_if_one_is_corrected_for_it(removed, sigmas_hz):
    segment = Refined(rows(25, 0.04), SPECTRUM, terrain_left=0.01, peak_hz_per_limb=3.0)
    row = pooled([segment, replace(segment, terrain_removed=removed)])[0].observables[0]
    assert (row.sigma_hz, row.terrain_sigma_hz) == pytest.approx(sigmas_hz)


def test_bad_pointing_in_one_segment_counts_for_all():
    usual, odd = (Refined(rows(5, 2 * each), SPECTRUM, centroid_sigma=each) for each in (0.025, 0.1))
    assert pooled([usual, odd])[0].observables[0].terrain_sigma_hz == pytest.approx(0.2)


def test_unchecked_rows_do_not_outweigh_those_that_a_birdie_pulls():
    pulled, checked = (Refined(rows(4, None), SPECTRUM, pull_hz=each) for each in (1.0, 0.0))
    results = pooled([pulled, checked, Refined(rows(2, None))])
    assert [each.observables[0].sigma_hz > 1 for each in results] == [True, False, True]
    assert "birdie" in results[0].note
