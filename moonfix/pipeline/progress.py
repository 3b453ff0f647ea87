"""Telling a watcher how the listening stands. Radios, recordings and save folders all report this way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from moonfix.hardware import Facts
from moonfix.hardware.devices import Counters
from moonfix.model import Instant, Measurement, Site, Track
from moonfix.model.measurement import thinned
from moonfix.solver import Assumptions, Fix, RunningFix, locate

from .results import Update, Watcher

if TYPE_CHECKING:
    from moonfix.receiver import SpectrumMonitor

MOST_REFITTED = 400  # measurements; a longer track is thinned, so that its running fix keeps up


class ProgressReporter:
    """It keeps the running fix, and tells each warning once. Its owner sets the public fields."""

    def __init__(
        self, name: str, watcher: Watcher, facts: Facts, assumptions: Assumptions | None = None
    ) -> None:
        """With no `assumptions` there is no running fix."""
        self._name, self._watcher, self._assumptions = name, watcher, assumptions
        self.facts, self.total_s = facts, facts.duration_s
        self.header: Mapping[str, str] = {}
        self.monitor: SpectrumMonitor | None = None
        self.known_site: Site | None = None
        self.rough_site: Site | None = None  # shown until there is a fix
        self.fixes: list[Fix] = []  # the running fix, after each measurement or refit
        self._running: RunningFix | None = None
        self._told: set[str] = set()
        self._last: Instant | None = None

    @property
    def keeps_a_fix(self) -> bool:
        return self._assumptions is not None

    def tell(
        self,
        state: str,
        heard_s: float,
        warnings: Iterable[str] = (),
        measurements: Sequence[Measurement] = (),
        counters: Counters | None = None,
    ) -> None:
        standing = tuple(dict.fromkeys(warnings))
        untold = tuple(each for each in standing if each not in self._told)
        self._told.update(untold)
        fix = self.fixes[-1] if self.fixes else None
        site = self.known_site or (fix.site if fix else None) or self.rough_site
        news = (untold, tuple(measurements), fix, counters, self.monitor, site, self.header)
        self._last = measurements[-1].time if measurements else self._last
        self._watcher(
            Update(self._name, state, heard_s, self.total_s, self.facts, *news, self._last, standing)
        )

    def extend_fix(self, track: Track, measurements: Sequence[Measurement], afresh: bool = False) -> None:
        """Add measurements to the running fix. With `afresh` they replace the earlier ones."""
        if self._assumptions:
            if afresh or self._running is None:
                self._running, self.fixes = RunningFix(track, self._assumptions), []
            self.fixes += self._running.extend(measurements)

    def refit(self, track: Track) -> None:
        """Make the running fix from a whole track, whose earlier measurements may have changed."""
        if self._assumptions:
            fewer = replace(track, measurements=thinned(track.measurements, MOST_REFITTED))
            self.fixes = [replace(locate([fewer], self._assumptions, diagnose=False), residuals=())]
