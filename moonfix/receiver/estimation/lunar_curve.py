"""How well the Moon, seen from anywhere on Earth, explains a Doppler curve.

For any two sites, the shift is a constant, a sinusoid of one lunar day, and a few small terms of known
form. So no position need be tried, and a wrong clock or transmitter site does not get the arc rejected:
the solver can still diagnose that mistake. The residual is measured as a random walk in frequency.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, Array, Mask
from moonfix.model.outliers import believable

from ..dsp.averages import median
from ..front_end.rate_plan import RatePlan
from ..types import RawObservable

# One sigma of each term, as a share of the carrier.
_DAILY = 2e-6  # two stations at up to 465 m/s
_TWICE_DAILY = 4e-8  # parallax: a sixtieth of that
_ORBIT_PER_S = 3e-12  # the orbit's own range rate changes
_UNEVEN_DAY = 0.02  # the lunar day's length varies by about this share
# The least random walk, per root second: a locked receiver under a calm sky. By trial.
_LEAST_WALK = 1e-12  # of the carrier
_IONOSPHERE_HZ2 = 1e5  # over the carrier
WALKS = 2.5 ** np.arange(10)  # times that: the last is worse than any crystal
_MAX_POINTS = 24  # in one arc
_MAX_AVERAGED = 4  # slow fading correlates neighbours, so averaging more gains nothing; by trial
_SIGMA_PER_JUMP = 1.05  # a Gaussian's sigma over the median jump between two values
_FEWEST_FOR_SCATTER = 12  # observables; by trial
_MAX_SIGMA_BINS = 1.5  # no echo scatters more, though a tracker that hops between aircraft does; by trial
_DEGREE_AFTER_S = (1200, 3600, 10_800)  # a polynomial for the path gains a degree after each
_AT_BEST = 4.0  # a point is at most this many times better than its observables say; by trial


@dataclass(frozen=True, slots=True)
class NormalCurve:
    """An arc's Doppler curve, condensed to a few robust means (normal points)."""

    times_s: Array
    doppler_hz: Array
    sigma_hz: Array

    @classmethod
    def of(cls, observables: Sequence[RawObservable], plan: RatePlan) -> NormalCurve:
        times_s, doppler_hz, sigmas_hz, rates_hz_s = np.array(
            [(each.time_s, each.doppler_hz, each.sigma_hz, each.rate_hz_s) for each in observables]
        ).T
        sigmas_hz = np.minimum(sigmas_hz, _MAX_SIGMA_BINS * plan.bin_hz)
        sigma_hz = median(sigmas_hz)
        if len(times_s) >= _FEWEST_FOR_SCATTER:  # the tracker's own sigma includes any wander
            jumps_hz = np.diff(doppler_hz) - rates_hz_s[1:] * np.diff(times_s)
            sigma_hz = min(sigma_hz, _SIGMA_PER_JUMP * median(np.abs(jumps_hz)))
        # A median needs three values to leave out a false one.
        size, points = max(-(-len(times_s) // _MAX_POINTS), 3 if len(times_s) > _MAX_POINTS else 1), []
        for first in range(0, len(times_s), size):
            part = slice(first, first + size)
            at_s = float(times_s[part].mean())
            level_hz = doppler_hz[part] - median(rates_hz_s[part]) * (times_s[part] - at_s)
            error_hz = sigma_hz / min(len(level_hz), _MAX_AVERAGED) ** 0.5
            points.append((at_s, median(level_hz), max(error_hz, median(sigmas_hz[part]) / _AT_BEST)))
        return cls(*np.array(points).T)

    def __add__(self, other: NormalCurve) -> NormalCurve:
        return NormalCurve(
            np.concatenate([self.times_s, other.times_s]),
            np.concatenate([self.doppler_hz, other.doppler_hz]),
            np.concatenate([self.sigma_hz, other.sigma_hz]),
        )

    def mirrors(self, other: NormalCurve, within_hz: float) -> bool:
        """True if, for most of its time, this curve is the other's mirror image about zero shift."""
        other_hz = np.interp(self.times_s, other.times_s, other.doppler_hz, np.inf, np.inf)
        return bool(2 * np.count_nonzero(np.abs(self.doppler_hz + other_hz) < within_hz) > len(other_hz))

    def log_likelihoods(self, plan: RatePlan) -> Array:
        """Return the log-likelihood of each of WALKS, marginalised over position and receiver offset."""
        after_s = self.times_s - self.times_s.min()
        walk_hz = np.hypot(_LEAST_WALK * plan.carrier_hz, _IONOSPHERE_HZ2 / plan.carrier_hz) * WALKS
        least_hz = walk_hz[0]  # a perfect tone has no scatter to go by
        noise = np.diag(self.sigma_hz**2 + least_hz**2)
        roots = np.linalg.cholesky(noise + walk_hz[:, None, None] ** 2 * np.minimum.outer(after_s, after_s))
        terms = _terms(self.times_s - self.times_s.mean(), plan)
        white = np.linalg.solve(roots, np.column_stack([terms, self.doppler_hz])[None])
        # With the priors as further rows, R's diagonal holds the Occam factor and, last, the misfit.
        priors = np.broadcast_to(np.diag([1.0] * terms.shape[1] + [0.0]), (len(WALKS), *[white.shape[2]] * 2))
        sizes = np.abs(np.diagonal(np.linalg.qr(np.concatenate([white, priors], axis=1), "r"), 0, 1, 2))
        spread = np.log(np.diagonal(roots, 0, 1, 2)).sum(axis=1) + np.log(sizes[:, :-1]).sum(axis=1)
        return np.asarray(-spread - sizes[:, -1] ** 2 / 2)


def without_strays(observables: Sequence[RawObservable]) -> Mask:
    """Mark the observables on one smooth path. In the others, the tracker had strayed to a birdie."""
    times_s, doppler_hz, sigmas_hz = np.array([(o.time_s, o.doppler_hz, o.sigma_hz) for o in observables]).T
    degree = 2 + sum(np.ptp(times_s) > longer_s for longer_s in _DEGREE_AFTER_S)
    design = np.polynomial.legendre.legvander(np.interp(times_s, times_s[[0, -1]], [-1, 1]), degree)
    return believable(design, doppler_hz - doppler_hz[0], median(sigmas_hz) / _AT_BEST)


def _terms(seconds: Array, plan: RatePlan) -> Array:
    """Return the design matrix: a column for each term of the model, in hertz at one sigma."""
    angle = HOUR_ANGLE_RATE_RAD_S * seconds
    daily = _DAILY * np.array([np.cos(angle), np.sin(angle)])
    shares = [
        np.full(len(seconds), max(map(abs, plan.search_hz)) / 2 / plan.carrier_hz),
        _ORBIT_PER_S * seconds,
        *daily,
        *(_UNEVEN_DAY * angle * daily),
        *(_TWICE_DAILY * np.array([np.cos(2 * angle), np.sin(2 * angle)])),
    ]
    return np.asarray(plan.carrier_hz * np.array(shares).T)
