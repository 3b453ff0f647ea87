"""What a display, the live page or a logbook is told while a source plays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..hardware import Facts
from ..hardware.devices import Counters
from ..settings import Settings
from ..solver import Fix, Instant, Measurement, Track


@dataclass(frozen=True, slots=True)
class Update:
    """How things stand after a block."""

    name: str
    facts: Facts
    settings: Settings
    track: Track  # its facts alone
    heard_s: float
    total_s: float | None
    state: str  # as Receiver.state, or "reconnecting"
    measurements: tuple[Measurement, ...]  # new since the last update
    fix: Fix | None  # the running fix, where one was asked for
    warnings: tuple[str, ...]  # new since the last update
    counters: Counters | None

    @property
    def time(self) -> Instant:
        assert self.facts.start is not None
        return Instant.from_datetime(self.facts.start) + self.heard_s


Watcher = Callable[[Update], None]
