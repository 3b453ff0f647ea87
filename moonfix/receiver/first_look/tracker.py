"""Following the echo from one interval to the next, in either direction of time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..averages import median
from ..front_end import Decimator, lowpass
from ..layout import NARROW_PASSBAND, Layout
from ..oscillator import phasor
from ..types import Array, Line, Mask, Reading, Samples
from .backlog import Backlog
from .coherent import CoherentEcho
from .flywheel import Flywheel
from .glance import Glance, Glancer
from .lines import LineMap
from .search import Detection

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
    lines: list[Line]
    reading: Reading | None
    steered: Samples  # against the tracking oscillator


class Tracker:
    """Cuts the narrow band out around the predicted path, and corrects the path by what it finds there."""

    def __init__(self, layout: Layout, backlog: Backlog, lines: LineMap, found: Detection) -> None:
        self._layout, self._backlog, self._lines = layout, backlog, lines
        for_strength = min(
            (WANTED_SIGMAS / max(found.sigmas_per_row, 0.1)) ** 2, len(found.rows), backlog.capacity / 4
        )
        self.rows = math.ceil(max(SHORTEST_INTERVAL_S / layout.row_s, for_strength))
        self._interval_s = self.rows * layout.row_s
        self.flywheel = Flywheel.from_detection(
            found, layout.carrier_hz, len(found.rows) * layout.row_s, self._interval_s
        )
        self._glancer = Glancer(layout, found.width_hz)
        self._coherent = CoherentEcho(layout.narrow_rate_hz, self._glancer.width_hz)
        self._prototype = lowpass(layout.narrowing, NARROW_PASSBAND / layout.narrowing)
        self._filter = Decimator(layout.narrowing, self._prototype, 0.0)
        self._filter_hz = math.inf
        self._mean_density = np.zeros(len(self._glancer.frequencies_hz))
        self._flanks = np.abs(self._glancer.frequencies_hz) > min(
            1.05 * layout.limb_hz, 0.75 * layout.passband_hz
        )
        self._usual_peak = 0.0
        self._hits = self._misses = 0

    @property
    def lost(self) -> bool:
        patience = max(PATIENCE_S / self._interval_s, PATIENCE_INTERVALS)
        return self._misses > patience or self.flywheel.sigma_hz > self._layout.passband_hz / 2

    def turn_round(self, flywheel: Flywheel) -> None:
        self.flywheel, self._misses = flywheel, 0

    def follow(self, rows: range) -> Interval:
        layout, glancer = self._layout, self._glancer
        valid = np.concatenate([self._backlog.header(index).valid for index in rows])
        times_s = (rows.start * layout.narrow_row + np.arange(len(valid))) / layout.narrow_rate_hz
        middle_s = float(times_s[valid].mean() if valid.any() else times_s.mean())
        self.flywheel = flywheel = self.flywheel.at(middle_s)
        narrow = self._narrow(rows) * valid
        steered = narrow * phasor(-flywheel.cycles(times_s))

        carrier_at_hz = self._backlog.header(rows[len(rows) // 2]).carrier_hz
        lines = self._lines.near(middle_s, float(flywheel.state[0]), carrier_at_hz)
        spoilt = self._spoilt(lines, carrier_at_hz, len(rows) * layout.row_s)
        reading = None
        if (
            valid.sum() >= 0.15 * self.rows * layout.narrow_row
            and not spoilt[np.abs(glancer.frequencies_hz) < 2 * glancer.width_hz].any()
        ):
            gate_hz = max(4 * flywheel.sigma_hz, 2.5 * glancer.width_hz)
            glance = glancer.look(steered, float(valid.mean()), gate_hz, spoilt, bool(lines))
            if glance and self._hits >= 3 and glance.peak_density > _INTRUDER * self._usual_peak:
                valid = np.zeros_like(valid)
            elif glance and glance.sigmas > HEARD_SIGMAS and glance.peak_density > 0.003 * self._usual_peak:
                reading = self._read(glance, steered, valid)
                steered = steered * phasor((flywheel.state[0] - reading.doppler_hz) * (times_s - middle_s))
            self._misses = 0 if reading else self._misses + 1
        return Interval(rows, np.where(valid, narrow, np.complex64(np.nan)), lines, reading, steered)

    def _narrow(self, rows: range) -> Samples:
        layout, pieces = self._layout, []
        before = len(self._prototype) // 2
        for first_row in rows[::3]:
            count = min(3, rows.stop - first_row)
            center_hz = self.flywheel.doppler_hz((first_row + count / 2) * layout.row_s)
            if abs(center_hz - self._filter_hz) > 0.01 * layout.narrow_rate_hz:
                self._filter.tune(center_hz / layout.rate_hz)
                self._filter_hz = center_hz
            first = first_row * layout.row - before
            run = self._backlog.samples(first, count * layout.row + before + self._filter.lookahead)
            pieces.append(self._filter.process(run, first)[0][: count * layout.narrow_row])
        return np.concatenate(pieces)

    def _spoilt(self, lines: list[Line], carrier_at_hz: float, duration_s: float) -> Mask:
        """The frequencies, from the predicted path, that a steady line sweeps over."""
        echo_hz, rate_hz_s, _ = self.flywheel.state
        frequencies_hz: Array = self._glancer.frequencies_hz + echo_hz
        reach_hz = abs(rate_hz_s) * duration_s / 2 + self._layout.bin_hz
        spoilt = np.zeros(len(frequencies_hz), bool)
        for line in lines:
            at_hz = frequencies_hz + carrier_at_hz * line.unmixed
            margin_hz = reach_hz + line.skirt_hz
            spoilt |= (at_hz > line.low_hz - margin_hz) & (at_hz < line.high_hz + margin_hz)
        return spoilt

    def _read(self, glance: Glance, steered: Samples, valid: Mask) -> Reading:
        glancer, predicted = self._glancer, self.flywheel
        self._hits += 1
        share = max(1 / self._hits, 0.1)
        self._usual_peak += share * (glance.peak_density - self._usual_peak)
        self._mean_density += share * (glance.density - self._mean_density)
        noise = max(median(self._mean_density[self._flanks]), 1e-9 * self._usual_peak)
        power = float((glance.density[~self._flanks] - noise).sum()) * glancer.step_hz
        power = max(power, glance.peak_density * 2.5 * glancer.width_hz)

        by_phase = self._coherent.measure(steered, valid, glance.offset_hz, noise)
        offset_hz = by_phase[0] if by_phase else glance.offset_hz
        self.flywheel = flywheel = predicted.corrected(offset_hz, 0.02 * glancer.width_hz)
        spread_hz = glancer.half_power_width_hz(self._mean_density - noise)
        reading = Reading(
            time_s=predicted.time_s,
            interval_s=len(steered) / self._layout.narrow_rate_hz,
            doppler_hz=float(predicted.state[0]) + offset_hz,
            # A fade lets the noise in, so a weak interval is worth less than the usual scatter says.
            sigma_hz=max(flywheel.scatter_hz, 0.7 * glancer.width_hz / glance.sigmas),
            rate_hz_s=float(flywheel.state[1]),
            rate_sigma_hz_s=math.sqrt(flywheel.covariance[1, 1]),
            cn0_hz=power / noise,
            noise_density=noise,
            spread_hz=spread_hz,
            method="centroid",
        )
        return replace(reading, sigma_hz=by_phase[1], spread_hz=0.0, method="phase") if by_phase else reading
