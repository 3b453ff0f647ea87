"""What the page is to show. The capture thread posts it here, and the server's thread reads it."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from moonfix.model import Instant, Measurement
from moonfix.pipeline.results import RunResult, Update
from moonfix.solver import Fix

if TYPE_CHECKING:
    from moonfix.receiver import SpectrumMonitor

MAX_EARLIER = 6
EARLIER_RATIO = 1.3  # an ellipse is kept when its size has changed by this since the last one kept
EARLIER_EVERY_S = 600.0  # under way, one is kept this often
MAX_WARNINGS = 20


@dataclass(frozen=True, slots=True)
class Snapshot:
    name: str = ""
    source_run: int = 0  # goes up with each input, whose times start again
    update: Update | None = None
    scope: SpectrumMonitor | None = None
    measurement: Measurement | None = None
    fix: Fix | None = None
    earlier: tuple[Fix, ...] = ()
    warnings: tuple[str, ...] = ()
    finished: bool = False
    failure: str = ""  # why the program ends
    advanced_s: float = 0.0  # when samples or files last came, on the monotonic clock
    began: Instant | None = None  # the first measurement's time


class PageState:
    """A watcher. `snapshot` is replaced whole and never changed, so neither thread waits for the other."""

    def __init__(self, note: str = "") -> None:
        self.note = note  # on what kind of signal this is
        self.snapshot = Snapshot()

    def __call__(self, update: Update) -> None:
        snapshot, scope, before = self.snapshot, update.scope, self.snapshot.update
        past = set(before.standing if before else ()) - set(update.standing)
        warnings = dict.fromkeys((*snapshot.warnings, *update.warnings, *update.standing))
        advanced = before is None or update.heard_s != before.heard_s
        if scope is not snapshot.scope:
            snapshot = Snapshot(source_run=snapshot.source_run + 1, scope=scope, advanced_s=time.monotonic())
        self.snapshot = replace(
            snapshot,
            name=update.name,
            update=update,
            measurement=update.measurements[-1] if update.measurements else snapshot.measurement,
            fix=update.fix,
            earlier=_with(snapshot.earlier, update.fix) if update.measurements else snapshot.earlier,
            warnings=tuple(each for each in warnings if each not in past)[-MAX_WARNINGS:],
            advanced_s=time.monotonic() if advanced else snapshot.advanced_s,
            began=snapshot.began or update.measured,
        )

    def finish(self, outcome: RunResult) -> None:
        rows = [row for each in outcome.inputs for row in each.track.measurements[-1:]]
        self.snapshot = replace(
            self.snapshot,
            name=", ".join(each.name for each in outcome.inputs),
            measurement=max(rows, key=lambda row: row.time, default=None),
            fix=outcome.fix,
            warnings=tuple(w for each in outcome.inputs for w in each.track.warnings)[-MAX_WARNINGS:],
            finished=True,
            failure=str(outcome.failure or ""),
            began=min(
                (row.time for each in outcome.inputs for row in each.track.measurements[:1]), default=None
            ),
        )

    def fail(self, cause: str) -> None:
        self.snapshot = replace(self.snapshot, failure=cause)


def _with(earlier: tuple[Fix, ...], fix: Fix | None) -> tuple[Fix, ...]:
    now, last = fix.ellipse if fix else None, earlier[-1].ellipse if earlier else None
    if fix is None or now is None:
        return earlier
    if fix.site and fix.site.motion and fix.time and earlier and earlier[-1].time:
        return (*earlier, fix)[-MAX_EARLIER:] if fix.time - earlier[-1].time > EARLIER_EVERY_S else earlier
    if last and last.semi_major_m / EARLIER_RATIO < now.semi_major_m < last.semi_major_m * EARLIER_RATIO:
        return earlier
    return (*earlier, fix)[-MAX_EARLIER:]
