"""What is kept of one unbroken hold on the echo: its observables, and the narrow band around it."""

from __future__ import annotations

from ..spool import Spool
from ..types import RawObservable, Samples, Spur
from .tracker import Interval

_SPUR_MEMORY_S = 300.0  # a line that stays put is noted once in this long


class TrackingArc:
    """Intervals are appended in order, with none missing."""

    def __init__(self, spool: Spool, position: int, first_sample: int) -> None:
        self._spool, self._position = spool, position
        self.first_sample = first_sample  # at the narrow rate, since the source's index 0
        self.count = 0
        self.observables: list[RawObservable] = []
        self._spurs: dict[tuple[int, float, float, bool], Spur] = {}

    @property
    def spurs(self) -> list[Spur]:
        return list(self._spurs.values())

    @property
    def end_position(self) -> int:
        return self._position + self.count

    def append(self, interval: Interval) -> None:
        self._spool.write(self.end_position, interval.narrow)
        self.count += len(interval.narrow)
        self.observables += [interval.observable] if interval.observable else []
        for spur in interval.spurs:
            self._spurs[int(spur.time_s // _SPUR_MEMORY_S), spur.low_hz, spur.high_hz, spur.unmixed] = spur

    def samples(self, begin: int, end: int) -> Samples:
        return self._spool.read(self._position + begin, end - begin)
