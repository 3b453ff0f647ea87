"""Q65 from a radio or a recording: the rows of its band, cut into periods and heard segment by segment."""

from __future__ import annotations

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, MAX_SPREAD
from moonfix.receiver.demodulators.frame_buffer import MOST_BYTES, FrameBuffer
from moonfix.receiver.demodulators.q65 import stations_in

from .listener import SHORTEST_SHARE
from .q65_judge import periods_heard
from .q65_listener import Q65Listener
from .weighing import Heard, Outcome

WHOLE_BAND_HZ = 6000.0  # a wider one is cut down to the station's surroundings
MOST_TRIED = 6  # periods in which that station is sought across the whole band


class Q65Stream:
    """For one tuning. The latest segment stays open, and may be heard again as it grows."""

    def __init__(self, tape: FrameBuffer, listener: Q65Listener) -> None:
        self.tape, self._listener, self._submode = tape, listener, listener.submode
        held_s = MOST_BYTES / (8 * tape.plan.rate_hz) / (1 + SHORTEST_SHARE)
        self._count = max(int(min(listener.segment_s, held_s) / self._submode.period_s), 2)
        self._closed: list[list[Heard]] = []
        self._open: list[Heard] = []
        self._next_s = self._heard_s = -np.inf  # the first slot that is not closed, and the last one heard
        self._anchor: tuple[float, float] | None = None  # when and where the station was last heard

    @property
    def periods_heard(self) -> int:
        return periods_heard([*self._closed, self._open])

    def advance(self, ended: bool, eager: bool) -> bool:
        """Whether anything new was heard. Unless `eager`, a segment waits until it is whole."""
        slots_s = [each for each in self.tape.slots_s(self._submode, ended) if each >= self._next_s]
        if not slots_s or slots_s[-1] == self._heard_s:
            return False
        closing = len(slots_s) > self._count * (1 + SHORTEST_SHARE)
        while len(slots_s) > self._count * (1 + SHORTEST_SHARE):
            self._closed.append(self._hear(slots_s[: self._count]))
            slots_s, self._open = slots_s[self._count :], []
            self._next_s = slots_s[0]
            self.tape.forget(self._next_s)
        if ended or eager:
            self._open, self._heard_s = self._hear(slots_s), slots_s[-1]
        return closing or ended or eager

    def conclude(self, outcome: Outcome, tuning: int) -> None:
        self._listener.conclude([*self._closed, self._open], outcome, tuning)

    def _hear(self, slots_s: list[float]) -> list[Heard]:
        band_hz, heard = self._band_hz(slots_s), []
        for half_s in (slots_s[::2], slots_s[1::2]):
            periods = [self.tape.period(slot_s, self._submode, band_hz) for slot_s in half_s]
            heard += self._listener.hear_periods([each for each in periods if each], band_hz)
        last = max(heard, key=self._listener.judge.fit).readings if heard else None
        self._anchor = (float(last.seconds[-1]), float(last.received_hz[-1])) if last else None
        return heard

    def _band_hz(self, slots_s: list[float]) -> tuple[float, float]:
        (low_hz, high_hz), carrier_hz = self.tape.plan.search_hz, self._listener.known.carrier_hz
        if high_hz - low_hz <= WHOLE_BAND_HZ:
            return low_hz, high_hz
        at_s, hz = self._anchor or self._nearest(slots_s)
        reach_s = max(abs(each - at_s) for each in (slots_s[0], slots_s[-1])) + self._submode.period_s
        sway_hz = carrier_hz * (MAX_DRIFT_PER_S * reach_s + MAX_SPREAD) + WHOLE_BAND_HZ / 6
        hz = min(max(hz, low_hz), high_hz)
        return max(low_hz, hz - sway_hz), min(high_hz, hz + sway_hz + self._submode.width_hz)

    def _nearest(self, slots_s: list[float]) -> tuple[float, float]:
        """The station nearest to where it is expected; with none to be seen, that place itself."""
        known, band_hz, found = self._listener.known, self.tape.plan.search_hz, []
        middles_s = np.array(slots_s) + self._submode.period_s / 2
        movements = self._listener.movements(slots_s[0], slots_s[-1])[0]
        expected_hz = movements.mean_hz(np.array(slots_s), middles_s - 1, middles_s + 1)[0]
        expected_hz = expected_hz + known.expected_hz(middles_s)
        pairs = np.linspace(0, max(len(slots_s) - 2, 0), MOST_TRIED // 2).astype(int)
        for first in dict.fromkeys(pairs.tolist()):
            for k in range(first, min(first + 2, len(slots_s))):
                period = self.tape.period(slots_s[k], self._submode, band_hz)
                stations = stations_in(period, self._submode, known.carrier_hz, band_hz) if period else []
                found += [(abs(each.hz - expected_hz[k]), middles_s[k], each.hz) for each in stations]
            if found:
                break
        _, at_s, hz = min(found, default=(0.0, middles_s[0], expected_hz[0]))
        return float(at_s), float(hz)
