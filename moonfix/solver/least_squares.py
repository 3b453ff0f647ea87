"""The places that fit a track: weighted least squares on the full path, deaf to outliers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array, Mask, Site
from moonfix.model.outliers import CUT_SIGMAS, FEWEST_ROWS, believable, robust_sigma, with_wander

from .chi2_profile import Chi2Profile, Quadratic
from .initial_guess import starting_points
from .observations import MIN_SIGMA, Observations
from .sailing import instrument_modes_hz
from .sextant import sighting_quadratic

COARSE_ROWS = 100
_SETTLED_M = 0.02
_SAME_M = 100.0
_MAX_SETTLING_STEPS, _MAX_APPROACH_STEPS = 20, 10
_ARRIVED_M = 2000.0  # an approach that moves less is close enough to screen all the rows
_SLOPES_HOLD_M, _POLAR_DEG = 30.0, 89.0  # they are worked out again after a longer move, and near a pole
_MOON_UP_SHARE = 0.95  # of the rows
_WITHIN_NIGHTS, _FEWEST_FOR_A_LEVEL = 0.8, 4  # a share of the neighbours, and rows of a night
_STUDENT = (7.0, 1.5)  # over the spare rows squared, and over those rows: close to t / z at 95 %


@dataclass(frozen=True, slots=True)
class Solution:
    """A local best fit."""

    site: Site
    residual_hz: Array  # with the offsets taken out
    offset_hz: Array  # for each row
    used: Mask
    moon_up: bool


def solutions(data: Observations) -> list[Solution]:
    """The best fit from a start in each hemisphere. Near the equator the two may be the same."""
    few = data.thinned(COARSE_ROWS)
    found = []
    for guesses in starting_points(few):
        site = min(guesses, key=lambda guess: _rough_misfit(few, guess))
        found.append(_solution_from(data, few, site))
    # Two minima a few tens of kilometres apart look like one from afar, and one may catch both starts.
    if found[0].site.distance_to_m(found[1].site) < _SAME_M and (twin := _twin(data, found[0])):
        found[1] = _solution_from(data, few, twin)
    return found


def _solution_from(data: Observations, few: Observations, guess: Site) -> Solution:
    site = _approach(few, guess)
    return settle(data, site, _screen(data, site))


def _twin(data: Observations, found: Solution) -> Site | None:
    slopes = data.slopes_hz_m(found.site, data.model_hz(found.site))
    weights = found.used / data.sigma_hz**2
    return _profile(data, found.site, slopes, found.residual_hz, weights).twin()


def settle(data: Observations, site: Site, used: Mask) -> Solution:
    """The nearest least-squares solution on the rows `used`."""
    weights = used / data.sigma_hz**2
    model_hz = data.model_hz(site)
    slopes, sloped_at = data.slopes_hz_m(site, model_hz), site
    for _ in range(_MAX_SETTLING_STEPS):
        if site.distance_to_m(sloped_at) > _SLOPES_HOLD_M or abs(site.latitude_deg) > _POLAR_DEG:
            slopes, sloped_at = data.slopes_hz_m(site, model_hz), site
        better = _profile(data, site, slopes, data.doppler_hz - model_hz, weights).lowest()
        site, moved_m = better, site.distance_to_m(better)
        model_hz = data.model_hz(site)
        if moved_m < _SETTLED_M:
            break
    return solution_at(data, site, used, model_hz)


def solution_at(data: Observations, site: Site, used: Mask, model_hz: Array) -> Solution:
    misfit_hz = data.doppler_hz - model_hz
    offset_hz = data.offsets_hz(misfit_hz, used / data.sigma_hz**2)
    moon_up = bool(data[used].thinned(COARSE_ROWS).moon_up(site).mean() > _MOON_UP_SHARE)
    return Solution(site, misfit_hz - offset_hz, offset_hz, used, moon_up)


def noise_scale(data: Observations, residual_hz: Array, used: Mask) -> float:
    """The scatter from one row to the next over the stated sigmas, which it may raise but not lower."""
    residual_hz, sigma_hz = residual_hz[used], data.sigma_hz[used]
    neighbours = np.diff(data.tuning[used]) == 0
    # Nights differ by more than their noise. Sparse rows have no other neighbours, though.
    if (within := neighbours & (np.diff(data.night[used]) == 0)).sum() > neighbours.sum() * _WITHIN_NIGHTS:
        neighbours = within
    jumps = (np.diff(residual_hz) / np.hypot(sigma_hz[1:], sigma_hz[:-1]))[neighbours]
    if data.stated:
        # Each stated sigma is worth something too, so few rows move the scale only a little.
        return math.sqrt(max(1.0, (jumps @ jumps + 2) / (len(jumps) + 2)))
    # A scale learnt from few rows may be far too small; this is about Student's allowance for that.
    spare = max(len(jumps) - 2, 1)
    scatter = math.sqrt(jumps @ jumps / spare) * (1 + _STUDENT[0] / spare**2 + _STUDENT[1] / spare)
    return max(scatter, _least_scale(data))


def _least_scale(data: Observations) -> float:
    return 1.0 if data.stated else MIN_SIGMA * float(data.carrier_hz.max())


def _profile(data: Observations, site: Site, slopes: Array, misfit_hz: Array, weights: Array) -> Chi2Profile:
    rows = np.column_stack([slopes, misfit_hz])
    if data.free.any():
        rows = rows - data.offsets_hz(rows, weights)
    scale = noise_scale(data, rows[:, 3], weights > 0) if data.assumptions.sightings else _least_scale(data)
    rows = rows * np.sqrt(weights)[:, None] / scale
    return Chi2Profile(site, Quadratic.of(rows[:, :3], rows[:, 3]) + sighting_quadratic(data, site))


def _levelled_hz(data: Observations, misfit_hz: Array) -> Array:
    """The misfit less the median of its tuning, where offsets are free."""
    levelled_hz = misfit_hz.copy()
    for tuning in np.unique(data.tuning[data.free]):
        levelled_hz[data.tuning == tuning] -= np.median(misfit_hz[data.tuning == tuning])
    return levelled_hz


def _rough_misfit(data: Observations, site: Site) -> float:
    return robust_sigma(_levelled_hz(data, data.doppler_hz - data.model_hz(site)))


def _approach(data: Observations, site: Site) -> Site:
    """From a rough guess to the neighbourhood of a solution."""
    for _ in range(_MAX_APPROACH_STEPS):
        model_hz = data.model_hz(site)
        slopes, misfit_hz = data.slopes_hz_m(site, model_hz), data.doppler_hz - model_hz
        used = believable(
            *_linearised(data, _with_instruments(data, site, slopes, model_hz), misfit_hz), _least_scale(data)
        )
        better = _profile(data, site, slopes, misfit_hz, used / data.sigma_hz**2).lowest()
        site, moved_m = better, site.distance_to_m(better)
        if moved_m < _ARRIVED_M:
            break
    return site


def _screen(data: Observations, site: Site) -> Mask:
    """A night is judged by itself where it can be, since its clock and its terrain are its own."""
    model_hz = data.model_hz(site)
    slopes, misfit_hz = data.slopes_hz_m(site, model_hz), data.doppler_hz - model_hz
    slopes = _with_instruments(data, site, slopes, model_hz)

    def screened(rows: Mask) -> Mask:
        part = data[rows]
        design, misfit = _linearised(part, slopes[rows], misfit_hz[rows])
        used = believable(design, misfit, _least_scale(data))
        return with_wander(design, misfit, part.sigma_hz, used, _least_scale(data))

    used = screened(np.ones(len(data), bool))
    for night in np.unique(data.night) if np.ptp(data.night) else ():
        rows = data.night == night
        if rows.sum() >= FEWEST_ROWS:
            used[rows] = screened(rows)
        elif rows.sum() >= _FEWEST_FOR_A_LEVEL and data.stated:
            used[rows] |= (
                np.abs(misfit_hz[rows] - np.median(misfit_hz[rows])) < CUT_SIGMAS * data.sigma_hz[rows]
            )
    return used


def _with_instruments(data: Observations, site: Site, slopes: Array, model_hz: Array) -> Array:
    """East and north. A compass's error makes a step at each turn, which must not pass for outliers."""
    if data.assumptions.log is None:
        return slopes[:, :2]
    modes = instrument_modes_hz(data, site, model_hz)
    unexplained = modes - slopes[:, :2] @ np.linalg.lstsq(slopes[:, :2], modes)[0]
    shown = np.abs(unexplained).max(axis=0) > np.median(data.sigma_hz) / 2
    return np.column_stack([slopes[:, :2], modes[:, shown]])


def _linearised(data: Observations, slopes: Array, misfit_hz: Array) -> tuple[Array, Array]:
    design = np.column_stack([slopes, data.offset_columns]) / data.sigma_hz[:, None]
    return design, _levelled_hz(data, misfit_hz) / data.sigma_hz
