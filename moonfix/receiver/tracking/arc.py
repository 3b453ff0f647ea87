"""What is kept of one unbroken hold on a signal: its observables, and the narrow band around it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array

from ..dsp.spill_buffer import SpillBuffer
from ..types import Envelope, RawObservable, Samples, Spur
from .tracker import Interval

_SPUR_MEMORY_S = 300.0  # a line that stays put is noted once in this long


class TrackingArc:
    """One continuous track. Intervals are appended in order, with no gaps. Arcs may share a spill buffer."""

    def __init__(self, buffer: SpillBuffer, first_sample: int, rate_hz: float) -> None:
        self._buffer, self._rate_hz = buffer, rate_hz
        self.first_sample = first_sample  # at the narrow rate, since the source's index 0
        self.count = 0
        self.coasting = False  # the tracker goes on, but the latest interval showed nothing
        self.steered: Samples | None = None  # that interval, mixed against the tracking oscillator
        self.observables: list[RawObservable] = []
        self.envelopes: list[Envelope] = []  # one for each observable
        self._times_s: list[float] = []
        self._runs: list[tuple[int, int]] = []  # each run's start in the arc, and in the spill buffer
        self._spurs: dict[tuple[int, float, float, bool], Spur] = {}

    @property
    def spurs(self) -> list[Spur]:
        return list(self._spurs.values())

    @property
    def begin_s(self) -> float:
        return self.first_sample / self._rate_hz

    @property
    def end_s(self) -> float:
        return (self.first_sample + self.count) / self._rate_hz

    def append(self, interval: Interval) -> None:
        position = self._buffer.append(interval.narrow)
        if not self._runs or position - self.count != self._runs[-1][1] - self._runs[-1][0]:
            self._runs.append((self.count, position))
        self.count += len(interval.narrow)
        if interval.observable and interval.envelope:
            self.observables.append(interval.observable)
            self.envelopes.append(interval.envelope)
            self._times_s.append(interval.observable.time_s)
        for spur in interval.spurs:
            self._spurs[int(spur.time_s // _SPUR_MEMORY_S), spur.low_hz, spur.high_hz, spur.unmixed] = spur

    def keep_first(self, count: int) -> None:
        """Discard everything after the first `count` observables."""
        for each in (self.observables, self.envelopes, self._times_s):
            del each[count:]
        end_s = self.observables[-1].time_s + self.observables[-1].interval_s / 2 if count else 0.0
        self.count = min(self.count, max(round(end_s * self._rate_hz) - self.first_sample, 0))

    def between(self, begin_s: float, end_s: float) -> list[RawObservable]:
        return self.observables[bisect_left(self._times_s, begin_s) : bisect_left(self._times_s, end_s)]

    def nearest(self, time_s: float) -> RawObservable:
        """Return the first observable at or after `time_s`, or the last one if there is none."""
        return self.observables[min(bisect_left(self._times_s, time_s), len(self._times_s) - 1)]

    def doppler_hz(self, times_s: Array) -> Array:
        """Return the Doppler shift interpolated at ascending times; NaN outside the arc."""
        first, last = bisect_left(self._times_s, times_s[0]), bisect_right(self._times_s, times_s[-1])
        near = self.observables[max(first - 1, 0) : last + 1]
        path_hz = np.interp(times_s, [each.time_s for each in near], [each.doppler_hz for each in near])
        return np.where((times_s >= self.begin_s) & (times_s <= self.end_s), path_hz, np.nan)

    def samples(self, begin: int, end: int) -> Samples:
        ends = [first for first, _ in self._runs[1:]] + [end]
        return np.concatenate(
            [
                self._buffer.read(position + max(begin - first, 0), min(last, end) - max(first, begin))
                for (first, position), last in zip(self._runs, ends, strict=True)
                if first < end and last > begin
            ]
        )


@dataclass(frozen=True, slots=True)
class Span:
    """The part of an arc that is used: a span of time, less the observables at the times in `strays_s`."""

    arc: TrackingArc
    begin_s: float
    end_s: float
    strays_s: frozenset[float]

    def between(self, begin_s: float, end_s: float) -> list[RawObservable]:
        within = self.arc.between(max(begin_s, self.begin_s), min(end_s, self.end_s))
        return [each for each in within if each.time_s not in self.strays_s]
