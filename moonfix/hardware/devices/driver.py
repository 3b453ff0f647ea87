"""What a driver is: one connection to a radio, which opens, reads back its settings, and reads."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ..source import Sideband

READ_WAIT_S = 0.1  # the longest that one read may block
SILENCE_S = 10.0  # a radio that sends nothing for this long is gone


@dataclass(frozen=True, slots=True)
class Setup:
    """The settings in force, before any correction for the crystal."""

    sample_rate_hz: float
    center_hz: float | None
    datatype: str
    origin: str  # how the rate and centre are known
    burst_s: float  # how much signal the library gathers before it hands any over
    latency_s: float  # doubt about the delay from the antenna to us
    center_sigma_hz: float = 0.0
    sideband: Sideband | None = None
    discarded: int = 0  # samples thrown away while the settings took effect
    timed_externally: bool = False  # the stamps follow GPS or a pulse per second
    notes: tuple[str, ...] = ()
    sigma_ppm: float | None = None  # of the radio's own crystal; None where its make is not known
    rate_confirmed: bool = True  # if not, it is measured
    locked: bool = False  # its sensor says that it follows an outside clock
    is_sound_card: bool = False


@dataclass(frozen=True, slots=True)
class Chunk:
    """Bytes as they came, perhaps none, perhaps ending in half a sample."""

    data: bytes = b""
    lost_before: bool = False  # the driver says so, but not how much
    stamp_ns: int | None = None  # of the first sample, on the radio's own clock
    note: str | None = None  # something wrong with these samples; it is told once


class Driver(Protocol):
    setup: Setup

    def read(self) -> Chunk:
        """Wait READ_WAIT_S at most. DeviceError if the radio is gone; EOFError at a proper end."""

    def close(self) -> None:
        """Never raises, even if the radio is gone."""


Connect = Callable[[], Driver]
