"""Following the echo from one interval to the next, in either direction of time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..acquisition.backlog import Backlog
from ..acquisition.search import Detection
from ..averages import median
from ..front_end import Decimator, lowpass
from ..oscillator import phasor
from ..rate_plan import NARROW_PASSBAND, RatePlan
from ..types import Array, Mask, RawObservable, Samples, Spur
from .coherent import CoherentEcho
from .discriminator import FrequencyDiscriminator, FrequencyError
from .kalman import DopplerKalmanFilter
from .spurs import SpurMap

SHORTEST_INTERVAL_S = 6.0
WANTED_SIGMAS = 6.0  # an interval is made long enough for the echo to stand out this far
HEARD_SIGMAS = 3.2
PATIENCE_S = 150.0  # a beacon may send its carrier only once in two minutes
PATIENCE_INTERVALS = 5
_INTRUDER = 40.0  # so many times the echo's usual strength is something else


@dataclass(frozen=True, slots=True)
class Interval:
    """What the tracker made of some rows."""

    rows: range
    narrow: Samples  # NaN where there is nothing to be had
    lines: list[Spur]
    observable: RawObservable | None
    steered: Samples  # against the tracking oscillator


class Tracker:
    """Cuts the narrow band out around the predicted path, and corrects the path by what it finds there."""

    def __init__(self, plan: RatePlan, backlog: Backlog, lines: SpurMap, found: Detection) -> None:
        self._plan, self._backlog, self._lines = plan, backlog, lines
        for_strength = min(
            (WANTED_SIGMAS / max(found.sigmas_per_row, 0.1)) ** 2, len(found.rows), backlog.capacity / 4
        )
        self.rows = math.ceil(max(SHORTEST_INTERVAL_S / plan.row_s, for_strength))
        self._interval_s = self.rows * plan.row_s
        self.kalman = DopplerKalmanFilter.from_detection(
            found, plan.carrier_hz, len(found.rows) * plan.row_s, self._interval_s
        )
        self._discriminator = FrequencyDiscriminator(plan, found.width_hz)
        self._coherent = CoherentEcho(plan.narrow_rate_hz, self._discriminator.width_hz)
        self._prototype = lowpass(plan.narrowing, NARROW_PASSBAND / plan.narrowing)
        self._filter = Decimator(plan.narrowing, self._prototype, 0.0)
        self._filter_hz = math.inf
        self._mean_density = np.zeros(len(self._discriminator.frequencies_hz))
        self._flanks = np.abs(self._discriminator.frequencies_hz) > min(
            1.05 * plan.limb_hz, 0.75 * plan.passband_hz
        )
        self._usual_peak = 0.0
        self._hits = self._misses = 0

    @property
    def lost(self) -> bool:
        patience = max(PATIENCE_S / self._interval_s, PATIENCE_INTERVALS)
        return self._misses > patience or self.kalman.sigma_hz > self._plan.passband_hz / 2

    def turn_round(self, kalman: DopplerKalmanFilter) -> None:
        self.kalman, self._misses = kalman, 0

    def follow(self, rows: range) -> Interval:
        plan, discriminator = self._plan, self._discriminator
        valid = np.concatenate([self._backlog.header(index).valid for index in rows])
        times_s = (rows.start * plan.narrow_row + np.arange(len(valid))) / plan.narrow_rate_hz
        middle_s = float(times_s[valid].mean() if valid.any() else times_s.mean())
        self.kalman = kalman = self.kalman.at(middle_s)
        narrow = self._narrow(rows) * valid
        steered = narrow * phasor(-kalman.cycles(times_s))

        carrier_at_hz = self._backlog.header(rows[len(rows) // 2]).carrier_hz
        lines = self._lines.near(middle_s, float(kalman.state[0]), carrier_at_hz)
        spoilt = self._spoilt(lines, carrier_at_hz, len(rows) * plan.row_s)
        observable = None
        if (
            valid.sum() >= 0.15 * self.rows * plan.narrow_row
            and not spoilt[np.abs(discriminator.frequencies_hz) < 2 * discriminator.width_hz].any()
        ):
            gate_hz = max(4 * kalman.sigma_hz, 2.5 * discriminator.width_hz)
            error = discriminator.look(steered, float(valid.mean()), gate_hz, spoilt, bool(lines))
            if error and self._hits >= 3 and error.peak_density > _INTRUDER * self._usual_peak:
                valid = np.zeros_like(valid)
            elif error and error.sigmas > HEARD_SIGMAS and error.peak_density > 0.003 * self._usual_peak:
                observable = self._read(error, steered, valid)
                steered = steered * phasor((kalman.state[0] - observable.doppler_hz) * (times_s - middle_s))
            self._misses = 0 if observable else self._misses + 1
        return Interval(rows, np.where(valid, narrow, np.complex64(np.nan)), lines, observable, steered)

    def _narrow(self, rows: range) -> Samples:
        plan, pieces = self._plan, []
        before = len(self._prototype) // 2
        for first_row in rows[::3]:
            count = min(3, rows.stop - first_row)
            center_hz = self.kalman.doppler_hz((first_row + count / 2) * plan.row_s)
            if abs(center_hz - self._filter_hz) > 0.01 * plan.narrow_rate_hz:
                self._filter.tune(center_hz / plan.rate_hz)
                self._filter_hz = center_hz
            first = first_row * plan.row - before
            run = self._backlog.samples(first, count * plan.row + before + self._filter.lookahead)
            pieces.append(self._filter.process(run, first)[0][: count * plan.narrow_row])
        return np.concatenate(pieces)

    def _spoilt(self, lines: list[Spur], carrier_at_hz: float, duration_s: float) -> Mask:
        """The frequencies, from the predicted path, that a steady line sweeps over."""
        echo_hz, rate_hz_s, _ = self.kalman.state
        frequencies_hz: Array = self._discriminator.frequencies_hz + echo_hz
        reach_hz = abs(rate_hz_s) * duration_s / 2 + self._plan.bin_hz
        spoilt = np.zeros(len(frequencies_hz), bool)
        for line in lines:
            at_hz = frequencies_hz + carrier_at_hz * line.unmixed
            margin_hz = reach_hz + line.skirt_hz
            spoilt |= (at_hz > line.low_hz - margin_hz) & (at_hz < line.high_hz + margin_hz)
        return spoilt

    def _read(self, error: FrequencyError, steered: Samples, valid: Mask) -> RawObservable:
        discriminator, predicted = self._discriminator, self.kalman
        self._hits += 1
        share = max(1 / self._hits, 0.1)
        self._usual_peak += share * (error.peak_density - self._usual_peak)
        self._mean_density += share * (error.density - self._mean_density)
        noise = max(median(self._mean_density[self._flanks]), 1e-9 * self._usual_peak)
        power = float((error.density[~self._flanks] - noise).sum()) * discriminator.step_hz
        power = max(power, error.peak_density * 2.5 * discriminator.width_hz)

        by_phase = self._coherent.measure(steered, valid, error.offset_hz, noise)
        offset_hz = by_phase[0] if by_phase else error.offset_hz
        self.kalman = kalman = predicted.corrected(offset_hz, 0.02 * discriminator.width_hz)
        spread_hz = discriminator.half_power_width_hz(self._mean_density - noise)
        observable = RawObservable(
            time_s=predicted.time_s,
            interval_s=len(steered) / self._plan.narrow_rate_hz,
            doppler_hz=float(predicted.state[0]) + offset_hz,
            # A fade lets the noise in, so a weak interval is worth less than the usual scatter says.
            sigma_hz=max(kalman.scatter_hz, 0.7 * discriminator.width_hz / error.sigmas),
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
