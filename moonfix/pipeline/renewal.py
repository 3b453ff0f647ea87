"""The running fix of a long run: from refined measurements, at a cost that does not grow with the run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from moonfix.model import Instant, Measurement, Site, Track
from moonfix.model.measurement import thinned
from moonfix.solver import Assumptions, Fix, locate
from moonfix.solver.jumps import JUMPS
from moonfix.solver.messages import FREE_RUNNING, OFFSET_SHOWN

FIRST_AFTER_S = 300.0  # of measurements; until then the tracker's own make the running fix
EVERY_S = 180.0
REFINED_S = 1800.0  # the latest stretch, which is measured afresh each time; it is long enough for the limbs
KEPT_S = 3 * 3600.0  # older measurements say more about the current than about the place
MOST_ROWS = 240
AFRESH_S = (3600.0, 1200.0, 360.0)  # where all the measurements give no fix, these latest stretches are tried

Refine = Callable[[Sequence[Site], Instant], list[Measurement]]  # along these places' paths, since that time


class Renewal:
    """`refine` returns the measurements since a time, or more of them."""

    def __init__(self, assumptions: Assumptions, refine: Refine) -> None:
        # A radio may play on past the end of the maps; the final fix has them.
        self._assumptions, self._refine = replace(assumptions, ionosphere=None), refine
        self._rows: list[Measurement] = []
        self._since: Instant | None = None  # the start, or the end of the last break that was not bridged
        self._due: Instant | None = None
        self.has_begun = False

    def renewed(self, track: Track, news: Sequence[Measurement], last: Fix | None) -> Fix | None:
        """The new fix, if one is due. `last` steers the refinement."""
        now = news[-1].time
        if self._since is None or self._due is None:
            self._since = news[0].time + -(news[0].interval_s or 0.0)
            self._due = self._since + FIRST_AFTER_S
        if now < self._due:
            return None
        self._due, self.has_begun, begin = now + EVERY_S, True, max(now + -REFINED_S, self._since)
        fresh = [
            row for row in self._refine([last.site] if last and last.site else [], begin) if row.time >= begin
        ]
        self._rows = [row for row in self._rows if now + -KEPT_S < row.time < begin] + fresh
        fix = whole = self._fix(track, self._rows)
        for length_s in AFRESH_S:
            if not _is_sound(fix, now) and self._rows and now + -length_s > self._rows[0].time:
                rows = [row for row in self._rows if row.time > now + -length_s]
                if _is_sound(fix := self._fix(track, rows), now):
                    self._rows, self._since = rows, now + -length_s
        return fix if _is_sound(fix, now) else whole

    def _fix(self, track: Track, rows: list[Measurement]) -> Fix:
        fewer = replace(track, measurements=thinned(rows, MOST_ROWS))
        return locate([fewer], self._assumptions, diagnose=False)


def _is_sound(fix: Fix, now: Instant) -> bool:
    """It must have used the latest measurements, and needed no offset that nobody asked for."""
    latest = [each.used for each in fix.residuals if now - each.measurement.time < 2 * EVERY_S]
    excused = {FREE_RUNNING, OFFSET_SHOWN} & set(fix.warnings) or any(
        each.startswith(JUMPS) for each in fix.warnings
    )
    return fix.site is not None and 2 * sum(latest) > len(latest) and not excused
