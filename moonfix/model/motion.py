"""How a receiver moves over the ground. A velocity is a complex number: north plus j times east, in m/s."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .instant import Instant

Velocities = NDArray[np.complex128]
_Array = NDArray[np.floating[Any]]

NAUTICAL_MILE_M = 1852.0
KNOT_M_S = NAUTICAL_MILE_M / 3600
GAP_S = 30.0  # with entries further apart, the log does not say what the ship did between them
# In a gap of this length or more, the velocity is uncertain by this share of the speed. Both are guesses.
UNLOGGED_AFTER_S, UNLOGGED_SHARE = 600.0, 0.3


def velocity(course_deg: float, speed_m_s: float) -> complex:
    return cmath.rect(speed_m_s, math.radians(course_deg))


def course_and_speed(moving: complex) -> tuple[float, float]:
    return math.degrees(cmath.phase(moving)) % 360, abs(moving)


def unlogged_m_s(before: complex, after: complex, length_s: float) -> float:
    """The sigma of the mean velocity in a gap, along each axis."""
    share = UNLOGGED_SHARE * min(length_s / UNLOGGED_AFTER_S, 1.0)
    return math.hypot(share * max(abs(before), abs(after)), abs(after - before) / 2)


class ShipLog:
    """Velocity against time, changing evenly from one entry to the next. A live one grows.

    The columns of `entries` are the time in TT seconds, north and east, 1 if that is through the water and 0
    if it is over the ground, and the sigma of the velocity since the entry before.
    """

    def __init__(self, entries: Iterable[Iterable[float]] = ()) -> None:
        self.entries: _Array = np.round(np.array([[*each] for each in entries], float).reshape(-1, 5), 3)

    @classmethod
    def joined(cls, logs: Iterable[ShipLog]) -> ShipLog | None:
        """Those of several inputs. The time between two of them is a gap."""
        entries = np.zeros((0, 5))
        for log in sorted((each for each in logs if len(each.entries)), key=lambda each: each.entries[0, 0]):
            more = log.entries[log.entries[:, 0] > entries[:, 0].max(initial=-math.inf)]
            if len(entries) and len(more) and (apart_s := more[0, 0] - entries[-1, 0]) > GAP_S:
                more[0, 4] = unlogged_m_s(complex(*entries[-1, 1:3]), complex(*more[0, 1:3]), apart_s)
            entries = np.concatenate([entries, more])
        return cls(entries) if len(entries) else None

    @classmethod
    def from_text(cls, text: str) -> ShipLog:
        """Read what `to_text` wrote. Damage is a ValueError."""
        entries = np.array([[float(number) for number in entry.split("_")] for entry in text.split("/")])
        if entries.shape[1] != 5 or not (np.abs(entries) < 1e10).all() or (entries[1:, 0] <= 0).any():
            raise ValueError(text[:40])
        entries[:, 0] = np.cumsum(np.rint(entries[:, 0] * 1000)) / 1000
        return cls(entries)

    def to_text(self) -> str:
        """Each time counts from the one before. No character of it needs quoting in any of our files."""
        entries = np.column_stack([np.diff(self.entries[:, 0], prepend=0.0), self.entries[:, 1:]])
        return "/".join(
            "_".join(f"{each:.3f}".rstrip("0").rstrip(".") for each in entry) for entry in entries.tolist()
        )

    def between(self, begin: Instant, end: Instant) -> ShipLog:
        first, last = np.searchsorted(self.entries[:, 0], [begin.tt_ns / 1e9, end.tt_ns / 1e9])
        return ShipLog(self.entries[max(first - 1, 0) : last + 1])

    def gaps(self, begin_s: float, end_s: float) -> list[tuple[float, float, float]]:
        """The stretches of that time that are in doubt, and by how much. The log's two ends count too."""
        if not len(entries := self.entries):
            return []
        gaps = [(entries[k - 1, 0], entries[k, 0], entries[k, 4]) for k in np.flatnonzero(entries[1:, 4]) + 1]
        for first_s, last_s, (_, north, east, *_) in (
            (begin_s, entries[0, 0], entries[0]),
            (entries[-1, 0], end_s, entries[-1]),
        ):
            if last_s - first_s > GAP_S:
                gaps.append(
                    (
                        first_s,
                        last_s,
                        unlogged_m_s(complex(north, east), complex(north, east), last_s - first_s),
                    )
                )
        return [
            (max(a, begin_s), min(b, end_s), doubt)
            for a, b, doubt in gaps
            if min(b, end_s) - max(a, begin_s) > 2
        ]


@dataclass(frozen=True, slots=True)
class Motion:
    """A site's coordinates hold at `time`. With a log, the course and speed are the current's."""

    course_deg: float
    speed_m_s: float
    time: Instant
    log: ShipLog | None = None
    sigma_m_s: float = 0.0  # of that steady velocity, along each axis
    # The rest are for trying what an error would do.
    gain: complex = 1.0  # the log's true velocity over its reading
    # A further velocity: some TT seconds, and its value at each.
    extra: tuple[tuple[float, ...], tuple[complex, ...]] | None = None

    def velocity_m_s(self, elapsed_s: _Array) -> Velocities:
        at_s = self.time.tt_ns / 1e9 + elapsed_s
        total = np.full(len(at_s), velocity(self.course_deg, self.speed_m_s))
        if self.log and len(entries := self.log.entries):
            north, east, afloat = (np.interp(at_s, entries[:, 0], entries[:, k]) for k in (1, 2, 3))
            total = total * afloat + self.gain * (north + 1j * east)
        return np.asarray(total + np.interp(at_s, *self.extra) if self.extra else total)

    def corners_s(self, first_s: float, last_s: float) -> _Array:
        """The elapsed times between those two at which the acceleration changes."""
        corners_s = np.append(self.log.entries[:, 0] if self.log else [], self.extra[0] if self.extra else [])
        corners_s -= self.time.tt_ns / 1e9
        return np.asarray(corners_s[(corners_s > first_s) & (corners_s < last_s)])
