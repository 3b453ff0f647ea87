"""Naming the likely mistake when no place on Earth fits a track."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from moonfix.model import MAX_SHIFT, Site, trace

from .ambiguity import RankedSolutions, resolve_ambiguity
from .chi2_profile import Chi2Profile
from .least_squares import Solution, solutions
from .messages import FREE_RUNNING, SHORT_ARC_S
from .observations import Observations
from .oscillator import drifting
from .sailing import FASTEST_SHIP_M_S, steady_slopes_hz
from .screening import WRONG_CARRIER, drift, far_end_hears

_ROWS = 40
_ZONES_H = (*range(-12, 15), -9.5, -5.5, -4.5, -3.5, -2.5, 2.5, 3.5, 4.5, 5.5, 9.5)
_FAR_BETTER_CHI2, _AS_GOOD_CHI2, _OUTLIER_CHI2 = 25.0, 6.0, 9.0
_SENDERS = {"constant frequency on the Moon": 1, "its own echo's shift": 2}  # times the way up
_MAX_MIMICKED_OFFSET = 1e-7  # half a day changes the orbit's own shift by less

MIRRORED = (
    "The Doppler shift runs the wrong way, so I and Q are probably swapped or the sideband is wrong; "
    "try --swap-iq, or the other --sideband."
)
ECHO_AS_REFERENCE = " An echo that is stronger than the reference looks the same."
WARMING_OR_MIRRORED = (
    "The frequency rises, as no echo's does, and so short an arc cannot show why: if the oscillator was "
    "warming up, let it settle or record with a reference; if it is steady, try --swap-iq, or the other "
    "--sideband."
)
RISING = (
    "The frequency rises, as no echo's does at these times, so this is probably a local signal or a drifting "
    "oscillator; record with a reference, or give --search to look elsewhere."
)
FOLLOWING = (
    "The track fits a sender that follows the Doppler ({method}), so the shift of the way up is missing; "
    "give --tx-tracking for a WSJT-X signal, or ask the sender to turn Doppler tracking off."
)
MOON_DOWN = "Only places with the Moon below the horizon fit this track; check the time zone and --frequency."
DRIFTED = (
    "No place with the Moon up fits this track, as when an oscillator drifts; record with a reference, or if "
    "it is steady, check the time zone."
)

MOVING = (
    "The receiver is locked, and yet the track fits it only if it is moving or off frequency; give --course "
    "and --speed, or --log. If it is at rest, check --frequency and the sender, or give --fit-offset."
)
TURNING = (
    "The receiver is locked, and yet the frequency wanders, as it does when a ship turns; give --log. If it "
    "is at rest, check that the lock holds."
)

_STEADY_SIGMAS = 4.0  # of χ²: a steady velocity explains the track if it leaves no more than this
_PLAINLY_BEST = 3.0  # times less misfit than the next zone, where nothing else fits
_WRONG_CARRIER_SHIFTS = 10.0  # times the greatest Doppler shift: more than any oscillator's error


def best_explanation(data: Observations, standing: RankedSolutions, trusting: RankedSolutions) -> str | None:
    """A mistake whose undoing leaves nothing but noise, where the track as it stands needs excuses.

    `trusting` is the fit that the user asked for, and `standing` the one that the data then forced.
    """
    few, asked = data.thinned(_ROWS), bool(data.free.any())
    # Swapping I and Q mirrors the spectrum about the tuned frequency, which leaves an offset.
    mirrored = replace(data.freed(), doppler_hz=-data.doppler_hz)
    if math.isfinite(_misfit(mirrored.thinned(_ROWS))):
        # Any line that rises can be mirrored into one that falls; only an echo then fits with no excuse.
        if _chi2(resolve_ambiguity(mirrored), plain=True) < _chi2(standing) - _FAR_BETTER_CHI2:
            # A crystal's drift can pass for a short arc, but has not the bend of a long one.
            doubtful = drifting(data).any() and np.ptp(data.seconds) < SHORT_ARC_S
            referenced = any(track.referenced for track in data.tracks)
            return WARMING_OR_MIRRORED if doubtful else MIRRORED + ECHO_AS_REFERENCE * referenced
        if standing.best is None and drift(few)[0] > 0:
            return RISING

    offset = (
        0.0 if standing.best is None else np.abs(standing.best.solution.offset_hz / data.carrier_hz).max()
    )
    if any(track.stability for track in data.tracks) or (not asked and offset > _MAX_MIMICKED_OFFSET):
        return None
    misfits = {hours: _misfit(few.later(3600.0 * hours)) for hours in _ZONES_H if hours}
    hours, runner_up = sorted(misfits, key=lambda each: misfits[each])[:2]
    if not math.isfinite(misfits[hours]) or (
        standing.best is None and misfits[runner_up] < _PLAINLY_BEST * misfits[hours]
    ):
        return None
    chi2 = _chi2(resolve_ambiguity(data.later(3600.0 * hours)), plain=True)
    if chi2 > min(_chi2(trusting) - _FAR_BETTER_CHI2, _chi2(standing) + _AS_GOOD_CHI2):
        return None
    return (
        f"The track fits far better {abs(hours):g} h {'later' if hours > 0 else 'earlier'} than its times "
        "say, so the time zone is probably wrong; check --timezone and --start, or if they are right, give "
        "the oscillator's --stability."
    )


def unstated_motion(data: Observations, trusting: RankedSolutions, warnings: list[str]) -> str | None:
    """A receiver that is locked cannot be off frequency or wander, so then it is likelier to be moving."""
    locked = all(
        track.frequency_basis == "locked" and not (track.fit_offset or track.locator) for track in data.tracks
    )
    if (
        not (locked and (warnings or trusting.wander_hz2_s) and trusting.candidates)
        or data.assumptions.is_under_way
    ):
        return None
    points = trusting.candidates[0].points
    points = points.plus("oscillator", -trusting.wander_hz2_s * points.random_walk_s())
    slopes = (
        steady_slopes_hz(points.data, points.site, points.data.model_hz(points.site)) * FASTEST_SHIP_M_S / 3
    )
    whitening = points.whitening(points.total_hz2 + slopes @ slopes.T, points.slopes_hz_m[:, :2])
    misfit = whitening @ points.residual_hz
    if misfit @ misfit < len(misfit) + _STEADY_SIGMAS * math.sqrt(2 * len(misfit)):
        return MOVING
    return TURNING if FREE_RUNNING in warnings and not _is_another_zone(data) else None


def _is_another_zone(data: Observations) -> bool:
    few = data.thinned(_ROWS)
    return _PLAINLY_BEST * min(_misfit(few.later(3600.0 * hours)) for hours in _ZONES_H if hours) < _misfit(
        few
    )


def following_sender(data: Observations, standing: RankedSolutions) -> tuple[Site, str] | None:
    """The place and the words, where a sender that follows the Doppler explains the track as well."""
    if data.assumptions.locate == "tx" or data.free.any() or not any(t.far_site for t in data.tracks):
        return None
    way_up_hz = np.zeros(len(data))
    for k, track in enumerate(data.tracks):
        if (far := track.far_site) and (rows := data.track == k).any():
            way_up_hz[rows] = trace(data.sky[rows], far, far).doppler_hz(track.carrier_hz) / 2
    stories = {
        method: resolve_ambiguity(replace(data, doppler_hz=data.doppler_hz + times * way_up_hz))
        for method, times in _SENDERS.items()
    }
    misfits = {method: _chi2(story, plain=True) for method, story in stories.items()}
    # On a short arc both fit, and then the commoner is named.
    method = next(each for each in _SENDERS if misfits[each] <= min(misfits.values()) + _AS_GOOD_CHI2)
    best = stories[method].best
    if best is None or not misfits[method] < _chi2(standing) + 2 * _AS_GOOD_CHI2:
        return None
    return best.solution.site, FOLLOWING.format(method=method)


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


def other_hemisphere(data: Observations) -> str:
    cure = "leave --hemisphere out, or check the time and --tx"
    if drifting(data).any():
        cure = f"if the oscillator drifts, record with a reference, and if it is steady, {cure}"
    return f"No place in the {data.assumptions.hemisphere}ern hemisphere fits these measurements; {cure}."


def fallback_message(data: Observations) -> str:
    """When nothing fits and no one mistake explains it."""
    if np.median(np.abs(data.doppler_hz / data.carrier_hz)) > _WRONG_CARRIER_SHIFTS * MAX_SHIFT:
        return WRONG_CARRIER
    return DRIFTED if drifting(data).any() else MOON_DOWN


def _misfit(data: Observations) -> float:
    if not far_end_hears(data).all():
        return math.inf
    return min((_rms(data, each) for each in solutions(data) if each.moon_up), default=math.inf)


def _rms(data: Observations, solution: Solution) -> float:
    misfit = (solution.residual_hz / data.sigma_hz)[solution.used]
    return math.sqrt(misfit @ misfit / max(len(misfit) - 2 - int(data.free.any()), 1))
