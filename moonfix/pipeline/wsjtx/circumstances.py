"""What is known about one run before anything is heard, and where on Earth a reading would put its owner."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from moonfix.formats.config import Options
from moonfix.model import HOUR_ANGLE_RATE_RAD_S, LIGHT_M_S, Array, Instant, Site, Sky, Track, trace
from moonfix.model.site import EQUATORIAL_RADIUS_M
from moonfix.model.wsjtx_model import TT_MINUS_UTC_S, locator_site, one_way_hz

from ..configs import SignalConfig

CLOCK_SIGMA_S = 0.5  # WSJT-X asks for a clock within a second; the radio's lag counts as clock error too
_POLE = Site(90.0, 0.0)  # it does not turn, so its shift is the orbit's alone
# How far from its locator a station is: pairs of a sigma in metres and a chance. The rest is "anywhere".
# These only tell methods and stations apart, whose readings differ grossly. No fix ever sees them.
NEAR_LOCATOR = ((30e3, 0.9), (300e3, 0.07))
IN_LOCATOR = ((4e3, 0.8), (30e3, 0.1), (300e3, 0.07))
UNSURE_TUNING = ((0.0, 0.3), (1e-7, 0.3), (2e-6, 0.4))  # likewise, as shares of the carrier
IMPOSSIBLE = 1e-6  # the chance left to a reading that no place on Earth would give
_PARALLAX = 0.04  # in Earth radii: what treating the Moon as far away leaves out


def midnight_before(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)


@dataclass(frozen=True, slots=True)
class LinkGeometry:
    """Seconds count from `epoch`, a whole multiple of every period."""

    epoch: datetime
    carrier_hz: float
    dial_hz: float  # as WSJT-X had it
    signal: SignalConfig
    locator: str | None = None  # in the listener's WSJT-X
    dx_locator: str | None = None
    far_site: Site | None = None  # the end whose place is known; None for an own echo
    locating_tx: bool = False
    on_frequency: bool = True
    offset_sigma_hz: float = 0.0
    search_hz: tuple[float, float] | None = None
    tt_minus_utc_s: float = TT_MINUS_UTC_S

    @classmethod
    def of(
        cls, began: datetime, track: Track, signal: SignalConfig, options: Options, **of_the_files: Any
    ) -> LinkGeometry:
        return cls(
            midnight_before(began),
            track.carrier_hz,
            signal=signal,
            far_site=track.far_site,
            locating_tx=options.peek("locate") == "tx",
            on_frequency=not (track.fit_offset or track.of_unknown_frequency),
            offset_sigma_hz=track.offset_sigma_hz,
            search_hz=options["search"],
            **of_the_files,
        )

    @property
    def start(self) -> Instant:
        return Instant.from_datetime(self.epoch)

    @property
    def hint(self) -> Site | None:
        """Where the settings say that the end sought is."""
        locator = self.dx_locator if self.locating_tx else self.locator
        return locator_site(locator) if locator else None

    def one_way_hz(self, locator: str, seconds: Array) -> Array:
        return one_way_hz(locator, self.dial_hz, self.epoch, seconds, self.tt_minus_utc_s)

    def doppler_hz(self, seconds: Array, sought: Site | None) -> Array:
        """If the end sought is there; for no place, the middle of what all places would hear."""
        ends = (self.far_site or sought or _POLE, sought or _POLE)
        tx, rx = ends[::-1] if self.locating_tx else ends
        return trace(Sky.at(self.start, seconds), tx, rx, vacuum=True).doppler_hz(self.carrier_hz)

    def expected_hz(self, seconds: Array) -> Array:
        return self.doppler_hz(seconds, self.hint)

    def delay_s(self, at_s: float) -> float:
        """Within 25 ms for any place that sees the Moon."""
        distance_m = float(np.linalg.norm(Sky.at(self.start, np.array([at_s])).moon_m))
        return 2 * (distance_m - 0.85 * EQUATORIAL_RADIUS_M) / LIGHT_M_S


@dataclass(frozen=True, slots=True)
class Places:
    """Shift and drift as a point in the equator's plane, in Earth radii: a row for each pair of dials."""

    from_axis: Array  # across the Moon's direction, and along it
    from_hint: Array | None
    sigmas: tuple[float, float]
    tuning: tuple[tuple[float, float], ...]  # sigmas of the first coordinate, and their chances
    declination_rad: float

    @classmethod
    def of(
        cls,
        known: LinkGeometry,
        at_s: float,
        readings: Array,
        sigmas: tuple[float, float],
        hinted_hz: Callable[[Array], Array] | None,
    ) -> Places:
        """`readings` has the columns Hz and Hz/s. `hinted_hz` is the shift at the locator, if any."""
        around_s = at_s + np.array([-0.5, 0.5])
        declination_rad = float(Sky.at(known.start, around_s).declination_rad[0])
        speed_m_s = HOUR_ANGLE_RATE_RAD_S * EQUATORIAL_RADIUS_M * math.cos(declination_rad)
        hz_per_radius = (1 if known.far_site else 2) * known.carrier_hz * speed_m_s / LIGHT_M_S
        scale = hz_per_radius * np.array([1.0, -HOUR_ANGLE_RATE_RAD_S])

        def apart(shifts_hz: Array) -> Array:
            before, after = shifts_hz
            return np.asarray((readings - [(before + after) / 2, after - before]) / scale)

        unsure = tuple((share * known.carrier_hz / hz_per_radius, chance) for share, chance in UNSURE_TUNING)
        across, along = np.abs(np.array([math.hypot(sigmas[0], known.offset_sigma_hz), sigmas[1]]) / scale)
        far = known.far_site.sigma_m / EQUATORIAL_RADIUS_M if known.far_site else 0.0
        return cls(
            apart(known.doppler_hz(around_s, None)),
            apart(hinted_hz(around_s)) if hinted_hz else None,
            (math.hypot(across, far), math.hypot(along, far)),
            ((0.0, 1.0),) if known.on_frequency else unsure,
            declination_rad,
        )

    def log_density(self, near: tuple[tuple[float, float], ...] = NEAR_LOCATOR) -> Array:
        """How likely each point is, over what it is for a station that could be anywhere."""
        total = np.zeros(len(self.from_axis))
        for tuning, chance in self.tuning:
            across, along = math.hypot(self.sigmas[0], tuning), self.sigmas[1]
            area = math.pi / 2 * math.hypot(1, across) * math.hypot(1, 2 * along)
            anywhere = np.where(self._possible(across, along), 1.0, IMPOSSIBLE) / area
            if self.from_hint is None:
                total += chance * anywhere
                continue
            total += chance * anywhere * (1 - sum(share for _, share in near))
            for sigma_m, share in near:
                sigmas = np.hypot([across, along], sigma_m / EQUATORIAL_RADIUS_M)
                squares = np.square(self.from_hint / sigmas).sum(axis=1)
                total += chance * share * np.exp(-squares / 2) / (math.tau * sigmas.prod())
        return np.log(total * math.pi / 2)

    def apart_m(self, pair: int) -> Array:
        return np.asarray(np.linalg.norm(self.from_axis - self.from_axis[pair], axis=1) * EQUATORIAL_RADIUS_M)

    def _possible(self, across: float, along: float) -> Array:
        """On the Earth, and with the Moon up at one of the two latitudes."""
        slack = 3 * np.array([across, along]) + _PARALLAX
        radius2 = np.square(np.maximum(np.abs(self.from_axis) - slack, 0.0)).sum(axis=1)
        lowest = -abs(math.tan(self.declination_rad)) * np.sqrt(np.maximum(1 - radius2, 0.0))
        return np.asarray((radius2 <= 1) & (self.from_axis[:, 1] + slack[1] >= lowest))
