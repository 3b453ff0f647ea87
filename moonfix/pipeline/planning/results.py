"""A plan, and the windows in it."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from moonfix.model import Instant, Site
from moonfix.model.link_budget import WSJT_BANDWIDTH_DB

from .forecast import Forecast
from .link import Link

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
    azimuth_deg: Range  # at the receiver, at the start and at the end
    least_spread_time: Instant
    needed_snr_db: float  # for the search to find the echo
    verdict: str | None  # yes, marginal or no; None where the strength is only assumed

    @property
    def snr_db(self) -> float:
        return self.cn0_db_hz - WSJT_BANDWIDTH_DB

    def to_dict(self) -> dict[str, Any]:
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "forecast"}
        ranges = {name: list(plain[name]) for name in ("doppler_hz", "spread_hz", "azimuth_deg")}
        times = {name: str(plain[name]) for name in ("start", "end", "least_spread_time")}
        return plain | ranges | times | {"snr_db": self.snr_db} | self.forecast.to_dict()


@dataclass(frozen=True, slots=True)
class Plan:
    """With no window there is a `reason`, and no forecast."""

    link: Link
    rx: Site
    windows: tuple[Window, ...] = ()
    whole: Forecast | None = None  # for listening through every window
    best_window: int | None = None  # an index into `windows`
    by_listening_time: tuple[Forecast, ...] = ()  # from the opening of the best window
    hemisphere_settled_after_s: float | None = None  # likewise; None if that window is too short
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    why_best: str | None = None  # where another window has a smaller ellipse
    assumed: tuple[str, ...] = ()
    commands: tuple[tuple[str, str], ...] = ()  # for the best window, each after the equipment that it suits

    @property
    def best(self) -> Window | None:
        return None if self.best_window is None else self.windows[self.best_window]

    @property
    def noise_rms_m(self) -> float | None:
        return self.whole.noise_rms_m if self.whole else None

    def to_dict(self) -> dict[str, Any]:
        """The object that `moonfix plan --json` prints."""
        return {
            "start": str(self.link.start),
            "duration_s": self.link.duration_s,
            "carrier_hz": self.link.carrier_hz,
            **(self.whole or Forecast(0.0, False)).to_dict(),
            "windows": [each.to_dict() for each in self.windows],
            "best_window": self.best_window,
            "by_listening_time": [each.to_dict() for each in self.by_listening_time],
            "hemisphere_settled_after_s": self.hemisphere_settled_after_s,
            "verdict": self.best and self.best.verdict,
            "why_best": self.why_best,
            "assumed": list(self.assumed),
            "commands": dict(self.commands),
            "reason": self.reason,
            "warnings": list(self.warnings),
        }
