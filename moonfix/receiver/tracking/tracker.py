"""Following the echo from one interval to the next, in either direction of time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Mask

from ..acquisition.backlog import Backlog
from ..acquisition.search import Detection
from ..dsp.averages import median
from ..dsp.discriminator import FrequencyError
from ..dsp.spectrogram import LEAST_FLOOR, dechirped
from ..front_end.decimator import Decimator
from ..front_end.filters import lowpass
from ..front_end.rate_plan import NARROW_PASSBAND, RatePlan
from ..types import Envelope, RawObservable, Samples, Spur
from .coherent import CoherentEcho
from .kalman import DopplerKalmanFilter

SpursNear = Callable[[float, float, float], list[Spur]]  # of the time, the shift and where the carrier lies

SHORTEST_INTERVAL_S = 6.0  # longer than a radar's or an own echo's keying period
WANTED_SIGMAS = 6.0  # an interval is made long enough for the echo to stand out this far
PRESENT_SIGMAS = 3.2  # noise passes this in about one gate of 300
PATIENCE_S = 150.0  # a beacon may send its carrier only once in two minutes
PATIENCE_INTERVALS = 5  # for a faint echo, whose intervals are long; by trial
_INTRUDER = 40.0  # a peak this many times the echo's usual strength is interference
_FAINTEST_SIGMAS = 0.1  # per frame; it only keeps the division finite
_FLANK_LIMBS = 1.05  # the noise is read beyond this many limbs
_FLANK_SHARE = 0.75  # or beyond this share of the passband
_LEAST_VALID = 0.15  # share of an interval's samples; by trial
_GATE_SIGMAS = 4  # of the prediction; by trial
_GATE_WIDTHS = 2.5  # and no less than this many of the echo's widths
_SETTLED_HITS = 3  # after so many, the echo's usual strength is known
_GHOST = 0.003  # so small a share of the usual strength is leakage; by trial
_TUNED_FRAMES = 3  # the narrow filter is tuned once in so many
_RETUNE_SHARE = 0.01  # of the narrow rate: a smaller move is not worth new taps
_NEWEST_SHARE = 0.1  # in the running means: a memory of 10 intervals; by trial
_BELL_AREA = 2.5  # √(2π)
_LEAST_SCATTER = 0.02  # of the echo's width; by trial
_NOISE_WIDTHS = 0.7  # the error that noise gives a peak one sigma high, in widths; by trial


@dataclass(frozen=True, slots=True)
class Interval:
    """The tracker's output for one interval of consecutive frames."""

    frames: range
    narrow: Samples  # NaN where the samples are invalid or hold interference
    spurs: list[Spur]
    observable: RawObservable | None
    envelope: Envelope | None
    steered: Samples  # the narrow band mixed against the tracking oscillator


class Tracker:
    """Cuts the narrow band out around the predicted path, and corrects the path by what it finds there."""

    def __init__(self, plan: RatePlan, backlog: Backlog, spurs: SpursNear, found: Detection) -> None:
        self._plan, self._backlog, self._spurs = plan, backlog, spurs
        for_strength = min(
            (WANTED_SIGMAS / max(found.sigmas_per_frame, _FAINTEST_SIGMAS)) ** 2,
            len(found.frames),
            backlog.capacity / 4,
        )
        self.frames = math.ceil(max(SHORTEST_INTERVAL_S / plan.frame_s, for_strength))
        self._interval_s = self.frames * plan.frame_s
        self.kalman = DopplerKalmanFilter.from_detection(
            found, plan.carrier_hz, len(found.frames) * plan.frame_s, self._interval_s
        )
        self._discriminator = plan.discriminator(found.width_hz)
        self._coherent = CoherentEcho(plan.narrow_rate_hz, self._discriminator.width_hz)
        self._prototype = lowpass(plan.narrowing, NARROW_PASSBAND / plan.narrowing)
        self._filter = Decimator(plan.narrowing, self._prototype, 0.0)
        self._filter_hz = math.inf
        self._mean_density = np.zeros(len(self._discriminator.frequencies_hz))
        self._flanks = np.abs(self._discriminator.frequencies_hz) > min(
            _FLANK_LIMBS * plan.limb_hz, _FLANK_SHARE * plan.passband_hz
        )
        self._usual_peak = self.usual_cn0_hz = 0.0
        self._hits = self._misses = 0

    @property
    def ran_away(self) -> bool:
        """True if the tracked signal drifts faster than any echo can."""
        sigma_hz_s = math.sqrt(self.kalman.covariance[1, 1])
        return bool(abs(self.kalman.state[1]) > self._plan.fastest_hz_s + sigma_hz_s)

    @property
    def lost(self) -> bool:
        patience = max(PATIENCE_S / self._interval_s, PATIENCE_INTERVALS)
        return self._misses > patience or self.kalman.sigma_hz > self._plan.passband_hz / 2 or self.ran_away

    def turn_round(self, kalman: DopplerKalmanFilter) -> None:
        self.kalman, self._misses = kalman, 0

    def follow(self, frames: range) -> Interval:
        plan, discriminator = self._plan, self._discriminator
        valid = np.concatenate([self._backlog.header(index).valid for index in frames])
        times_s = (frames.start * plan.narrow_frame_size + np.arange(len(valid))) / plan.narrow_rate_hz
        middle_s = float(times_s[valid].mean() if valid.any() else times_s.mean())
        self.kalman = kalman = self.kalman.at(middle_s)
        narrow = self._narrow(frames) * valid
        steered = dechirped(narrow, kalman.cycles(times_s))

        carrier_at_hz = self._backlog.header(frames[len(frames) // 2]).carrier_hz
        spurs = self._spurs(middle_s, float(kalman.state[0]), carrier_at_hz)
        spoilt = self._spoilt(spurs, carrier_at_hz, len(frames) * plan.frame_s)
        observable = envelope = None
        if (
            valid.sum() >= _LEAST_VALID * self.frames * plan.narrow_frame_size
            and not spoilt[np.abs(discriminator.frequencies_hz) < 2 * discriminator.width_hz].any()
        ):
            gate_hz = max(_GATE_SIGMAS * kalman.sigma_hz, _GATE_WIDTHS * discriminator.width_hz)
            error = discriminator.measure(steered, float(valid.mean()), gate_hz, spoilt, bool(spurs))
            if error and self._hits >= _SETTLED_HITS and error.peak_density > _INTRUDER * self._usual_peak:
                valid = np.zeros_like(valid)
            elif error and error.sigmas > PRESENT_SIGMAS and error.peak_density > _GHOST * self._usual_peak:
                observable = self._observe(error, steered, valid)
                steered = dechirped(steered, (observable.doppler_hz - kalman.state[0]) * (times_s - middle_s))
                envelope = self._envelope(steered, valid, observable.noise_density)
            self._misses = 0 if observable else self._misses + 1
        return Interval(
            frames, np.where(valid, narrow, np.complex64(np.nan)), spurs, observable, envelope, steered
        )

    def _envelope(self, steered: Samples, valid: Mask, noise_density: float) -> Envelope:
        """Return the power's moments in a filter two bins wide: wider than a wobbling tone, not an echo."""
        rate_hz = self._plan.narrow_rate_hz
        size = max(round(rate_hz / self._plan.bin_hz) // 2, 1)
        count = len(steered) // size
        sums = steered[: count * size].reshape(count, size).sum(axis=1, dtype=np.complex128)
        whole = valid[: count * size].reshape(count, size).all(axis=1)
        power = np.abs(sums[whole]) ** 2 / (noise_density * rate_hz * size)
        values = max(len(power), 1)
        return Envelope(len(power), float(power.sum()) / values, float(power @ power) / values, noise_density)

    def _narrow(self, frames: range) -> Samples:
        plan, pieces = self._plan, []
        before = len(self._prototype) // 2
        for first_frame in frames[::_TUNED_FRAMES]:
            count = min(_TUNED_FRAMES, frames.stop - first_frame)
            center_hz = self.kalman.doppler_hz((first_frame + count / 2) * plan.frame_s)
            if abs(center_hz - self._filter_hz) > _RETUNE_SHARE * plan.narrow_rate_hz:
                self._filter.tune(center_hz / plan.rate_hz)
                self._filter_hz = center_hz
            first = first_frame * plan.frame_size - before
            run = self._backlog.samples(first, count * plan.frame_size + before + self._filter.lookahead)
            pieces.append(self._filter.process(run, first)[0][: count * plan.narrow_frame_size])
        return np.concatenate(pieces)

    def _spoilt(self, spurs: list[Spur], carrier_at_hz: float, duration_s: float) -> Mask:
        """Mark the offsets from the predicted path that a spur sweeps over during the interval."""
        echo_hz, rate_hz_s, _ = self.kalman.state
        frequencies_hz: Array = self._discriminator.frequencies_hz + echo_hz
        reach_hz = abs(rate_hz_s) * duration_s / 2 + self._plan.bin_hz
        spoilt = np.zeros(len(frequencies_hz), bool)
        for spur in spurs:
            at_hz = frequencies_hz + carrier_at_hz * spur.unmixed
            margin_hz = reach_hz + spur.skirt_hz
            spoilt |= (at_hz > spur.low_hz - margin_hz) & (at_hz < spur.high_hz + margin_hz)
        return spoilt

    def _observe(self, error: FrequencyError, steered: Samples, valid: Mask) -> RawObservable:
        discriminator, predicted = self._discriminator, self.kalman
        self._hits += 1
        share = max(1 / self._hits, _NEWEST_SHARE)
        self._usual_peak += share * (error.peak_density - self._usual_peak)
        self._mean_density += share * (error.density - self._mean_density)
        noise = max(median(self._mean_density[self._flanks]), LEAST_FLOOR * self._usual_peak)
        power = float((error.density[~self._flanks] - noise).sum()) * discriminator.step_hz
        power = max(power, error.peak_density * _BELL_AREA * discriminator.width_hz)
        self.usual_cn0_hz += share * (power / noise - self.usual_cn0_hz)

        by_phase = self._coherent.measure(steered, valid, error.offset_hz, noise)
        offset_hz = by_phase[0] if by_phase else error.offset_hz
        self.kalman = kalman = predicted.corrected(offset_hz, _LEAST_SCATTER * discriminator.width_hz)
        spread_hz = discriminator.half_power_width_hz(self._mean_density - noise)
        observable = RawObservable(
            time_s=predicted.time_s,
            interval_s=len(steered) / self._plan.narrow_rate_hz,
            doppler_hz=float(predicted.state[0]) + offset_hz,
            # A fade lets the noise in, so a weak interval is worth less than the usual scatter says.
            sigma_hz=max(kalman.scatter_hz, _NOISE_WIDTHS * discriminator.width_hz / error.sigmas),
            rate_hz_s=float(kalman.state[1]),
            rate_sigma_hz_s=math.sqrt(kalman.covariance[1, 1]),
            cn0_hz=power / noise,
            noise_density=noise,
            spread_hz=spread_hz,
            method="centroid",
        )
        return (
            replace(observable, sigma_hz=by_phase[1], spread_hz=0.0, method="phase")
            if by_phase
            else observable
        )
