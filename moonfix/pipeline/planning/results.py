"""A plan, and the windows in it."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from moonfix.model import Instant

from .forecast import Forecast

Range = tuple[float, float]  # least and greatest


@dataclass(frozen=True, slots=True)
class Window:
    """A stretch in which both ends see the Moon. The forecast is for listening through all of it."""

    start: Instant
    end: Instant
    highest_elevation_deg: float  # at the receiver
    doppler_hz: Range
    spread_hz: Range  # limb to limb
    cn0_db_hz: float
    center_hz: float  # the tuning for which `sample_rate_hz` is enough
    sample_rate_hz: float
    forecast: Forecast

    def to_dict(self) -> dict[str, Any]:
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "forecast"}
        ranges = {"doppler_hz": list(self.doppler_hz), "spread_hz": list(self.spread_hz)}
        return plain | ranges | {"start": str(self.start), "end": str(self.end)} | self.forecast.to_dict()


@dataclass(frozen=True, slots=True)
class Plan:
    """With no window there is a `reason`, and no forecast."""

    start: Instant
    duration_s: float
    carrier_hz: float
    windows: tuple[Window, ...] = ()
    whole: Forecast | None = None  # for listening through every window
    best_window: int | None = None  # an index into `windows`
    by_listening_time: tuple[Forecast, ...] = ()  # from the opening of the best window
    hemisphere_settled_after_s: float | None = None  # likewise; None if that window is too short
    reason: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def noise_rms_m(self) -> float | None:
        return self.whole.noise_rms_m if self.whole else None

    def to_dict(self) -> dict[str, Any]:
        """The object that `moonfix plan --json` prints."""
        return {
            "start": str(self.start),
            "duration_s": self.duration_s,
            "carrier_hz": self.carrier_hz,
            **(self.whole or Forecast(0.0, False)).to_dict(),
            "windows": [each.to_dict() for each in self.windows],
            "best_window": self.best_window,
            "by_listening_time": [each.to_dict() for each in self.by_listening_time],
            "hemisphere_settled_after_s": self.hemisphere_settled_after_s,
            "reason": self.reason,
            "warnings": list(self.warnings),
        }
