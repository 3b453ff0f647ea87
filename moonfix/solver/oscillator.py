"""What a free-running oscillator does to the ellipse. The position stays where the fit put it.

A slow drift looks exactly like another place, and leaves no residuals to learn it from. So it is in the model
from the start, wherever the frequency is fitted or unknown.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from operator import add

import numpy as np

from moonfix.model import Array, Mask

from .ambiguity import Candidate, RankedSolutions, covering, hemisphere_sign
from .normal_points import NormalPoints
from .observations import Observations
from .posterior import Cloud

# An ordinary TCXO, as shares of the carrier. These are round values, not measured ones: makers state about
# 0.5 ppm over the whole range of temperature, and a radio warms by some tens of degrees, a room by one or
# two.
WARM_UP = ((1.5e-7, 400.0), (1.5e-7, 1200.0), (5e-8, 3600.0))  # a sigma at the start; a time constant in s
DAY = (1e-7, 10_800.0)  # the room's slow swing: a sigma, and the seconds over which it changes
DRAUGHTS = (2e-8, 1800.0)  # likewise. They are rough, so precise data can show how large they are.
# Kinds of oscillator: times the warm-up and the day, times the draughts, and the prior probability. The
# first two have no compensation, and the last are sheltered. None is steadier over hours than a TCXO.
KINDS = (
    (16, 16, 0.05),
    (4, 4, 0.15),
    (1, 1, 0.5),
    (1, 0.25, 0.1),
    (1, 0.06, 0.1),
    (1, 0.01, 0.05),
    (1, 0, 0.05),
)
_WORTH_SHOWING = 0.01  # the probability from which the other hemisphere is inside the ellipse


@dataclass(frozen=True, slots=True)
class Uncertainty:
    """A fix's uncertainty with the oscillator in it."""

    covariance_m2: Array
    budget_m: dict[str, float]
    mirror_probability: float = 0.0  # of the other hemisphere, where the ellipse does not take that in


def with_oscillator(
    ranked: RankedSolutions, tight_m2: Array, budget_m: dict[str, float], both_sides: bool
) -> Uncertainty:
    """From the covariance and budget of every other error. `both_sides` lets it span the equator."""
    data = ranked.data
    if not (drifting(data).any() or _unknown(data).any()):
        return Uncertainty(tight_m2, budget_m)
    best, hint = ranked.candidates[0], hemisphere_sign(data)
    own = 1 if best.solution.site.latitude_deg >= 0 else -1
    mirror = next((each for each in ranked.candidates[1:] if each.solution.site.latitude_deg * own < 0), None)
    cloud, probability = _cloud(best, ranked.wander_hz2_s, hint or own * bool(mirror)), 0.0
    if not math.isfinite(cloud.log_mass):
        return Uncertainty(tight_m2, budget_m)
    if mirror and not hint:
        other = _cloud(mirror, ranked.wander_hz2_s, -own)
        probability = math.exp(other.log_mass - (cloud + other).log_mass)
        if both_sides:
            cloud, probability = cloud + other if probability > _WORTH_SHOWING else cloud, 0.0
    whole_m2 = covering(cloud.covariance_m2(best.solution.site), tight_m2)
    oscillator_m2 = budget_m["oscillator"] ** 2 + max(float(np.trace(whole_m2 - tight_m2)), 0.0)
    return Uncertainty(whole_m2, budget_m | {"oscillator": math.sqrt(oscillator_m2)}, probability)


def drifting(data: Observations) -> Mask:
    """The rows that the crystal's model applies to."""
    return np.asarray(
        np.array([each.may_drift for each in data.tracks])[data.track] & (data.free | _unknown(data))
    )


def _unknown(data: Observations) -> Mask:
    return np.asarray(np.array([track.of_unknown_frequency for track in data.tracks])[data.track])


def _cloud(candidate: Candidate, wander_hz2_s: float, side: int) -> Cloud:
    """Summed over the kinds of oscillator, each weighted by how well it explains the residuals."""
    points, data = candidate.points, candidate.points.data
    # An ordinary oscillator's offset is as large as any Doppler shift, so it is left wholly free.
    points = replace(points, data=replace(data, free=data.free | _unknown(data)))
    slow_hz2, draughts_hz2 = crystal_hz2(data)
    points = _airless(points) if slow_hz2.any() else points
    accounts = [points.total_hz2]
    if wander_hz2_s and slow_hz2.any():  # what was taken for a random walk may be the crystal
        accounts.append(points.total_hz2 - wander_hz2_s * points.random_walk_s())
    clouds = []
    for others_hz2, (slow, draughts, prior) in product(accounts, KINDS if slow_hz2.any() else KINDS[:1]):
        total_hz2 = others_hz2 + slow**2 * slow_hz2 + draughts**2 * draughts_hz2
        log_prior = math.log(prior) - points.log_determinant(total_hz2) / 2
        clouds.append(Cloud.of(points.site, points.quadratic(total_hz2), data, side, log_prior))
    return reduce(add, clouds)


def _airless(points: NormalPoints) -> NormalPoints:
    """With the atmosphere as a doubt, and not in the model, whose slopes must hold across the Earth.

    A setting Moon bends the curve as a crystal that warms up does, and so draws the fit to the horizon.
    """
    data, site = points.data, points.site
    airless = replace(data, tracks=tuple(replace(each, vacuum=True) for each in data.tracks))
    model_hz = airless.model_hz(site)
    air_hz = data.model_hz(site) - model_hz
    slopes_hz_m = airless.slopes_hz_m(site, model_hz)
    points = replace(points, residual_hz=points.residual_hz + air_hz, slopes_hz_m=slopes_hz_m)
    return points.plus("troposphere", np.outer(air_hz, air_hz))


def crystal_hz2(data: Observations) -> tuple[Array, Array]:
    """The slow changes and the draughts. The radio may have been switched on at the start of any tuning."""
    seconds, same_tuning = data.seconds, data.tuning[:, None] == data.tuning
    age_s = seconds - np.where(same_tuning, seconds, np.inf).min(axis=1)
    apart_s = np.abs(seconds[:, None] - seconds)
    slow = DAY[0] ** 2 * np.exp(-((apart_s / DAY[1]) ** 2) / 2)
    for sigma, constant_s in WARM_UP:
        slow += sigma**2 * np.exp(-(age_s[:, None] + age_s) / constant_s) * same_tuning
    # Matérn's 3/2, which is a temperature behind two lags.
    draughts = DRAUGHTS[0] ** 2 * (1 + apart_s / DRAUGHTS[1]) * np.exp(-apart_s / DRAUGHTS[1])
    carrier_hz = data.carrier_hz * drifting(data)
    hz2 = np.outer(carrier_hz, carrier_hz) * (data.track[:, None] == data.track)
    return slow * hz2, draughts * hz2
