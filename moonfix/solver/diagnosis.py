"""Naming the likely mistake when no place on Earth fits a track."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .ambiguity import RankedSolutions, resolve_ambiguity
from .chi2_profile import Chi2Profile
from .least_squares import Solution, solutions
from .observations import Observations
from .outliers import believable
from .prediction import HORIZON_DEG, MAX_DRIFT_PER_S, MAX_SHIFT
from .site import Array, Site
from .sky import Sky

_ROWS = 40
_ZONES_H = (*range(-12, 15), -9.5, -5.5, -4.5, -3.5, -2.5, 2.5, 3.5, 4.5, 5.5, 9.5)
_FAR_BETTER_CHI2, _AS_GOOD_CHI2, _OUTLIER_CHI2 = 25.0, 6.0, 9.0
_MAX_MIMICKED_OFFSET = 1e-7  # half a day changes the orbit's own shift by less

STEADY = (
    "The frequency does not change as an echo's must, so the radio was already following the Doppler or "
    "this is a local signal; record with Doppler tracking off, or for longer."
)
MIRRORED = (
    "The Doppler shift runs the wrong way, so I and Q are probably swapped or the sideband is wrong; "
    "try --swap-iq, or the other --sideband."
)
WRONG_CARRIER = "The Doppler shift is too great for this carrier anywhere on Earth; check --frequency."
MOON_DOWN = (
    "Only places with the Moon below the horizon fit this track; check the time zone, --frequency, --tx, "
    "and whether I and Q are swapped."
)


def evident_fault(data: Observations) -> str | None:
    """What shows without any fit."""
    few = data.thinned(200)
    drift_hz_s, significance = _drift(few)
    if significance < 4.0:
        return STEADY
    if abs(drift_hz_s) > 1.3 * MAX_DRIFT_PER_S * few.carrier_hz.max() * (1 + 3 / significance):
        return WRONG_CARRIER
    if _far_end_hears(few).mean() < 0.5:
        end = "transmitter" if data.assumptions.locate == "rx" else "receiver"
        return (
            f"The Moon was below the {end}'s horizon at these times, so the time zone is probably wrong; "
            f"check --timezone, --start and the {end}'s place."
        )
    return None


def better_story(data: Observations, standing: RankedSolutions, trusting: RankedSolutions) -> str | None:
    """A mistake whose undoing leaves nothing but noise, where the track as it stands needs excuses.

    `trusting` is the fit that the user asked for, and `standing` the one that the data then forced.
    """
    few, asked = data.thinned(_ROWS), bool(data.free.any())
    # Swapping I and Q mirrors the spectrum about the tuned frequency, which leaves an offset.
    mirrored = replace(data.freed(), doppler_hz=-data.doppler_hz)
    if math.isfinite(_misfit(mirrored.thinned(_ROWS))):
        if standing.best is None and _drift(few)[0] > 0:
            return MIRRORED
        if _chi2(resolve_ambiguity(mirrored), plain=True) < _chi2(standing) - _FAR_BETTER_CHI2:
            return MIRRORED

    offset = (
        0.0 if standing.best is None else np.abs(standing.best.solution.offset_hz / data.carrier_hz).max()
    )
    if any(track.stability for track in data.tracks) or (not asked and offset > _MAX_MIMICKED_OFFSET):
        return None
    misfits = {hours: _misfit(_later(few, hours)) for hours in _ZONES_H if hours}
    hours, runner_up = sorted(misfits, key=lambda each: misfits[each])[:2]
    if not math.isfinite(misfits[hours]) or (
        standing.best is None and misfits[runner_up] < 3 * misfits[hours]
    ):
        return None
    chi2 = _chi2(resolve_ambiguity(_later(data, hours)), plain=True)
    if chi2 > min(_chi2(trusting) - _FAR_BETTER_CHI2, _chi2(standing) + _AS_GOOD_CHI2):
        return None
    return (
        f"The track fits far better {abs(hours):g} h {'later' if hours > 0 else 'earlier'} than its times "
        "say, so the time zone is probably wrong; check --timezone and --start, or if they are right, give "
        "the oscillator's --stability."
    )


def _later(data: Observations, hours: float) -> Observations:
    return replace(data, sky=Sky.at(data.sky.epoch + hours * 3600.0, data.seconds))


def _chi2(ranked: RankedSolutions, plain: bool = False) -> float:
    """The best fit's χ² with no allowance for wander. If `plain`, a fit that needs one does not count."""
    if ranked.best is None or (plain and ranked.wander_hz2_s):
        return math.inf
    points = ranked.best.points
    unexcused = points.plus("oscillator", -ranked.wander_hz2_s * points.random_walk_s())
    left_out = _OUTLIER_CHI2 * float((~ranked.best.solution.used).sum())
    # Each fit has its own estimate of the noise, so the likelihood's other factor counts too.
    scale = 2 * len(points.data) * math.log(points.scale)
    return Chi2Profile(points.site, unexcused.quadratic(unexcused.total_hz2)).mode().chi2 + left_out + scale


def last_resort(data: Observations) -> str:
    """When nothing fits and no one mistake explains it."""
    return (
        WRONG_CARRIER if np.median(np.abs(data.doppler_hz / data.carrier_hz)) > 10 * MAX_SHIFT else MOON_DOWN
    )


def _misfit(data: Observations) -> float:
    if not _far_end_hears(data).all():
        return math.inf
    return min((_rms(data, each) for each in solutions(data) if each.moon_up), default=math.inf)


def _rms(data: Observations, solution: Solution) -> float:
    misfit = (solution.residual_hz / data.sigma_hz)[solution.used]
    return math.sqrt(misfit @ misfit / max(len(misfit) - 2 - int(data.free.any()), 1))


def _far_end_hears(data: Observations) -> Array:
    """For each row, whether the known end has the Moon up; an own echo has no known end."""
    return np.concatenate(
        [
            (data.known(path).elevation_deg > HORIZON_DEG) | (track.far_site is None)
            for track, path in data.paths(Site(0.0, 0.0))
        ]
    )


def _drift(data: Observations) -> tuple[float, float]:
    """The mean drift of the longest tuning, and by how many sigmas its frequency changes at all."""
    if np.bincount(data.tuning).max() < 4:
        return 0.0, math.inf
    data = data[data.tuning == np.bincount(data.tuning).argmax()]
    half_s = max(float(np.ptp(data.seconds)) / 2, 1e-3)
    x = (data.seconds - data.seconds.min()) / half_s - 1
    design = np.polynomial.legendre.legvander(x, 1 if len(data) < 12 else 3) / data.sigma_hz[:, None]
    values = (data.doppler_hz - np.median(data.doppler_hz)) / data.sigma_hz
    used = believable(design, values, float(data.stated))
    design, values = design[used], values[used]
    fitted = np.linalg.lstsq(design, values)[0]
    left = values - design @ fitted
    level = values - design[:, 0] * (design[:, 0] @ values) / (design[:, 0] @ design[:, 0])
    noise2 = max(float(left @ left) / (len(left) - design.shape[1]), float(data.stated), 1e-18)
    return float(fitted[1]) / half_s, math.sqrt(max(float(level @ level - left @ left), 0.0) / noise2)
