"""Search, track what is found in channels of its own, and let the evidence say which is the echo."""

from __future__ import annotations

import numpy as np

from moonfix.model import Array

from ..acquisition.backlog import Backlog
from ..acquisition.search import Detection, Search, Stopped
from ..dsp.spill_buffer import SpillBuffer
from ..estimation.evidence import Evidence, Station
from ..front_end.rate_plan import RatePlan
from ..selection.carrier import Choice, choose
from ..tracking.arc import TrackingArc
from ..tracking.channel import TrackingChannel
from ..tracking.spurs import NEIGHBOURHOOD_BINS
from ..types import Frame, Samples

MAX_CHANNELS = 16  # hum alone can fill a dozen
_LEARNING_FRAMES = 4  # the spur maps learn from one frame in so many
_WATCH_FRAMES = 64  # the search goes on near a proven echo for this long after anything new showed there
_SURVEY_FRAMES = 64  # and everywhere for this long after its detection: it may be a stronger signal's image
_REVIEW_GROWTH = 1.25  # an arc is judged again when it has grown by this factor
_REVIEW_INTERVALS = 64  # or by so many observables
_STILL_ATTEMPTS = 4  # lines that stand still, tried at the end if there is nothing else
_LIMB_MARGIN = 1.2  # what lies within this many limbs of a fading signal is part of it


class ChannelStateMachine:
    """Until an echo is proven the whole band is searched; after that only what might cross it."""

    def __init__(self, plan: RatePlan, station: Station, guard_hz: float, stopped: Stopped | None) -> None:
        self._plan, self._station, self._guard_hz, self._stopped = plan, station, guard_hz, stopped
        self._backlog, self._narrow = Backlog(plan), SpillBuffer()
        self._search: Search | None = None
        self._channels: list[
            TrackingChannel
        ] = []  # with the ended ones whose frames are still in the backlog
        self._survey_until = self._watch_until = self._stirs = self._frames = 0
        self.evidence: dict[TrackingArc, Evidence] = {}
        self._judged: dict[TrackingArc, int] = {}  # how many observables each had then
        self.choice = Choice()
        self._leader: TrackingChannel | None = None  # the one that holds the echo now

    @property
    def state(self) -> str:
        return "searching" if self._leader is None else "coasting" if self._leader.coasting else "locked"

    @property
    def listened_s(self) -> float:
        return self._frames * self._plan.frame_s

    @property
    def steered(self) -> Samples | None:
        """The echo's latest interval, against the tracking oscillator."""
        return self._leader.steered if self._leader else None

    def process(self, frame: Frame) -> None:
        self._backlog.add(frame)
        self._frames += 1
        if frame.index % _LEARNING_FRAMES == 0:
            self._learn(frame)
        # The narrow filter reaches a little into the frame after an interval.
        self._advance(frame.index, whole=True)
        is_confirmed = self._proven
        if is_confirmed and frame.index > max(self._watch_until, self._survey_until):
            self._search = None
            self._backlog.drop_before(min(each.settled_frame for each in self._active) - 1)
            return
        if self._search is None:
            self._search = Search(self._plan, self._guard_hz, taken=self._taken, stopped=self._stopped)
            for index in range(self._backlog.first, frame.index):
                self._search.add(self._backlog[index])
        self._search.within_hz = (
            self._neighbourhood_hz(is_confirmed)
            if is_confirmed and frame.index > self._survey_until
            else None
        )
        self._search.patient = self._leader is not None
        found = self._search.process(frame)
        while found:
            self._acquire(found, frame.index, whole=True)
            found = self._search.next_detection()

    def finish(self) -> None:
        end = self._backlog.end
        self._advance(end, whole=False, final=True)
        for moving in (True, False):
            for _ in range(MAX_CHANNELS if moving else _STILL_ATTEMPTS):
                if not self._search or (self._proven if moving else self.choice.best):
                    break
                if not (found := self._search.finish(moving)):
                    break
                self._acquire(found, end, whole=False, final=True)
        self._backlog.close()
        self._search = None

    def close(self) -> None:
        self._backlog.close()
        self._narrow.close()

    @property
    def _active(self) -> list[TrackingChannel]:
        return [each for each in self._channels if each.active]

    @property
    def _proven(self) -> TrackingChannel | None:
        return self._leader if self._leader and self._is_proven(self._leader) else None

    def _now_hz(self, channel: TrackingChannel) -> float:
        return float(channel.doppler_hz(np.array([(self._backlog.end + 1) * self._plan.frame_s]))[0])

    def _neighbourhood_hz(self, channel: TrackingChannel) -> tuple[float, float]:
        at_hz, reach_hz = self._now_hz(channel), NEIGHBOURHOOD_BINS * self._plan.bin_hz
        return at_hz - reach_hz, at_hz + reach_hz

    def _learn(self, frame: Frame) -> None:
        active, is_confirmed = self._active, self._proven
        news_hz = {each: each.learn(frame) for each in active}
        if is_confirmed is None:
            return
        new_hz, (low_hz, high_hz) = news_hz[is_confirmed], self._neighbourhood_hz(is_confirmed)
        for other in active:
            if other is not is_confirmed:
                at_hz = self._now_hz(other)
                new_hz = new_hz[np.abs(new_hz - at_hz) > 2 * other.reach_hz]
                near = 2 * low_hz - high_hz < at_hz < 2 * high_hz - low_hz
                if not near and frame.index > self._survey_until and not self._is_proven(other):
                    other.end()
        self._stirs = self._stirs + 1 if len(new_hz) else 0
        if self._stirs > 1:  # once may be a meteor
            self._watch_until = frame.index + _WATCH_FRAMES

    def _taken(self, times_s: Array) -> list[tuple[Array, float]]:
        """The paths that the search must leave alone, and how far to each side."""
        taken = []
        for each in self._channels:
            fades = each.arc in self.evidence and self.evidence[each.arc].fades
            taken.append(
                (each.doppler_hz(times_s), each.reach_hz + fades * _LIMB_MARGIN * self._plan.limb_hz)
            )
        return taken

    def _acquire(self, found: Detection, end_frame: int, whole: bool, final: bool = False) -> None:
        if len(active := self._active) >= MAX_CHANNELS:
            min(active, key=self._score).end()
        if self._leader is None:
            self._survey_until = found.frames.start + _SURVEY_FRAMES
        self._channels.append(
            TrackingChannel(
                self._plan, self._backlog, self._narrow, self._guard_hz, found, lambda: self._channels
            )
        )
        self._advance(end_frame, whole, final)

    def _is_proven(self, channel: TrackingChannel) -> bool:
        return channel.arc in self.evidence and self.evidence[channel.arc].is_confirmed

    def _score(self, channel: TrackingChannel) -> float:
        return self.evidence[channel.arc].score if channel.arc in self.evidence else -np.inf

    def _advance(self, end_frame: int, whole: bool, final: bool = False) -> None:
        changed = final or bool(self._leader and not self._leader.active)
        for channel in self._channels:
            was_active = channel.active
            channel.advance(end_frame, whole)
            changed |= self._review(channel.arc, final or not channel.active) or was_active != channel.active
        if changed:
            self.choice = choose(self.evidence, self._plan, self.listened_s)
            held = [
                each
                for each in self._active
                if each.arc in self.choice and self.evidence[each.arc].end_s == np.inf
            ]
            self._leader = max(held, key=lambda each: each.arc.end_s, default=None)
            oldest_s = self._backlog.first * self._plan.frame_s
            self._channels = [each for each in self._channels if each.active or each.last_s > oldest_s]

    def _review(self, arc: TrackingArc, exactly: bool) -> bool:
        """Judge an arc again if it has changed enough, and say whether it had."""
        count, judged = len(arc.observables), self._judged.get(arc, 0)
        if count == judged or not (
            exactly or count >= min(_REVIEW_GROWTH * judged, judged + _REVIEW_INTERVALS)
        ):
            return False
        self._judged[arc] = count
        if count:
            self.evidence[arc] = Evidence.of(arc, self._plan, self._station)
        else:
            del self.evidence[arc]
        return True
