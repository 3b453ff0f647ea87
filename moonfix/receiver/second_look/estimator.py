"""Alternately fitting the echo's shape and correcting its path, until the spectrum is sharp."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from moonfix.solver import TERRAIN_SIGMA

from ..types import Array, Mask
from .blend import Blend, blended, calibrated, glint_alone
from .discriminator import Intervals, Offsets, discriminate, information
from .limbs import INNER, OUTER, SEEN_CHI2, Limbs, evidence, fit_limbs
from .shape import Glint
from .smoothing import Curve, smooth
from .stretch import Stretch

SHORTEST_INTERVAL_S = 8.0
FEWEST_INTERVALS = 8
_GLINT_ROUNDS, _LIMB_ROUNDS = 3, 6
GLINT_CORE = 0.85  # where limbs may show, the glint is fitted inside this
FEW_VALUES = 3.0  # from simulations of 500 to 2000 cycles
_BRIGHT = 1000.0  # a glint this far above the noise should show its limbs
_LONG_ENOUGH = 600.0  # cycles: fewer do not resolve them

NO_EDGES = (
    "The echo is strong but shows no limbs, as with a beam narrower than the Moon or an unsteady "
    "oscillator; its centroid was used, and the ellipse widened for pointing."
)
ONE_EDGE = (
    "Only one limb of the Moon shows, so an antenna is probably pointed off centre; the centroid was "
    "used, and the ellipse widened."
)


@dataclass(frozen=True, slots=True)
class Estimate:
    """Corrections to the first path, for the intervals in which the echo was `heard`."""

    intervals: Intervals
    heard: Mask
    correction_hz: Array
    blend: Blend
    strength: Array
    curve: Curve
    glint: Glint
    limbs: Limbs | None
    note: str | None


class Estimator:
    """`reach`, `narrowest` and `noise` are in the stretch's units; `degree` is the correction's least."""

    def __init__(
        self, stretch: Stretch, reach: float, narrowest: float, noise: float, degree: int, seek_limbs: bool
    ) -> None:
        self._stretch, self._narrowest, self._noise, self._degree = stretch, narrowest, noise, degree
        self._seek_limbs, self._core = seek_limbs, GLINT_CORE if seek_limbs else reach
        self._span_s = (float(stretch.times_s[0]), float(stretch.times_s[-1]))
        self._curve = Curve(self._span_s, 0, np.zeros(1), np.zeros((1, 1)))

    def run(self) -> Estimate | None:
        estimate = self._converge(None, _GLINT_ROUNDS)
        if estimate is None or not self._seek_limbs:
            return estimate
        (low_at, low_chi2), (high_at, high_chi2) = (
            evidence(self._stretch.periodogram, side) for side in (-1, 1)
        )
        # Two edges just as far apart as the limbs must be confirm each other.
        paired = abs(low_at + high_at - 2) < 0.05 and low_chi2 + high_chi2 > SEEN_CHI2
        if min(low_chi2, high_chi2) > (0 if paired else SEEN_CHI2):
            return self._converge(((high_at - low_at) / 2, (high_at + low_at) / 2), _LIMB_ROUNDS) or estimate
        if max(low_chi2, high_chi2) > 5 * SEEN_CHI2:
            off = abs((low_at if low_chi2 > high_chi2 else high_at) - 1)
            return _doubted(estimate, float(np.hypot(off, 2 * TERRAIN_SIGMA)), ONE_EDGE)
        if (
            estimate.glint.amounts.sum() > _BRIGHT * self._noise
            and self._stretch.periodogram.cycles > _LONG_ENOUGH
        ):
            return _doubted(estimate, 4 * TERRAIN_SIGMA, NO_EDGES)
        return estimate

    def _converge(self, limbs_near: tuple[float, float] | None, rounds: int) -> Estimate | None:
        """`limbs_near` is a first guess at their middle and half width."""
        stretch, estimate = self._stretch, None
        for _ in range(rounds):
            limbs = fit_limbs(stretch.periodogram, *limbs_near) if limbs_near else None
            estimate = self._measure(limbs)
            if estimate is None:
                return None
            limbs_near = (-estimate.blend.glint_x, limbs.half_width) if limbs else None
            times_s = estimate.intervals.times_s[estimate.heard]
            moved_hz = estimate.curve(times_s) - self._curve(times_s)
            sigma_hz = (estimate.blend.sigma * estimate.intervals.limb_hz)[estimate.heard]
            self._curve = estimate.curve
            grid_s = np.linspace(*self._span_s, 1000)
            stretch.steer(np.interp(stretch.times_s, grid_s, self._curve(grid_s)))
            if limbs:  # it is the limbs' move that counts
                moved_hz = (
                    moved_hz
                    - (estimate.blend.glint_x + limbs.middle) * estimate.intervals.limb_hz[estimate.heard]
                )
            if np.sum((moved_hz / sigma_hz) ** 2) < 0.3:
                break
        return estimate

    def _measure(self, limbs: Limbs | None) -> Estimate | None:
        stretch = self._stretch
        x = stretch.periodogram.x
        glint = Glint.fit(stretch.periodogram, self._core, self._narrowest)
        model, use = (
            glint(x),
            _ramp(np.abs(x), self._core * (0.85 if limbs else 1), self._core * (0.7 if limbs else 0.8)),
        )
        gained = information(x, model, use)
        if gained * stretch.periodogram.cycles * glint.half_width**2 < 4:
            return None  # too faint to have a shape
        # An interval outlasts the filters' ringing, and keeps the error within their straight part.
        cycles = max(
            3 / glint.half_width, 10 / (gained * glint.half_width**2), 0.5 / limbs.softness if limbs else 0
        )
        duration_s = self._span_s[1] - self._span_s[0]
        count = min(
            max(stretch.periodogram.cycles / cycles, FEWEST_INTERVALS), duration_s / SHORTEST_INTERVAL_S
        )
        intervals = Intervals.of(stretch, max(int(count), 1))

        offsets = discriminate(stretch, intervals, model, use, self._noise)
        heard = (intervals.weight > 0.15 * np.quantile(intervals.weight, 0.9)) & (offsets.strength > 0.12)
        if heard.any():  # one far weaker than the rest falls outside the discriminator's straight part
            heard &= offsets.sigma < max(2 * float(np.median(offsets.sigma[heard])), 0.5 * glint.half_width)
        if heard.sum() < min(2, len(heard)):
            return None
        offsets = calibrated(offsets, heard)
        if limbs:
            blend = blended(offsets, self._limb_offsets(intervals, limbs, offsets), limbs.middle, heard)
        else:
            blend = glint_alone(offsets, TERRAIN_SIGMA)
        correction_hz = self._curve(intervals.times_s) + blend.x * intervals.limb_hz
        # The path stays on the glint, where its own filters work best.
        on_glint_hz = correction_hz + blend.glint_x * intervals.limb_hz
        sigma_hz = blend.sigma * intervals.limb_hz
        curve = smooth(
            intervals.times_s[heard], on_glint_hz[heard], sigma_hz[heard], self._span_s, self._degree
        )
        return Estimate(intervals, heard, correction_hz, blend, offsets.strength, curve, glint, limbs, None)

    def _limb_offsets(self, intervals: Intervals, limbs: Limbs, glint: Offsets) -> Offsets:
        x = self._stretch.periodogram.x
        away = np.abs(x - limbs.middle)
        use = _ramp(away, INNER + 0.05, INNER + 0.1) * _ramp(away, OUTER, OUTER - 0.05)
        # The glint's own fading says nothing about the limbs', so only a large change in it is passed on.
        strength = np.where(np.abs(np.log(glint.strength)) > 0.7, glint.strength, 1.0)
        offsets = discriminate(self._stretch, intervals, limbs(x), use, self._noise, strength, limbs.cushion)
        # The likelihood's curvature flatters an edge that rests on only a few independent values.
        values = limbs.softness * self._stretch.periodogram.cycles
        return replace(offsets, sigma=offsets.sigma * (1 + FEW_VALUES / values) ** 0.5)


def _ramp(x: Array, zero_at: float, one_at: float) -> Array:
    return np.asarray(np.sin(np.pi / 2 * np.clip((x - zero_at) / (one_at - zero_at), 0, 1)) ** 2)


def _doubted(estimate: Estimate, terrain_sigma: float, note: str) -> Estimate:
    blend = replace(estimate.blend, terrain_sigma=np.full(len(estimate.heard), terrain_sigma))
    return replace(estimate, blend=blend, note=note)
