"""What a live source offers beyond a recording."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from ..source import Source


@dataclass(frozen=True, slots=True)
class Counters:
    overruns: int = 0  # times that the queue was full because processing fell behind
    lost_samples: int = 0  # in all gaps, whatever their cause
    reconnections: int = 0
    connected: bool = True


@runtime_checkable
class LiveSource(Source, Protocol):
    @property
    def counters(self) -> Counters:
        """The figures at this moment."""

    def stop(self) -> None:
        """Make blocks() end promptly. Safe from any thread and from a signal handler."""
