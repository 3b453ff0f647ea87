"""Telling a watcher of measurements that are made afresh as their segment grows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from moonfix.hardware import Facts
from moonfix.model import Instant, Measurement, Track
from moonfix.receiver import SpectrumMonitor
from moonfix.solver import Assumptions, Fix, locate

from ..results import InputResult, Update, Watcher
from .weighing import Outcome

MOST_ROWS = 400  # of the running fix; a longer track is thinned, to keep up
LOST_AFTER_S = 300.0
PATIENCE_S = 120.0


class Narrator:
    """Each stretch of time is told once, but the running fix is made from the latest account of it all."""

    def __init__(
        self, name: str, watcher: Watcher, assumptions: Assumptions, running_fix: bool, scope: bool
    ) -> None:
        self._name, self._watcher, self._assumptions = name, watcher, assumptions
        self._running_fix, self._wants_scope = running_fix, scope
        self._said: set[str] = set()
        self._begin(None)

    def _begin(self, kind: tuple[datetime, float] | None) -> None:
        self._kind, self._began_s = kind, math.inf
        self._told: Instant | None = None  # up to when
        self._fix: Fix | None = None
        self._scope = SpectrumMonitor() if self._wants_scope else None

    def wait(self, why: str) -> None:
        first = why.partition(" So far")[0]
        warnings = () if first in self._said or not why else (why,)
        self._said.add(first)
        self._watcher(
            Update(self._name, "searching", 0.0, None, Facts(start=datetime.now(UTC), live=True), warnings)
        )

    def tell(
        self, track: Track, outcome: Outcome, facts: Facts, header: Mapping[str, str], until_s: float
    ) -> None:
        """Seconds count from the start in `facts`."""
        assert facts.start is not None
        if (facts.start, track.carrier_hz) != self._kind:
            self._begin((facts.start, track.carrier_hz))
        rows = track.measurements
        new = tuple(row for row in rows if self._told is None or row.time - self._told > _half_s(row) / 2)
        if new:
            self._told = new[-1].time + _half_s(new[-1])
            if self._running_fix:
                thinned = replace(track, measurements=rows[:: -1 - len(rows) // MOST_ROWS][::-1])
                self._fix = replace(locate([thinned], self._assumptions, diagnose=False), residuals=())
        for line in outcome.lines:
            if self._scope and (not self._scope.recent or line.begin_s >= self._scope.recent[-1].end_s):
                self._scope.add(line)
        # What a few files seem to show may not last, so remarks wait for a fix, and refusals a while.
        remarks = track.warnings if self._fix and self._fix.site else ()
        self._began_s = min(self._began_s, until_s)
        refusals = outcome.refusals if until_s - self._began_s >= PATIENCE_S else ()
        warnings = tuple(each for each in (*remarks, *refusals) if each not in self._said)
        self._said.update(warnings)
        now = Instant.from_datetime(facts.start) + until_s
        state = "locked" if rows and now - rows[-1].time < LOST_AFTER_S + _half_s(rows[-1]) else "searching"
        site = (self._fix.site if self._fix else None) or self._assumptions.near
        self._watcher(
            Update(
                self._name,
                state,
                until_s,
                None,
                facts,
                warnings,
                new,
                self._fix,
                None,
                self._scope,
                site,
                header,
            )
        )

    def replay(self, results: Sequence[InputResult], facts: Facts) -> None:
        """A folder that was read at once has all its measurements told at the end."""
        for result in results:
            if rows := result.track.measurements:
                length_s = rows[-1].time - rows[0].time
                begun = replace(facts, start=rows[-1].time.to_datetime() - timedelta(seconds=length_s))
                fix = locate([result.track], self._assumptions, diagnose=False) if self._running_fix else None
                self._watcher(Update(self._name, "locked", length_s, length_s, begun, (), rows, fix))


def _half_s(row: Measurement) -> float:
    return (row.interval_s or 0.0) / 2
