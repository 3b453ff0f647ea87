"""What the receiver hands to the solver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from .instant import Instant
from .site import Site

Method = Literal["phase", "centroid", "limbs"]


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


@dataclass(frozen=True, slots=True)
class Track:
    """The measurements of one recording, in order of time, with the facts that give them meaning."""

    measurements: tuple[Measurement, ...]
    carrier_hz: float
    far_site: Site | None = None  # the end whose place is known; None for an own echo
    referenced: bool = False  # measured against a ground wave or pilot, so free of tuning error
    clock_sigma_s: float = 1.0
    offset_sigma_hz: float = 0.0  # a known doubt about the tuning, as from a rounded file name
    warnings: tuple[str, ...] = ()
    fit_offset: bool = False  # solve for a constant frequency error in each tuning
    stability: float | None = None  # the oscillator's Allan deviation, where it is known
    vacuum: bool = False  # the signal crossed no atmosphere, as in a prediction
