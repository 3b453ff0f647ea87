"""Measuring one segment of the narrow band again, along a Doppler model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Mask

from ..dsp.averages import median
from ..dsp.spectrogram import dechirped
from ..front_end.rate_plan import RatePlan
from ..reference.clock import SampleClock
from ..types import DopplerModel, EchoSpectrum, RawObservable, Samples, Spur
from .estimator import Estimate, Estimator, off_centre
from .gating import echo_present
from .interference import LINE_PULL_LIMBS, disagreement_hz, holds_a_line, is_lopsided, speckle
from .limbs import OUTER
from .neighbour import lasting_spectrum, neighbour_hz
from .segment import ResampledSegment, integral, typical_run
from .smoothing import smooth

_GRID_S = 2.0  # the path is tabulated this finely
_DEGREE_AFTER_S = (120, 900, 2400)  # with no model, the path gains a degree after each; by trial
_FLANK_LIMBS = 1.2  # the noise is read beyond this many limbs
_LEAST_FLANK_HZ = 4.0  # and beyond keying's sidebands; by trial
_FLANK_SHARE = 0.7  # but from no further out than this share of the passband
_SPUR_LIMBS = 1.4  # a spur within this many limbs spoils the echo
_LEAST_CORE_HZ = 1.5  # the width of a pulse of 0.7 s
_LEAST_CLEAR = 0.5  # share of the time; by trial
_GATE_HALF_WIDTHS = 3  # a line further out than this does not reach the tracker; by trial
_SHORTEST_S = 4  # of echo; less is not worth refining
_PULSE_REACH = 2.5  # a pulse's sidebands that are kept, in reciprocal lengths; by trial
_BAND_REACH = 1.2  # of the passband: the filter has not fallen far by here
SHARP_PULSE = 0.07  # limbs: a wider pulse spectrum hides the edges; by trial
_SHORT_PULSE = 0.01  # limbs: beyond this, the peak would leak over the edges unless each pulse is windowed
PULSE_SIGMA = 0.35  # the sigma of a Gaussian fit to a pulse's spectrum, in reciprocal lengths
_NARROWEST = 0.01  # limbs: no lunar peak is narrower
_NOISE_SPAN = (0.88, 0.98)  # of the reach: where the noise is read again
_NOISE_SLACK = 1.3  # that value may be low by chance; by trial
_SPREAD_RANGE = 8  # the resampling's greatest ratio; by trial
_LIMB_HALF_WIDTHS = 6  # with no model, the limb is put this many half widths out
_WINDOW_LOSS = 4  # in averaging, through the window and the quantile of `lasting_spectrum`
_POWER_LIMBS = 1.05  # the echo's power is summed out to here


@dataclass(frozen=True, slots=True)
class Refined:
    """The outcome for one segment. Without a spectrum, the observables are still the tracker's."""

    observables: list[RawObservable]
    spectrum: EchoSpectrum | None = None
    note: str | None = None
    pull_hz: float = 0.0  # how far a birdie may have moved its rows
    own_sigma_hz: float = 0.0  # an error that its rows share, and that their sigmas leave out
    centroid_sigma: float | None = None  # how far terrain and pointing may pull its centroids, in limbs
    terrain_left: float = 0.0  # the sigma of terrain's remaining pull, in limbs, if limbs were measured
    peak_hz_per_limb: float = 0.0  # how far such a pull moves the rows
    terrain_removed: bool = False
    neighbour_hz: float | None = None  # how far away a second signal keeps pace with the echo
    comb_hz: float | None = None  # the spacing, where the echo is only one tooth of a comb

    @classmethod
    def of(
        cls,
        rows: list[RawObservable],
        estimate: Estimate,
        segment: ResampledSegment,
        reach: float,
        noise: float,
    ) -> Refined:
        combined, limb_hz = estimate.combined, estimate.intervals.limb_hz
        return cls(
            rows,
            _spectrum(estimate, segment, reach, noise),
            estimate.note,
            own_sigma_hz=median((combined.own_sigma * limb_hz)[estimate.valid]),
            terrain_left=combined.pull_left,
            peak_hz_per_limb=median((combined.peak_share * limb_hz)[estimate.valid]),
            terrain_removed=combined.pull_removed,
        )


class SegmentRefiner:
    """Removes the Doppler path from a segment, finds where the echo is present, and runs the estimator."""

    def __init__(
        self,
        narrow: Samples,
        times_s: Array,
        first: list[RawObservable],
        spurs: list[Spur],
        plan: RatePlan,
        clock: SampleClock,
    ) -> None:
        self._valid: Mask = np.isfinite(narrow)
        self._narrow = np.where(self._valid, narrow, 0) / np.sqrt(np.float32(first[-1].noise_density))
        self._times_s, self._first, self._spurs = times_s, first, spurs
        self._plan, self._clock = plan, clock
        self._grid_s = np.linspace(times_s[0], times_s[-1], int((times_s[-1] - times_s[0]) / _GRID_S) + 3)
        self._noise = float(np.median([each.noise_density for each in first])) / first[-1].noise_density
        powers = [each.cn0_hz * each.noise_density for each in first]
        self._usual_power = float(np.quantile(powers, 0.75)) / first[-1].noise_density
        self._half_width_hz = max(float(np.median([each.spread_hz for each in first])) / 2, plan.bin_hz / 2)

    def along(self, doppler_model: DopplerModel | None) -> Refined:
        plan, grid_s, times_s = self._plan, self._grid_s, self._times_s
        rate_hz = plan.narrow_rate_hz
        degree = (
            1 if doppler_model else 1 + sum(grid_s[-1] - grid_s[0] > longer_s for longer_s in _DEGREE_AFTER_S)
        )
        path_hz, limb_hz = self._first_path(doppler_model, degree)
        steered = dechirped(self._narrow, integral(np.interp(times_s, grid_s, path_hz), 1 / rate_hz))

        widest_hz = float(limb_hz.max())
        flank_hz = (
            min(max(_FLANK_LIMBS * widest_hz, _LEAST_FLANK_HZ), _FLANK_SHARE * plan.passband_hz),
            plan.passband_hz,
        )
        clear = self._valid & self._clear_of_spurs(path_hz, np.maximum(_SPUR_LIMBS * limb_hz, _LEAST_CORE_HZ))
        present = echo_present(
            steered * clear,
            clear,
            rate_hz,
            self._usual_power,
            max(2 * self._half_width_hz, _LEAST_CORE_HZ),
            flank_hz,
        )
        unrefined = Refined(self._first)
        if clear.sum() < _LEAST_CLEAR * self._valid.sum():  # then the tracker's rows lie beside a line
            unrefined = Refined(self._first, pull_hz=min(widest_hz, _GATE_HALF_WIDTHS * self._half_width_hz))
        if present.sum() < _SHORTEST_S * rate_hz:
            return unrefined
        # Short pulses widen the spectrum beyond the limbs, and blur the edges away.
        pulse_hz = rate_hz / typical_run(present)
        reach = min(
            max(OUTER, _PULSE_REACH * pulse_hz / widest_hz), _BAND_REACH * plan.passband_hz / widest_hz
        )
        seek_limbs = doppler_model is not None and pulse_hz < SHARP_PULSE * widest_hz and reach >= OUTER
        pulsed = seek_limbs and pulse_hz > _SHORT_PULSE * widest_hz
        segment = ResampledSegment(
            steered, present, times_s, np.interp(times_s, grid_s, limb_hz), reach, pulsed
        )
        narrowest = max(PULSE_SIGMA * pulse_hz / float(limb_hz.mean()), _NARROWEST)
        # The tracker's noise includes what a strong echo spills in a short spectrum.
        beyond = np.array(_NOISE_SPAN) * reach
        self._noise = min(
            self._noise,
            *(_NOISE_SLACK * float(segment.periodogram.binned(side * beyond)[0]) for side in (-1, 1)),
        )
        estimate = Estimator(segment, reach, narrowest, self._noise, degree, seek_limbs).run()
        if estimate is None or estimate.valid.sum() < min(len(self._first), 5) - 1:
            return unrefined
        line_pull_hz = 0.0
        if doppler_model:
            power = speckle(segment, estimate.peak, float(limb_hz.mean()) / pulse_hz)
            estimate = off_centre(estimate) if is_lopsided(power) else estimate
            line_pull_hz = LINE_PULL_LIMBS * widest_hz * holds_a_line(power)
        rows = observables(
            estimate,
            segment,
            reach,
            (grid_s, path_hz),
            (self._noise, self._first[-1].noise_density),
            doppler_model is not None,
        )
        pull_hz = max(disagreement_hz(self._first, rows, widest_hz), line_pull_hz)
        beside = lasting_spectrum(steered * present, rate_hz, plan.passband_hz)
        duty = float(present.mean()) / _WINDOW_LOSS
        return replace(
            Refined.of(rows, estimate, segment, reach, self._noise),
            pull_hz=pull_hz,
            centroid_sigma=float(estimate.combined.terrain_sigma[0])
            if doppler_model and not estimate.limbs
            else None,
            neighbour_hz=neighbour_hz(beside, 2 * self._half_width_hz, duty) if beside else None,
        )

    def _first_path(self, doppler_model: DopplerModel | None, degree: int) -> tuple[Array, Array]:
        """Return, on the time grid, a smooth path through the tracker's observables and the limb's shift."""
        grid_s, plan = self._grid_s, self._plan
        if doppler_model:
            model_hz, spread_hz = doppler_model(np.vectorize(self._clock.true_s)(grid_s))
            model_hz = model_hz / self._clock.true_hz_per_hz(grid_s[len(grid_s) // 2])
            # An echo wider than its model says, or a spread that all but stops, must not be filtered away.
            limb_hz = np.maximum(spread_hz / 2, max(spread_hz.max() / _SPREAD_RANGE, self._half_width_hz))
        else:
            model_hz = np.zeros(len(grid_s))
            limb_hz = np.full(
                len(grid_s), min(max(plan.limb_hz, 1.0), _LIMB_HALF_WIDTHS * self._half_width_hz)
            )
        times_s, doppler_hz, sigma_hz = np.array(
            [(r.time_s, r.doppler_hz, r.sigma_hz) for r in self._first]
        ).T
        left_hz = doppler_hz - np.interp(times_s, grid_s, model_hz)
        sigma_hz = np.maximum(sigma_hz, np.median(sigma_hz))
        return model_hz + smooth(times_s, left_hz, sigma_hz, (grid_s[0], grid_s[-1]), degree)(grid_s), limb_hz

    def _clear_of_spurs(self, path_hz: Array, reach_hz: Array) -> Mask:
        grid_s = self._grid_s
        carrier_at_hz = np.vectorize(self._clock.carrier_at_hz)(grid_s)
        crossed = np.zeros(len(grid_s), bool)
        for spur in self._spurs:
            if grid_s[0] - spur.lasts_s < spur.time_s < grid_s[-1] + spur.lasts_s:
                echo_hz = path_hz + carrier_at_hz * spur.unmixed
                near = (echo_hz > spur.low_hz - reach_hz) & (echo_hz < spur.high_hz + reach_hz)
                crossed |= near & (np.abs(grid_s - spur.time_s) < spur.lasts_s)
        return np.asarray(np.interp(self._times_s, grid_s, crossed) == 0)


def observables(
    estimate: Estimate,
    segment: ResampledSegment,
    reach: float,
    path: tuple[Array, Array],
    noise: tuple[float, float],
    modelled: bool,
) -> list[RawObservable]:
    """`path` is the first path's times and shifts. `noise` is the segment's, and what 1 stands for."""
    grid_s, path_hz = path
    valid, combined, limbs = estimate.valid, estimate.combined, estimate.limbs
    times_s, limb_hz = estimate.intervals.times_s[valid], estimate.intervals.limb_hz[valid]
    rate_hz_s, rate_sigma_hz_s = estimate.curve.rate(times_s)
    rate_hz_s = rate_hz_s + np.interp(times_s, grid_s, np.gradient(path_hz, grid_s))
    doppler_hz = np.interp(times_s, grid_s, path_hz) + estimate.correction_hz[valid]
    band = np.array([-1.0, 1.0]) * min(reach, _POWER_LIMBS if modelled and reach <= OUTER else reach)
    echo_over_noise = float(segment.periodogram.binned(band)[0] / noise[0] - 1) * 2 * band[1]
    width = 2 * (limbs or estimate.peak).half_width
    return [
        RawObservable(
            time_s=float(times_s[k]),
            interval_s=estimate.intervals.length_s,
            doppler_hz=float(doppler_hz[k]),
            sigma_hz=float(combined.sigma[valid][k] * limb_hz[k]),
            rate_hz_s=float(rate_hz_s[k]),
            rate_sigma_hz_s=float(rate_sigma_hz_s[k]),
            cn0_hz=float(echo_over_noise * estimate.strength[valid][k] * limb_hz[k]),
            noise_density=noise[0] * noise[1],
            spread_hz=float(width * limb_hz[k]),
            method="limbs" if limbs else "centroid",
            terrain_sigma_hz=float(combined.terrain_sigma[valid][k] * limb_hz[k]) if modelled else None,
        )
        for k in range(len(times_s))
    ]


def _spectrum(estimate: Estimate, segment: ResampledSegment, reach: float, noise: float) -> EchoSpectrum:
    limb_hz, limbs = float(segment.limb_hz.mean()), estimate.limbs
    bounds = np.linspace(-reach, reach, int(np.clip(segment.periodogram.cycles * reach / 8, 40, 600)))
    middle = limbs.middle if limbs else 0.0
    return EchoSpectrum(
        ((bounds[1:] + bounds[:-1]) / 2 - middle) * limb_hz,
        10 * np.log10(segment.periodogram.binned(bounds) / noise),
        (-limbs.half_width * limb_hz, limbs.half_width * limb_hz) if limbs else None,
        float(segment.times_s[-1] - segment.times_s[0]),
    )
