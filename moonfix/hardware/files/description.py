"""What a format's reader finds in one file, before options are applied and parts are joined."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, Protocol

from ..source import FrequencyBasis, Sideband
from .packing import Packing

MIN_RATE_HZ = 1.0
MAX_RATE_HZ = 1e10
MAX_CENTER_HZ = 1e12
YEARS = range(1900, 2200)  # outside these a stamp is damage, not a date

GPS_SIGMA_S = 0.001
FINE_SIGMA_S = 0.1  # a computer's clock, read to the millisecond near the first sample
STATED_SIGMA_S = 0.3  # a time that is meant to be the first sample's, written to the second
COARSE_SIGMA_S = 1.0  # a computer's clock, cut to the second when the file was opened


class Bytes(Protocol):
    """As much of a file as reading samples needs."""

    def seek(self, offset: int, /) -> int: ...

    def readinto(self, buffer: Any, /) -> int | None: ...


Opener = Callable[[], AbstractContextManager[Bytes]]


@dataclass(frozen=True, slots=True)
class PlainFile:
    """An Opener of a file whose samples lie in it as they are."""

    path: Path

    def __call__(self) -> AbstractContextManager[Bytes]:
        return self.path.open("rb", buffering=0)  # so that a block is one read straight into its array


def opener(path: Path) -> Opener:
    return PlainFile(path)


@dataclass(frozen=True, slots=True)
class Claim:
    """A rate or a frequency, and who says so."""

    hz: float
    origin: str
    step_hz: float = 0.0  # it was rounded or cut to this
    sigma_hz: float = 0.0  # how far off the tuner is known to be


@dataclass(frozen=True, slots=True)
class Stamp:
    """The time of the first sample, and who says so. A time with no zone is the writer's local time."""

    time: datetime
    origin: str
    step_s: float = 1.0
    sigma_s: float = COARSE_SIGMA_S
    likely_utc: bool = False  # it has no zone, but most writers of this kind keep UTC
    named_zone: tzinfo | None = None  # the one that a file's name states, or that its writer keeps


@dataclass(frozen=True, slots=True)
class Extent:
    """Consecutive samples, in the file and in time."""

    offset_bytes: int
    count: int
    first_index: int = 0
    lost_before: bool = False
    tuning: int = 0
    retune_hz: float = 0.0  # from the centre at the start
    time_sigma_s: float = 0.0

    @property
    def end_index(self) -> int:
        return self.first_index + self.count


@dataclass(slots=True)
class Description:
    """One file. Each list of claims has the most trusted first."""

    name: str
    format: str
    open: Opener
    packing: Packing | None = None
    packing_origin: str = ""
    extents: list[Extent] = field(default_factory=list)
    rates: list[Claim] = field(default_factory=list)
    centers: list[Claim] = field(default_factory=list)
    stamps: list[Stamp] = field(default_factory=list)
    sideband: Sideband | None = None
    sideband_origin: str = ""
    next_name: str = ""  # the links of a split recording; only ever compared, never opened
    previous_name: str = ""
    restarts: bool = False  # the writer stops between files, even where their times meet
    mirrored: bool = False  # the header says that I and Q are exchanged
    by_moonfix: bool = False
    ppm: float = 0.0  # the correction that the rate and the centre already have
    frequency_basis: FrequencyBasis = "unknown"
    frequency_sigma_ppm: float | None = None
    stated: dict[str, Any] = field(default_factory=dict)  # further fields of Facts, which only we write
    problem: str = ""  # why there are no samples to read, although the facts can be shown
    warnings: list[str] = field(default_factory=list)

    def fill(self, offset_bytes: int, size_bytes: int) -> None:
        """Take one stretch of the file as all of its samples."""
        if self.packing is None:
            return
        count, left_over = divmod(max(size_bytes, 0), self.packing.frame_bytes)
        self.extents = [Extent(offset_bytes, count)] if count else []
        if left_over:
            self.warn_cut_off()

    def warn_cut_off(self) -> None:
        self.warnings.append(f"{self.name} is cut off in the middle of a sample; what it holds is used.")
