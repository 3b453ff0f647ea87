"""Search, lock, lose and search again."""

from __future__ import annotations

from .acquisition.backlog import Backlog
from .acquisition.search import Detection, Search
from .rate_plan import RatePlan
from .spool import Spool
from .tracking.arc import TrackingArc
from .tracking.spurs import SpurMap
from .tracking.tracker import Interval, Tracker
from .types import RawObservable, Row, Samples

_LEARNING_ROWS = 4  # the spur map learns from one row in so many
_PRIMING_ROWS = 16  # of the backlog, that a new spur map learns from: its memory


class ChannelStateMachine:
    """Takes rows, and gives observables in order of time."""

    def __init__(self, plan: RatePlan, guard_hz: float) -> None:
        self._plan, self._guard_hz = plan, guard_hz
        self._backlog, self._narrow = Backlog(plan), Spool()
        self._search: Search | None = Search(plan, guard_hz)
        self._tracking: tuple[Tracker, SpurMap] | None = None
        self._coasted: list[Interval] = []  # kept only if the echo is heard again
        self._next_row = 0
        self._settled_row: int | None = None  # rows before this belong to an arc
        self.arcs: list[TrackingArc] = []
        self.steered: Samples | None = None  # the latest interval, against the tracking oscillator

    @property
    def state(self) -> str:
        return "searching" if self._tracking is None else "coasting" if self._coasted else "locked"

    def process(self, row: Row) -> list[RawObservable]:
        self._backlog.add(row)
        observables = []
        if self._tracking and row.index % _LEARNING_ROWS == 0:
            self._learn(row)
        if self._search and (found := self._search.process(row)):
            observables = self._acquire(found)
        # The narrow filter reaches a little into the row after an interval.
        return observables + self._advance(self._backlog.end - 1, whole=True)

    def finish(self) -> list[RawObservable]:
        observables = []
        if self._search and (found := self._search.finish()):
            observables = self._acquire(found)
        observables += self._advance(self._backlog.end, whole=False)
        self._backlog.close()
        self._search = None
        return observables

    def close(self) -> None:
        self._backlog.close()
        self._narrow.close()

    @property
    def _first_free_row(self) -> int:
        return max(self._backlog.first, self._settled_row or 0)

    def _learn(self, row: Row) -> None:
        assert self._tracking is not None
        tracker, spurs = self._tracking
        spurs.learn(row, tracker.kalman.doppler_hz((row.index + 0.5) * self._plan.row_s))

    def _acquire(self, found: Detection) -> list[RawObservable]:
        """Follow the echo back from the detection as far as it goes, and turn to go forward."""
        spurs = SpurMap(self._plan, self._guard_hz, found.spurs_hz)
        tracker = Tracker(self._plan, self._backlog, spurs, found)
        self._tracking, self._search, self._coasted = (tracker, spurs), None, []
        first = self._first_free_row
        earlier = range(max(found.rows.start, first), found.rows.stop - len(self._backlog.recent))
        for index in earlier[:: len(earlier) // _PRIMING_ROWS + 1]:
            self._learn(self._backlog[index])
        for row in self._backlog.recent:  # only these still have their unmixed samples
            self._learn(row)

        middle = (
            first + max((found.rows.start + found.rows.stop) // 2 - first, 0) // tracker.rows * tracker.rows
        )
        at_middle, back = tracker.kalman, []
        for end in range(middle, first, -tracker.rows):
            back.append(tracker.follow(range(end - tracker.rows, end)))
            if tracker.lost:
                break
        while back and back[-1].observable is None and back[-1].rows.start < found.rows.start:
            back.pop()
        tracker.turn_round(at_middle)
        self._next_row = middle
        position = self.arcs[-1].end_position if self.arcs else 0
        self.arcs = [arc for arc in self.arcs if arc.observables]
        self.arcs.append(
            TrackingArc(
                self._narrow, position, (back[-1].rows.start if back else middle) * self._plan.narrow_row
            )
        )
        return [observable for interval in reversed(back) for observable in self._keep(interval)]

    def _advance(self, end_row: int, whole: bool) -> list[RawObservable]:
        observables: list[RawObservable] = []
        while self._tracking and self._next_row + (self._tracking[0].rows if whole else 1) <= end_row:
            tracker = self._tracking[0]
            interval = tracker.follow(range(self._next_row, min(self._next_row + tracker.rows, end_row)))
            self._next_row, self.steered = interval.rows.stop, interval.steered
            observables += self._keep(interval)
            if (
                tracker.lost
                or self._next_row - (self._coasted or [interval])[0].rows.start > self._backlog.capacity / 2
            ):
                self._lose()
        return observables

    def _keep(self, interval: Interval) -> list[RawObservable]:
        self._coasted.append(interval)
        if interval.observable is None:
            return []
        for each in self._coasted:
            self.arcs[-1].append(each)
        self._coasted, self._settled_row = [], interval.rows.stop
        self._backlog.drop_before(interval.rows.stop - 1)
        return [interval.observable]

    def _lose(self) -> None:
        self._tracking, self._coasted, self.steered = None, [], None
        self._search = Search(self._plan, self._guard_hz)
        for index in range(self._first_free_row, self._backlog.end):
            self._search.add(self._backlog[index])
