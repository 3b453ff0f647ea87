"""A plain or keyed carrier: search the band, and track each signal that is found in a channel of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from moonfix.model import Array

from ..acquisition.backlog import Backlog
from ..acquisition.search import Detection, Search
from ..dsp.spill_buffer import SpillBuffer
from ..estimation.evidence import CarrierArc, Evidence
from ..reference.doppler_band import DopplerBand
from ..tracking.arc import TrackingArc
from ..tracking.channel import TrackingChannel
from ..tracking.spurs import NEIGHBOURHOOD_BINS
from ..types import Frame
from .contract import CarrierChoice, Selection

MAX_CHANNELS = 16  # hum alone can fill a dozen
_LEARNING_FRAMES = 4  # the spur maps learn from one frame in so many
_WATCH_FRAMES = 64  # the search goes on near a confirmed echo for this long after anything new showed there
_SURVEY_FRAMES = 64  # and everywhere for this long after its detection: it may be a stronger signal's image
_SURVEY_WINDOWS = 3  # or for so many lengths of the window that found it, where a stronger one shows as soon
_REVIEW_GROWTH = 1.25  # an arc is judged again when it has grown by this factor
_REVIEW_INTERVALS = 64  # or by so many observables
_STILL_ATTEMPTS = 4  # lines that stand still, tried at the end if there is nothing else
_LIMB_MARGIN = 1.2  # what lies within this many limbs of a fading signal is part of it


class CarrierDemodulator:
    """The whole band is searched until an echo is confirmed. After that, only what might cross it is."""

    def __init__(self, band: DopplerBand, stable_receiver: bool) -> None:
        self._plan, self._guard_hz, self._stable = band.plan, band.carrier.guard_hz, stable_receiver
        self._stopped, self._corrected = band.stopped, band.carrier.errors.corrected
        self._is_hum = band.is_hum
        self._backlog, self._narrow = Backlog(band.plan), SpillBuffer()
        self._search: Search | None = None
        self._channels: list[TrackingChannel] = []  # ended ones too, while their frames are in the backlog
        self._survey_until = self._watch_until = self._stirs = self._frames = 0
        self._evidence: dict[TrackingArc, Evidence] = {}
        self._reviewed: dict[TrackingArc, int] = {}  # how many observables each had then
        self._arcs: list[CarrierArc] = []

    def process(self, frame: Frame, held: Selection) -> None:
        choice = held.carrier
        self._backlog.add(frame)
        self._frames += 1
        if frame.index % _LEARNING_FRAMES == 0:
            self._learn(frame, choice)
        # The narrow filter reaches a little into the frame after an interval.
        self._advance(frame.index, final=False)
        echo = self._confirmed(choice)
        if echo and frame.index > max(self._watch_until, self._survey_until):
            self._search = None
            self._backlog.drop_before(min(each.settled_frame for each in self._active) - 1)
            return
        if self._search is None:
            self._search = Search(self._plan, self._guard_hz, taken=self._taken, stopped=self._stopped)
            for index in range(self._backlog.first, frame.index):
                self._search.add(self._backlog[index])
        surveyed = frame.index > self._survey_until
        self._search.within_hz = self._neighbourhood_hz(echo) if echo and surveyed else None
        self._search.patient = choice.leader is not None
        found = self._search.process(frame)
        while found:
            self._acquire(found, choice)
            self._advance(frame.index, final=False)
            found = self._search.next_detection()

    def finish(self, select: Callable[[], Selection]) -> None:
        self._advance(self._backlog.end, final=True)
        for moving in (True, False):
            for _ in range(MAX_CHANNELS if moving else _STILL_ATTEMPTS):
                choice = select().carrier
                if not self._search or (self._confirmed(choice) if moving else choice.spans):
                    break
                found = self._search.finish(moving)
                if not found or (not moving and self._is_hum(found.doppler_hz)):
                    break
                self._acquire(found, choice)
                self._advance(self._backlog.end, final=True)
        self._backlog.close()
        self._search = None

    def arcs(self) -> Sequence[CarrierArc]:
        return self._arcs

    def close(self) -> None:
        self._backlog.close()
        self._narrow.close()

    @property
    def _active(self) -> list[TrackingChannel]:
        return [each for each in self._channels if each.active]

    def _confirmed(self, choice: CarrierChoice) -> TrackingChannel | None:
        """The channel that holds a confirmed echo, if any does."""
        leader = choice.leader if choice.leader in choice.confirmed else None
        return next((each for each in self._channels if each.arc is leader and each.active), None)

    def _now_hz(self, channel: TrackingChannel) -> float:
        return float(channel.doppler_hz(np.array([(self._backlog.end + 1) * self._plan.frame_s]))[0])

    def _neighbourhood_hz(self, channel: TrackingChannel) -> tuple[float, float]:
        at_hz, reach_hz = self._now_hz(channel), NEIGHBOURHOOD_BINS * self._plan.bin_hz
        return at_hz - reach_hz, at_hz + reach_hz

    def _learn(self, frame: Frame, choice: CarrierChoice) -> None:
        """Update the spur maps, end the channels far from the echo, and wake the search for a new line."""
        active, echo = self._active, self._confirmed(choice)
        news_hz = {each: each.learn(frame) for each in active}
        if echo is None:
            return
        new_hz, (low_hz, high_hz) = news_hz[echo], self._neighbourhood_hz(echo)
        for other in active:
            if other is not echo:
                at_hz = self._now_hz(other)
                new_hz = new_hz[np.abs(new_hz - at_hz) > 2 * other.reach_hz]
                near = 2 * low_hz - high_hz < at_hz < 2 * high_hz - low_hz
                if not near and frame.index > self._survey_until and other.arc not in choice.confirmed:
                    other.end()
        self._stirs = self._stirs + 1 if len(new_hz) else 0
        if self._stirs > 1:  # once may be a meteor
            self._watch_until = frame.index + _WATCH_FRAMES

    def _taken(self, times_s: Array) -> list[tuple[Array, float]]:
        """The paths that the search must leave alone, and how far to each side."""
        fading = {arc for arc, evidence in self._evidence.items() if evidence.fades}
        spread_hz = _LIMB_MARGIN * self._plan.limb_hz
        return [(c.doppler_hz(times_s), c.reach_hz + (c.arc in fading) * spread_hz) for c in self._channels]

    def _acquire(self, found: Detection, choice: CarrierChoice) -> None:
        if len(active := self._active) >= MAX_CHANNELS:
            ranks = {arc: rank for rank, arc in enumerate(choice.ranked)}
            max(active, key=lambda each: ranks.get(each.arc, len(ranks))).end()
        if choice.leader is None:
            self._survey_until = found.frames.start + min(_SURVEY_FRAMES, _SURVEY_WINDOWS * len(found.frames))
        buffers = (self._backlog, self._narrow)
        self._channels.append(
            TrackingChannel(self._plan, *buffers, self._guard_hz, found, lambda: self._channels)
        )

    def _advance(self, end_frame: int, final: bool) -> None:
        changed = final
        for channel in self._channels:
            was_active = channel.active
            channel.advance(end_frame, whole=not final)
            changed |= self._review(channel.arc, final or not channel.active) or was_active != channel.active
        if changed:
            active, listened_s = {each.arc for each in self._active}, self._frames * self._plan.frame_s
            self._arcs = [
                CarrierArc(arc, evidence, self._plan, arc.end_s, arc in active, listened_s, self._stable)
                for arc, evidence in self._evidence.items()
            ]
            oldest_s = self._backlog.first * self._plan.frame_s
            self._channels = [each for each in self._channels if each.active or each.last_s > oldest_s]

    def _review(self, arc: TrackingArc, exactly: bool) -> bool:
        """Work out an arc's evidence again if it has changed enough, and say whether it had."""
        count, reviewed = len(arc.observables), self._reviewed.get(arc, 0)
        due = exactly or count >= min(_REVIEW_GROWTH * reviewed, reviewed + _REVIEW_INTERVALS)
        if count == reviewed or not due:
            return False
        self._reviewed[arc] = count
        if count:
            self._evidence[arc] = Evidence.of(arc, self._plan, self._corrected)
        else:
            del self._evidence[arc]
        return True
