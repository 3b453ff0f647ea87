"""Alternately fitting the echo's shape and correcting its path, until the spectrum is sharp."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Mask
from moonfix.model.line_shape import TERRAIN_SIGMA

from .combining import CombinedEstimate, calibrated, combine, peak_alone
from .limbs import INNER, OUTER, SEEN_CHI2, Limbs, evidence, fit_limbs
from .segment import ResampledSegment
from .shape import SpecularPeak
from .smoothing import Curve, smooth
from .whittle import Intervals, Offsets, discriminate, information

SHORTEST_INTERVAL_S = 8.0  # longer than a keying period; by trial
FEWEST_INTERVALS = 8  # in a segment, so that a fit has residuals
_PEAK_ROUNDS, _LIMB_ROUNDS = 3, 6  # at most; by trial
SPECULAR_CORE = 0.85  # where limbs may show, the peak is fitted inside this
FEW_VALUES = 3.0  # from simulations of 500 to 2000 cycles
_BRIGHT = 1000.0  # a peak this far above the noise, or above its own shoulders, should show its limbs
_LONG_ENOUGH = 600.0  # cycles: fewer do not resolve them
_PAIRED = 0.05  # limbs: how nearly two edges must be the expected distance apart; by trial
_LONE_EDGE = 5  # times the evidence that one of a pair needs; by trial
_ONE_EDGE_TERRAINS = 2  # times the terrain's sigma, for an antenna's pointing; a guess
_NO_EDGE_TERRAINS = 4  # the same, when neither edge is seen
_LOPSIDED_TERRAINS = 6  # simulated beams that made the spectrum lopsided pulled it by 2 to 13
_SHOULDERS = (0.6, 0.9)  # limbs: where the disc's rim shows
_BEYOND = (1.05, OUTER)  # limbs: where only noise does
_SETTLED_CHI2 = 0.3  # a round that moves the path less is the last; by trial
_LONE_TAPER = 0.8  # of the core: with no limbs, the weight tapers from here to the core's edge
_CORE_TAPER = (0.85, 0.7)  # of the core: where the peak's weight is 0, and where it is 1; by trial
_SHAPE_SNR = 4  # the segment must locate the peak within half of its half width
_RINGING = 3  # an interval's least length, in reciprocal half widths; by trial
_INTERVAL_SNR = 10  # an interval must locate the peak within a third of its half width
_EDGE_RINGING = 0.5  # in reciprocal softnesses; by trial
_LEAST_DUTY = 0.15  # of the time that a full interval has; by trial
_FULL_QUANTILE = 0.9  # which interval counts as full
_LEAST_STRENGTH = 0.12  # of the segment's mean; by trial
_LIMB_TAPER = 0.05  # limbs: the length of each ramp of the edges' weight
_LARGE_CHANGE = 0.7  # in the logarithm of the strength: 3 dB

NO_EDGES = (
    "The echo is strong but shows no limbs, as with a beam narrower than the Moon or an unsteady "
    "oscillator; its centroid was used, and the ellipse widened for pointing."
)
ONE_EDGE = (
    "Only one limb of the Moon shows, so an antenna is probably pointed off centre; the centroid was "
    "used, and the ellipse widened."
)
LOPSIDED = (
    "One side of the echo is much brighter than the other, so a narrow beam is probably pointed off centre; "
    "the centroid was used, and the ellipse widened."
)


@dataclass(frozen=True, slots=True)
class Estimate:
    """Corrections to the first path, for the intervals in which the echo was `valid`."""

    intervals: Intervals
    valid: Mask
    correction_hz: Array
    combined: CombinedEstimate
    strength: Array
    curve: Curve
    peak: SpecularPeak
    limbs: Limbs | None
    note: str | None


class Estimator:
    """Fits one segment. `reach`, `narrowest` and `noise` are in its units; `degree` is the path's lowest."""

    def __init__(
        self,
        segment: ResampledSegment,
        reach: float,
        narrowest: float,
        noise: float,
        degree: int,
        seek_limbs: bool,
    ) -> None:
        self._segment, self._narrowest, self._noise, self._degree = segment, narrowest, noise, degree
        self._seek_limbs, self._core = seek_limbs, SPECULAR_CORE if seek_limbs else reach
        self._span_s = (float(segment.times_s[0]), float(segment.times_s[-1]))
        self._curve = Curve(self._span_s, 0, np.zeros(1), np.zeros((1, 1)))

    def run(self) -> Estimate | None:
        estimate = self._converge(None, _PEAK_ROUNDS)
        if estimate is None or not self._seek_limbs:
            return estimate
        (low_at, low_chi2), (high_at, high_chi2) = (
            evidence(self._segment.periodogram, side, self._segment.blur) for side in (-1, 1)
        )
        # Two edges just as far apart as the limbs must be confirm each other.
        paired = abs(low_at + high_at - 2) < _PAIRED and low_chi2 + high_chi2 > SEEN_CHI2
        if min(low_chi2, high_chi2) > (0 if paired else SEEN_CHI2):
            return self._converge(((high_at - low_at) / 2, (high_at + low_at) / 2), _LIMB_ROUNDS) or estimate
        if max(low_chi2, high_chi2) > _LONE_EDGE * SEEN_CHI2:
            off = abs((low_at if low_chi2 > high_chi2 else high_at) - 1)
            return _widened(estimate, float(np.hypot(off, _ONE_EDGE_TERRAINS * TERRAIN_SIGMA)), ONE_EDGE)
        if (
            estimate.peak.amounts.sum() > _BRIGHT * min(self._noise, self._shoulders())
            and self._segment.periodogram.cycles > _LONG_ENOUGH
        ):
            return _widened(estimate, _NO_EDGE_TERRAINS * TERRAIN_SIGMA, NO_EDGES)
        return estimate

    def _shoulders(self) -> float:
        """Return a three-sigma upper bound on the echo's density between its peak and its limbs."""
        spectrum, spans = self._segment.periodogram, np.array([_SHOULDERS, _BEYOND])
        levels = np.array([spectrum.binned(span)[0] + spectrum.binned(-span)[0] for span in spans]) / 2
        sigma = np.sqrt(np.sum(levels**2 / (2 * np.diff(spans)[:, 0] * spectrum.cycles)))
        return float(max(levels[0] - levels[1], 0) + 3 * sigma)

    def _converge(self, limbs_near: tuple[float, float] | None, rounds: int) -> Estimate | None:
        """Refit until the path settles. `limbs_near` is a guess at the limbs' middle and half width."""
        segment, estimate = self._segment, None
        for _ in range(rounds):
            limbs = fit_limbs(segment.periodogram, *limbs_near, segment.blur) if limbs_near else None
            estimate = self._measure(limbs)
            if estimate is None:
                return None
            limbs_near = (-estimate.combined.peak_x, limbs.half_width) if limbs else None
            times_s = estimate.intervals.times_s[estimate.valid]
            moved_hz = estimate.curve(times_s) - self._curve(times_s)
            sigma_hz = (estimate.combined.sigma * estimate.intervals.limb_hz)[estimate.valid]
            self._curve = estimate.curve
            grid_s = np.linspace(*self._span_s, 1000)
            segment.steer(np.interp(segment.times_s, grid_s, self._curve(grid_s)))
            if limbs:  # convergence is judged by how far the limbs moved
                moved_hz = (
                    moved_hz
                    - (estimate.combined.peak_x + limbs.middle) * estimate.intervals.limb_hz[estimate.valid]
                )
            if np.sum((moved_hz / sigma_hz) ** 2) < _SETTLED_CHI2:
                break
        return estimate

    def _measure(self, limbs: Limbs | None) -> Estimate | None:
        segment = self._segment
        x = segment.periodogram.x
        peak = SpecularPeak.fit(segment.periodogram, self._core, self._narrowest)
        model, use = (
            peak(x),
            _ramp(
                np.abs(x),
                self._core * (_CORE_TAPER[0] if limbs else 1),
                self._core * (_CORE_TAPER[1] if limbs else _LONE_TAPER),
            ),
        )
        gained = information(x, model, use)
        if gained * segment.periodogram.cycles * peak.half_width**2 < _SHAPE_SNR:
            return None  # too faint to have a shape
        # An interval must outlast the filters' ringing, and keep the error within their linear range.
        cycles = max(
            _RINGING / peak.half_width,
            _INTERVAL_SNR / (gained * peak.half_width**2),
            _EDGE_RINGING / limbs.softness if limbs else 0,
        )
        duration_s = self._span_s[1] - self._span_s[0]
        count = min(
            max(segment.periodogram.cycles / cycles, FEWEST_INTERVALS), duration_s / SHORTEST_INTERVAL_S
        )
        intervals = Intervals.of(segment, max(int(count), 1))

        offsets = discriminate(segment, intervals, model, use, self._noise)
        valid = (intervals.weight > _LEAST_DUTY * np.quantile(intervals.weight, _FULL_QUANTILE)) & (
            offsets.strength > _LEAST_STRENGTH
        )
        if valid.any():  # a very weak interval falls outside the discriminator's linear range
            valid &= offsets.sigma < max(2 * float(np.median(offsets.sigma[valid])), 0.5 * peak.half_width)
        if valid.sum() < min(2, len(valid)):
            return None
        offsets = calibrated(offsets, valid)
        if limbs:
            combined = combine(offsets, self._limb_offsets(intervals, limbs, offsets), limbs, valid)
        else:
            combined = peak_alone(offsets, TERRAIN_SIGMA)
        correction_hz = self._curve(intervals.times_s) + combined.x * intervals.limb_hz
        # The path stays on the peak, where its own filters work best.
        on_peak_hz = correction_hz + combined.peak_x * intervals.limb_hz
        sigma_hz = combined.sigma * intervals.limb_hz
        curve = smooth(
            intervals.times_s[valid], on_peak_hz[valid], sigma_hz[valid], self._span_s, self._degree
        )
        return Estimate(intervals, valid, correction_hz, combined, offsets.strength, curve, peak, limbs, None)

    def _limb_offsets(self, intervals: Intervals, limbs: Limbs, peak: Offsets) -> Offsets:
        x = self._segment.periodogram.x
        away = np.abs(x - limbs.middle)
        use = _ramp(away, INNER + _LIMB_TAPER, INNER + 2 * _LIMB_TAPER) * _ramp(
            away, OUTER, OUTER - _LIMB_TAPER
        )
        # The peak's own fading says nothing about the limbs', so only a large change in it is passed on.
        strength = np.where(np.abs(np.log(peak.strength)) > _LARGE_CHANGE, peak.strength, 1.0)
        offsets = discriminate(
            self._segment, intervals, limbs(x), use, self._noise, strength, limbs.added_floor
        )
        # The likelihood's curvature understates the sigma of an edge with only a few independent values.
        values = limbs.softness * self._segment.periodogram.cycles
        return replace(offsets, sigma=offsets.sigma * (1 + FEW_VALUES / values) ** 0.5)


def off_centre(estimate: Estimate) -> Estimate:
    """Widen the error for a lopsided spectrum, unless a limb was seen: limbs do not depend on pointing."""
    if estimate.limbs or estimate.note == ONE_EDGE:
        return estimate
    return _widened(estimate, _LOPSIDED_TERRAINS * TERRAIN_SIGMA, LOPSIDED)


def _ramp(x: Array, zero_at: float, one_at: float) -> Array:
    return np.asarray(np.sin(np.pi / 2 * np.clip((x - zero_at) / (one_at - zero_at), 0, 1)) ** 2)


def _widened(estimate: Estimate, terrain_sigma: float, note: str) -> Estimate:
    combined = replace(estimate.combined, terrain_sigma=np.full(len(estimate.valid), terrain_sigma))
    return replace(estimate, combined=combined, note=note)
