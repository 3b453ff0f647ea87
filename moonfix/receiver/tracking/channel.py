"""One signal, held from its detection until it is lost: a tracker, its spur map and its arc."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from moonfix.model import Array

from ..acquisition.backlog import Backlog
from ..acquisition.search import Detection
from ..dsp.averages import median
from ..dsp.spectrogram import skirt_bins
from ..dsp.spill_buffer import SpillBuffer
from ..front_end.rate_plan import RatePlan
from ..types import Frame, RawObservable, Spur
from .arc import TrackingArc
from .spurs import SpurMap
from .tracker import Interval, Tracker

_PRIMING_FRAMES = 16  # backlog frames that a new spur map learns from: the length of its memory
_DRAGGED = 1.3  # times an arc's usual sigma: the tracker was being dragged away by then; by trial
_HARMLESS = 0.03  # a signal with so small a share of another's power cannot capture its tracker; by trial


class TrackingChannel:
    """Tracks one signal. `others` returns all channels, this one too, so that it can avoid their signals."""

    def __init__(
        self,
        plan: RatePlan,
        backlog: Backlog,
        buffer: SpillBuffer,
        guard_hz: float,
        found: Detection,
        others: Callable[[], Sequence[TrackingChannel]],
    ) -> None:
        self._plan, self._backlog, self._found, self._others = plan, backlog, found, others
        self._spurs = SpurMap(plan, guard_hz, found.spurs_hz)
        self._tracker = Tracker(plan, backlog, self._spurs_near, found)
        self._coasted: list[Interval] = []  # kept only if the signal returns
        self.active = True
        self._prime()
        back, self._next_frame = self._follow_back()
        self.settled_frame = back[0].frames.start if back else self._next_frame  # earlier ones are in the arc
        self.arc = TrackingArc(buffer, self.settled_frame * plan.narrow_frame_size, plan.narrow_rate_hz)
        for interval in back:
            self._keep(interval)

    @property
    def last_s(self) -> float:
        """The end of the time that the arc or its detection covers."""
        return max(self.arc.end_s, self._found.frames.stop * self._plan.frame_s)

    def doppler_hz(self, times_s: Array) -> Array:
        """Return the measured or predicted Doppler shift at ascending times; NaN where it is unknown."""
        found, frame_s = self._found, self._plan.frame_s
        detected = (times_s >= (found.frames.start - 1) * frame_s) & (times_s <= found.frames.stop * frame_s)
        path_hz = np.where(detected, found.doppler_hz + found.rate_hz_s * (times_s - found.time_s), np.nan)
        if self.arc.observables:
            tracked_hz = self.arc.doppler_hz(times_s)
            path_hz = np.where(np.isnan(tracked_hz), path_hz, tracked_hz)
        if self.active:
            path_hz = np.where(times_s > self.arc.end_s, self._tracker.kalman.path_hz(times_s), path_hz)
        return path_hz

    @property
    def reach_hz(self) -> float:
        """The half width that the signal occupies in a spectrum, including the window's leakage."""
        over_noise = self._tracker.usual_cn0_hz / self._plan.bin_hz
        return 3 * self._found.width_hz + skirt_bins(over_noise) * self._plan.bin_hz

    def learn(self, frame: Frame) -> Array:
        """Update the spur map with a frame. Return the nearby frequencies at which a new signal appeared."""
        return self._spurs.learn(
            frame, self._tracker.kalman.doppler_hz((frame.index + 0.5) * self._plan.frame_s)
        )

    def advance(self, end_frame: int, whole: bool) -> None:
        """Follow the signal up to a frame; unless `whole`, the last interval may be short."""
        tracker = self._tracker
        while self.active and self._next_frame + (tracker.frames if whole else 1) <= end_frame:
            interval = tracker.follow(
                range(self._next_frame, min(self._next_frame + tracker.frames, end_frame))
            )
            self._next_frame, self.arc.steered = interval.frames.stop, interval.steered
            self._keep(interval)
            if tracker.ran_away:
                self.arc.keep_first(_undragged(self.arc.observables))
            if tracker.lost or self._next_frame - self.settled_frame > self._backlog.capacity / 2:
                self.end()

    def end(self) -> None:
        self.active, self._coasted, self.arc.steered = False, [], None

    def _prime(self) -> None:
        frames, backlog = self._found.frames, self._backlog
        earlier = range(max(frames.start, backlog.first), frames.stop - len(backlog.recent))
        for index in earlier[:: len(earlier) // _PRIMING_FRAMES + 1]:
            self.learn(backlog[index])
        for frame in backlog.recent:  # only these still have their unmixed samples
            self.learn(frame)

    def _follow_back(self) -> tuple[list[Interval], int]:
        """Track backwards from the detection. Return the intervals in time order, and the next frame."""
        tracker, frames, first = self._tracker, self._found.frames, self._backlog.first
        middle = first + max((frames.start + frames.stop) // 2 - first, 0) // tracker.frames * tracker.frames
        at_middle, back = tracker.kalman, []
        for end in range(middle, first, -tracker.frames):
            back.append(tracker.follow(range(end - tracker.frames, end)))
            if tracker.lost:
                break
        if tracker.ran_away:
            hits = [k for k, each in enumerate(back) if each.observable]
            kept = _undragged([each.observable for each in back if each.observable])
            back = back[: hits[kept - 1] + 1 if kept else 0]
        while back and back[-1].observable is None and back[-1].frames.start < frames.start:
            back.pop()
        tracker.turn_round(at_middle)
        return back[::-1], middle

    def _keep(self, interval: Interval) -> None:
        self._coasted.append(interval)
        if interval.observable:
            for each in self._coasted:
                self.arc.append(each)
            self._coasted, self.settled_frame = [], interval.frames.stop
        self.arc.coasting = bool(self._coasted)

    def _spurs_near(self, time_s: float, doppler_hz: float, carrier_at_hz: float) -> list[Spur]:
        """Return the nearby spurs, counting other channels' signals as spurs at their present frequencies."""
        plan, spurs = self._plan, self._spurs.near(time_s, doppler_hz, carrier_at_hz)
        lasts_s = self._tracker.frames * plan.frame_s
        for other in self._others():
            if other is self or len(other.arc.observables) < 3:
                continue
            seen = other.arc.nearest(time_s)
            if (
                abs(seen.doppler_hz + seen.rate_hz_s * (time_s - seen.time_s) - doppler_hz)
                > 2 * plan.passband_hz
            ):
                continue
            at_hz, cn0_hz = float(other.doppler_hz(np.array([time_s]))[0]), other._tracker.usual_cn0_hz
            if not math.isnan(at_hz) and cn0_hz > _HARMLESS * self._tracker.usual_cn0_hz:
                half_hz = other._found.width_hz + abs(seen.rate_hz_s) * lasts_s / 2
                skirt_hz = skirt_bins(cn0_hz / plan.bin_hz) / 2 * plan.bin_hz
                spurs.append(Spur(time_s, at_hz - half_hz, at_hz + half_hz, skirt_hz, False, lasts_s))
        return spurs


def _undragged(observables: list[RawObservable]) -> int:
    """Count the observables before the last rise in the tracker's scatter, when it was pulled away."""
    if not observables:
        return 0
    sigmas_hz = np.array([each.sigma_hz for each in observables])
    return int(np.flatnonzero(sigmas_hz <= _DRAGGED * median(sigmas_hz))[-1])
