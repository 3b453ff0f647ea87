"""What the receiver hands to the solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from .instant import Instant, as_datetime64
from .motion import ShipLog
from .site import Site

Method = Literal["phase", "centroid", "limbs"]
# What a track's frequencies rest on, where no reference was heard; from the best to the worst.
FrequencyBasis = Literal[
    "exact",  # a simulation, a prediction, or a track that does not say
    "stated",  # the user gave offset_sigma_hz
    "locked",  # to GPS or an atomic standard
    "shared",  # one oscillator sent and received, so its error cancels
    "crystal",  # a radio's own, running free
    "rounded",  # the centre is known only to the kilohertz
    "unknown",
]


@dataclass(frozen=True, slots=True)
class Measurement:
    """The echo's Doppler shift at one moment of reception: the middle of the interval measured."""

    time: Instant
    doppler_hz: float
    doppler_sigma_hz: float | None = None
    doppler_rate_hz_s: float | None = None
    doppler_rate_sigma_hz_s: float | None = None
    cn0_db_hz: float | None = None
    spread_hz: float | None = None  # limb to limb where the method is "limbs", else at half power
    method: Method | None = None
    terrain_sigma_hz: float | None = None  # how far terrain may pull this and its neighbours alike
    interval_s: float | None = None
    lock: int = 0  # goes up each time the echo was lost and found again
    tuning: int = 0  # goes up at each retune

    def __post_init__(self) -> None:
        if type(self.time) is not Instant:
            object.__setattr__(self, "time", Instant.of(self.time))


def columns_of(rows: Sequence[Measurement]) -> dict[str, NDArray[Any]]:
    """An array for each field. A number that is not known is NaN, and a method that is not is empty."""
    kinds = {"method": str, "lock": int, "tuning": int}
    columns: dict[str, NDArray[Any]] = {"time": as_datetime64(row.time for row in rows)}
    for name in (each.name for each in fields(Measurement)[1:]):
        values = [getattr(row, name) for row in rows]
        columns[name] = np.array(
            [each or "" for each in values] if name == "method" else values, kinds.get(name, float)
        )
    return columns


@dataclass(frozen=True, slots=True)
class Track:
    """The measurements of one recording, in order of time, with the facts that give them meaning."""

    measurements: tuple[Measurement, ...]
    carrier_hz: float
    far_site: Site | None = None  # the end whose place is known; None for an own echo
    referenced: bool = False  # measured against a ground wave or pilot, so free of tuning error
    clock_sigma_s: float = 1.0
    offset_sigma_hz: float = 0.0  # a known doubt about the tuning, as from a sound card's rate
    warnings: tuple[str, ...] = ()
    fit_offset: bool = False  # solve for a constant frequency error in each tuning
    stability: float | None = None  # the oscillator's Allan deviation, where it is known
    vacuum: bool = False  # the signal crossed no atmosphere, as in a prediction
    frequency_basis: FrequencyBasis = "exact"
    frequency_sigma_ppm: float | None = None  # of a free-running crystal, from the radio's model
    sampled_from: Instant | None = None  # where the tuner's crystal also counted the time: since when
    reference_scattered: bool = False  # it came from beyond the horizon, so the wind shifted it
    unfading: bool = False  # the signal was steady, as only a birdie or a simulated Moon is
    locator: str | None = None  # where WSJT-X's settings put the end that is sought
    rate_sigma: float = 0.0  # of the sample rate, where a sound card's own crystal counted the time
    log: ShipLog | None = field(default=None, compare=False)  # that it was made with
    reason: str | None = None  # why there are no measurements, if there are none

    def columns(self) -> dict[str, NDArray[Any]]:
        """The measurements as arrays, by the names of the CSV's columns; `pandas.DataFrame` takes it."""
        return columns_of(self.measurements)

    @property
    def may_drift(self) -> bool:
        """Whether its oscillator can be running free, with a stability that nobody stated."""
        return not (
            self.referenced or self.stability is not None or self.frequency_basis in ("locked", "shared")
        )

    @property
    def is_on_frequency(self) -> bool:
        """Whether something vouches for the frequency, so that a shift means a place."""
        return not self.fit_offset and (
            self.referenced or self.frequency_basis in ("exact", "stated", "locked")
        )

    @property
    def of_unknown_frequency(self) -> bool:
        """Nothing says how far off it is, and yet it is taken to be on frequency."""
        return self.frequency_basis in ("rounded", "unknown") and not (self.referenced or self.fit_offset)


_Row = TypeVar("_Row")


def thinned(rows: Sequence[_Row], most: int) -> tuple[_Row, ...]:
    """At most so many, evenly spaced. The newest is always kept."""
    return tuple(rows)[:: -1 - len(rows) // most][::-1]
