"""Search, lock, lose and search again."""

from __future__ import annotations

from ..layout import Layout
from ..spool import Spool
from ..types import Reading, Row, Samples
from .backlog import Backlog
from .lines import LineMap
from .lock import Lock
from .search import Detection, Search
from .tracker import Interval, Tracker

_LEARNING_ROWS = 4  # the line map looks at one row in so many
_PRIMING_LOOKS = 16


class Follower:
    """Takes rows, and gives readings in order of time."""

    def __init__(self, layout: Layout, guard_hz: float) -> None:
        self._layout, self._guard_hz = layout, guard_hz
        self._backlog, self._narrow = Backlog(layout), Spool()
        self._search: Search | None = Search(layout, guard_hz)
        self._tracking: tuple[Tracker, LineMap] | None = None
        self._coasted: list[Interval] = []  # kept only if the echo is heard again
        self._next_row = 0
        self._settled_row: int | None = None  # rows before this belong to a lock
        self.locks: list[Lock] = []
        self.steered: Samples | None = None  # the latest interval, against the tracking oscillator

    @property
    def state(self) -> str:
        return "searching" if self._tracking is None else "coasting" if self._coasted else "locked"

    def process(self, row: Row) -> list[Reading]:
        self._backlog.add(row)
        readings = []
        if self._tracking and row.index % _LEARNING_ROWS == 0:
            self._learn(row)
        if self._search and (found := self._search.process(row)):
            readings = self._acquire(found)
        # The narrow filter reaches a little into the row after an interval.
        return readings + self._advance(self._backlog.end - 1, whole=True)

    def finish(self) -> list[Reading]:
        readings = []
        if self._search and (found := self._search.finish()):
            readings = self._acquire(found)
        readings += self._advance(self._backlog.end, whole=False)
        self._backlog.close()
        self._search = None
        return readings

    def close(self) -> None:
        self._backlog.close()
        self._narrow.close()

    @property
    def _first_free_row(self) -> int:
        return max(self._backlog.first, self._settled_row or 0)

    def _learn(self, row: Row) -> None:
        assert self._tracking is not None
        tracker, lines = self._tracking
        lines.learn(row, tracker.flywheel.doppler_hz((row.index + 0.5) * self._layout.row_s))

    def _acquire(self, found: Detection) -> list[Reading]:
        """Follow the echo back from the detection as far as it goes, and turn to go forward."""
        lines = LineMap(self._layout, self._guard_hz, found.spurs_hz)
        tracker = Tracker(self._layout, self._backlog, lines, found)
        self._tracking, self._search, self._coasted = (tracker, lines), None, []
        first = self._first_free_row
        earlier = range(max(found.rows.start, first), found.rows.stop - len(self._backlog.recent))
        for index in earlier[:: len(earlier) // _PRIMING_LOOKS + 1]:
            self._learn(self._backlog[index])
        for row in self._backlog.recent:  # only these still have their unmixed samples
            self._learn(row)

        middle = (
            first + max((found.rows.start + found.rows.stop) // 2 - first, 0) // tracker.rows * tracker.rows
        )
        at_middle, back = tracker.flywheel, []
        for end in range(middle, first, -tracker.rows):
            back.append(tracker.follow(range(end - tracker.rows, end)))
            if tracker.lost:
                break
        while back and back[-1].reading is None and back[-1].rows.start < found.rows.start:
            back.pop()
        tracker.turn_round(at_middle)
        self._next_row = middle
        position = self.locks[-1].end_position if self.locks else 0
        self.locks = [lock for lock in self.locks if lock.readings]
        self.locks.append(
            Lock(self._narrow, position, (back[-1].rows.start if back else middle) * self._layout.narrow_row)
        )
        return [reading for interval in reversed(back) for reading in self._keep(interval)]

    def _advance(self, end_row: int, whole: bool) -> list[Reading]:
        readings: list[Reading] = []
        while self._tracking and self._next_row + (self._tracking[0].rows if whole else 1) <= end_row:
            tracker = self._tracking[0]
            interval = tracker.follow(range(self._next_row, min(self._next_row + tracker.rows, end_row)))
            self._next_row, self.steered = interval.rows.stop, interval.steered
            readings += self._keep(interval)
            if (
                tracker.lost
                or self._next_row - (self._coasted or [interval])[0].rows.start > self._backlog.capacity / 2
            ):
                self._lose()
        return readings

    def _keep(self, interval: Interval) -> list[Reading]:
        self._coasted.append(interval)
        if interval.reading is None:
            return []
        for each in self._coasted:
            self.locks[-1].append(each)
        self._coasted, self._settled_row = [], interval.rows.stop
        self._backlog.drop_before(interval.rows.stop - 1)
        return [interval.reading]

    def _lose(self) -> None:
        self._tracking, self._coasted, self.steered = None, [], None
        self._search = Search(self._layout, self._guard_hz)
        for index in range(self._first_free_row, self._backlog.end):
            self._search.add(self._backlog[index])
