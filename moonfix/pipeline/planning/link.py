"""What is being planned: the carrier, the span, the strength, and where each antenna can point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moonfix.formats.text import Transmitter
from moonfix.model import HORIZON_DEG, Array, Instant, Path, Site, Sky, trace
from moonfix.model.link_budget import NARROW_BEAM_DBI, LinkBudget
from moonfix.model.prediction import table_warnings

from .information import Information, information
from .sending import SEGMENT_S, Sending

ASSUMED_CN0_DB_HZ = 30.0

STRENGTH_ASSUMED = (
    f"A C/N0 of {ASSUMED_CN0_DB_HZ:g} dB-Hz is assumed. To learn whether your station will hear "
    "the echo, give --dish or --rx-gain, and --power unless the transmitter is a named one."
)
NARROW_BEAM = (
    "Such a beam is narrower than the Moon and misses its edges, so expect a larger ellipse than this."
)


@dataclass(frozen=True, slots=True)
class Link:
    """Times are in seconds after `start`."""

    start: Instant
    duration_s: float
    carrier_hz: float
    tx: Site | None
    transmitter: Transmitter | None
    elevation_deg: tuple[float, float]  # the receiver's limits
    strength: LinkBudget | float | None
    sending: Sending

    @property
    def duty(self) -> float:
        return self.sending.duty

    @property
    def warnings(self) -> tuple[str, ...]:
        budget = self.strength if isinstance(self.strength, LinkBudget) else None
        narrow = budget and max(budget.tx_gain_dbi, budget.rx_gain_dbi) > NARROW_BEAM_DBI
        said = {STRENGTH_ASSUMED: self.strength is None, NARROW_BEAM: narrow}
        return (
            *(text for text, holds in said.items() if holds),
            *table_warnings(self.start + self.duration_s),
        )

    def path(self, seconds: Array, rx: Site) -> Path:
        return trace(Sky.at(self.start, seconds), self.tx or rx, rx, vacuum=True)

    def lit(self, path: Path) -> NDArray[np.bool_]:
        """Whether the transmitter reaches the Moon. For an own echo that is the receiver's affair."""
        elevation_deg = path.up.elevation_deg
        if self.transmitter is None:
            return (elevation_deg >= 0) | (self.tx is None)
        directions = zip(path.up.azimuth_deg.tolist(), elevation_deg.tolist(), strict=True)
        covered = np.array([self.transmitter.covers(*each) for each in directions])
        return np.asarray(covered & (elevation_deg >= HORIZON_DEG))

    def seen(self, path: Path) -> NDArray[np.bool_]:
        """Whether the receiver's antenna reaches it."""
        elevation_deg = path.down.elevation_deg
        return (self.elevation_deg[0] <= elevation_deg) & (elevation_deg <= self.elevation_deg[1])

    def cn0_db_hz(self, path: Path) -> Array:
        """While the carrier is on."""
        if isinstance(self.strength, LinkBudget):
            return self.strength.cn0_db_hz(self.carrier_hz, path.delay_s)
        return np.full_like(path.delay_s, ASSUMED_CN0_DB_HZ if self.strength is None else self.strength)

    def information(
        self, path: Path, listened_s: float, rows: NDArray[np.bool_] | slice = slice(None)
    ) -> Information:
        cn0_db_hz, spread_hz = self.cn0_db_hz(path)[rows], path.spread_hz(self.carrier_hz)[rows]
        seen_hz = self.sending.seen_spread_hz(spread_hz)
        if self.sending.is_echo_mode:  # its limbs are sought in each segment's pulses
            echo = information(
                cn0_db_hz, seen_hz, min(listened_s, SEGMENT_S) * self.duty, True, self.sending.piece_s
            )
        else:
            echo = information(cn0_db_hz, seen_hz, listened_s, self.duty < 1)
        if self.sending.piece_s is None:
            return echo
        per_hz2_s = echo.per_hz2_s * self.sending.share(cn0_db_hz, spread_hz)
        return Information(per_hz2_s, echo.terrain_sigma_hz * spread_hz / seen_hz, echo.limbs_show)
