"""Predicting the echo at a receiver whose position is known."""

from __future__ import annotations

from dataclasses import dataclass, fields
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .instant import Instant, as_datetime64
from .ionosphere import Ionosphere
from .orientation import last_mjd, orientation
from .path import trace
from .site import Array, Site
from .sky import Sky


@dataclass(frozen=True, slots=True)
class Prediction:
    """The predicted echo, as arrays over the times of reception. Elevations are geometric."""

    start: Instant
    seconds: Array
    doppler_hz: Array
    doppler_rate_hz_s: Array
    spread_hz: Array  # limb to limb
    delay_s: Array
    tx_azimuth_deg: Array
    tx_elevation_deg: Array
    rx_azimuth_deg: Array
    rx_elevation_deg: Array
    warnings: tuple[str, ...]

    def columns(self) -> dict[str, NDArray[Any]]:
        """The arrays by the names of the CSV's columns; `pandas.DataFrame` takes it."""
        times = as_datetime64(self.start + each for each in self.seconds.tolist())
        return {"time": times} | {each.name: getattr(self, each.name) for each in fields(self)[2:-1]}


def predict(
    start: Instant,
    seconds: Array,
    carrier_hz: float,
    rx: Site,
    tx: Site | None = None,
    vacuum: bool = False,
    ionosphere: Ionosphere | None = None,
) -> Prediction:
    """Predict the echo at `seconds` after `start`. Without `tx`, it is the receiver's own echo."""
    sky, tx = Sky.at(start, seconds), tx or rx
    path = trace(sky, tx, rx, vacuum=vacuum, ionosphere=ionosphere)
    before, after = (trace(sky.later(by_s), tx, rx, vacuum=vacuum) for by_s in (-1.0, 1.0))
    return Prediction(
        start,
        sky.seconds,
        path.doppler_hz(carrier_hz),
        (after.doppler_hz(carrier_hz) - before.doppler_hz(carrier_hz)) / 2,
        path.spread_hz(carrier_hz),
        path.group_delay_s(carrier_hz),
        path.up.azimuth_deg,
        path.up.elevation_deg,
        path.down.azimuth_deg,
        path.down.elevation_deg,
        table_warnings(start + float(np.max(sky.seconds))),
    )


def table_warnings(latest: Instant) -> tuple[str, ...]:
    if not orientation(latest.tt_ns / 1e9).past_table:
        return ()
    end = datetime(1858, 11, 17, tzinfo=UTC) + timedelta(days=last_mjd())
    return (
        f"The Earth orientation table ends on {end:%Y-%m-%d}, so later results are less certain; "
        "upgrade the astropy-iers-data package.",
    )
