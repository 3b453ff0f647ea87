"""What the simulated receiver hears, and what is wrong with it."""

from __future__ import annotations

from dataclasses import dataclass, field

from .fading import Surface
from .troubles import Birdie, Crystal, Radar

Spans = tuple[tuple[float, float], ...]  # pairs of a start and a length, in seconds


@dataclass(frozen=True, slots=True)
class Scene:
    """The signals besides noise, and the faults of both ends. Strengths are C/N0 in dB-Hz."""

    cn0_db_hz: float | None = 42.0  # None: no echo
    surface: Surface | None = field(default_factory=Surface)  # None: a mirror, with no fading
    reference_cn0_db_hz: float | None = None  # the ground wave
    pilot: tuple[float, float] | None = None  # its frequency in Hz, and its strength
    keying_s: tuple[float, float] | None = None  # on, then off
    spurs: tuple[tuple[float, float], ...] = ()  # Hz from the tuned centre, and strength
    ppm: float = 0.0  # the receiver's crystal runs this fast, in tuning and sampling alike
    wander_hz_per_root_s: float = 0.0  # the receiver's random walk in frequency
    tx_drift_hz_s: float = 0.0
    lost: Spans = ()  # samples that never arrive
    echo_fades: Spans = ()
    reference_fades: Spans = ()
    seed: int = 0
    noiseless: bool = False  # the strengths then count only against each other
    crystal: Crystal | None = None
    radar: Radar | None = None
    reference_spread_hz: float = 0.0  # RMS: the ground wave comes by troposcatter, and fades
    faraday_s: float | None = None  # between the nulls of a linear antenna
    birdies: tuple[Birdie, ...] = ()
    meteors_per_hour: float = 0.0
    aircraft_per_hour: float = 0.0
    lost_unmarked: Spans = ()  # samples that never arrive, and leave no gap in the indices
