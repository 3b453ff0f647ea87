"""What is known of a WSJT-X link before listening: its two ends, its dials, and the shift to expect."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from .instant import Instant
from .path import LIGHT_M_S, trace
from .site import EQUATORIAL_RADIUS_M, Array, Site
from .sky import Sky
from .wsjtx_model import TT_MINUS_UTC_BEFORE_2_6_S, TT_MINUS_UTC_S, locator_site, one_way_hz

POLE = Site(90.0, 0.0)  # it does not turn, so its shift is the orbit's alone


def midnight_before(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)


@dataclass(frozen=True, slots=True)
class SignalConfig:
    """What the user says was sent, and what moved the two dials. None is for what nobody said."""

    mode: str = "auto"
    tracking: str | None = None
    tx_tracking: str | None = None
    grid: str | None = None
    dial_step_hz: int | None = None
    tx_dial_step_hz: int | None = None
    tx_follows: bool = False
    tx_dial_hz: float | None = None  # the sender's receiving dial, where that is on another band

    @property
    def dials_move(self) -> bool:
        return not {self.tracking, self.tx_tracking} <= {None, "none"}


@dataclass(frozen=True, slots=True)
class LinkGeometry:
    """The facts of one run. Seconds count from `epoch`, a midnight, at which periods of any length begin."""

    epoch: datetime
    carrier_hz: float
    dial_hz: float  # as WSJT-X had it
    signal: SignalConfig = SignalConfig()
    saved_locator: str | None = None  # the listener's, as the files state it
    dx_locator: str | None = None
    far_site: Site | None = None  # the end whose place is known; None for an own echo
    locating_tx: bool = False
    on_frequency: bool = True
    offset_sigma_hz: float = 0.0
    search_hz: tuple[float, float] | None = None
    version: tuple[int, int] = (2, 6)  # of the listener's WSJT-X
    dial_stated: bool = False  # the user gave the true dial, so the files' own may be wrong
    lower_sideband: bool = False  # as stated

    @property
    def locator(self) -> str | None:
        return self.saved_locator or self.signal.grid

    @property
    def start(self) -> Instant:
        return Instant.from_datetime(self.epoch)

    @property
    def hint(self) -> Site | None:
        """Where the settings say that the end sought is."""
        locator = self.dx_locator if self.locating_tx else self.locator
        return locator_site(locator) if locator else None

    def one_way_hz(self, locator: str, seconds: Array) -> Array:
        tt_minus_utc_s = TT_MINUS_UTC_S if self.version >= (2, 6) else TT_MINUS_UTC_BEFORE_2_6_S
        return one_way_hz(locator, self.dial_hz, self.epoch, seconds, tt_minus_utc_s)

    def doppler_hz(self, seconds: Array, sought: Site | None) -> Array:
        """The shift if the end sought is there. For None, it is the middle of all places' shifts."""
        ends = (self.far_site or sought or POLE, sought or POLE)
        tx, rx = ends[::-1] if self.locating_tx else ends
        return trace(Sky.at(self.start, seconds), tx, rx, vacuum=True).doppler_hz(self.carrier_hz)

    def expected_hz(self, seconds: Array) -> Array:
        return self.doppler_hz(seconds, self.hint)

    def spread_hz(self, seconds: Array) -> Array:
        """From limb to limb, if the end sought is at its locator."""
        ends = (self.far_site or self.hint or POLE, self.hint or POLE)
        return trace(Sky.at(self.start, seconds), *ends, vacuum=True).spread_hz(self.carrier_hz)

    def delay_s(self, at_s: float) -> float:
        """The echo's delay, which is right to 25 ms for any place that sees the Moon."""
        distance_m = float(np.linalg.norm(Sky.at(self.start, np.array([at_s])).moon_m))
        return 2 * (distance_m - 0.85 * EQUATORIAL_RADIUS_M) / LIGHT_M_S
