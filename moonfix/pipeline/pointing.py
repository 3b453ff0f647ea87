"""Where the Moon is now, the antenna that follows it, and waiting for a live run's time."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.text import parse_site, parse_time
from moonfix.hardware.devices.address import host_and_port
from moonfix.hardware.devices.rotator import ROTCTLD_PORT, Direction, Rotator
from moonfix.model import LIGHT_M_S, Array, Instant, Mask, Site, Sky, predict, trace
from moonfix.model.atmosphere import refraction_deg
from moonfix.model.link_budget import beam_width_deg

from .configs import receiver_site
from .planning.windows import spans_where

WORTH_DEG, WORTH_BEAMS, FINEST_DEG = 1.0, 0.1, 0.05  # a tenth of a beam off costs 0.1 dB
WINDOW_DEG = 5.0  # of elevation at both ends: lower down, trees and ground noise spoil the echo
_LOOK_AHEAD_S = 30 * 86_400.0  # near a pole the Moon stays down for two weeks


def moon_now(options: Options) -> dict[str, Any]:
    """What `moonfix point --json` prints. The elevation includes refraction."""
    rx, carrier_hz = receiver_site(options), options["frequency"]
    now = Instant.from_datetime(options.get("start", datetime.now(UTC)))
    echo = predict(now, np.zeros(1), carrier_hz or LIGHT_M_S, rx, options["tx"])
    azimuth_deg, elevation_deg = _direction(rx, now)
    shifts = {
        name: carrier_hz and float(getattr(echo, name)[0])
        for name in ("doppler_hz", "doppler_rate_hz_s", "spread_hz")
    }
    return {
        "time": str(now),
        "azimuth_deg": azimuth_deg,
        "elevation_deg": elevation_deg,
        "tx_elevation_deg": float(echo.tx_elevation_deg[0]),
        "delay_s": float(echo.delay_s[0]),
        **shifts,
        "warnings": list(echo.warnings),
    }


@contextmanager
def following(options: Options, tell: Callable[[str], None]) -> Iterator[None]:
    """Within this, the antenna follows the Moon if there is a --rotator."""
    if options["rotator"] is None:
        yield
        return
    site, address = (
        _rough_site(options, "--rotator"),
        host_and_port(options["rotator"], ROTCTLD_PORT, "--rotator "),
    )
    worth_deg, carrier_hz = WORTH_DEG, options.peek("frequency")
    if carrier_hz and options["dish"]:
        worth_deg = max(WORTH_BEAMS * beam_width_deg(options["dish"], carrier_hz), FINEST_DEG)

    def moon() -> Direction:
        return _direction(site, Instant.from_datetime(datetime.now(UTC)))

    if moon()[1] < 0:
        tell("The Moon is down, so the antenna waits for it to rise.")
    with closing(Rotator(address, moon, worth_deg, tell)):
        yield


def wait_for_start(options: Options, tell: Callable[[str], None], stop: threading.Event) -> None:
    """Return at the time that --at gives."""
    if (text := options["at"]) is None:
        return
    now = datetime.now(UTC)
    due = _next_window(options, now) if text.strip().lower() == "window" else _next_time(text, options, now)
    if due > now:
        tell(f"Waiting until {due:%Y-%m-%d %H:%M:%S} UTC.")
    # The clock is read again and again, since the computer may sleep or be set.
    while (left_s := (due - datetime.now(UTC)).total_seconds()) > 0 and not stop.wait(min(left_s, 1.0)):
        pass


def _next_time(text: str, options: Options, now: datetime) -> datetime:
    """A time of day alone is its next occurrence."""
    zone = options["timezone"]
    if re.fullmatch(r"\s*\d\d?:\d\d(:\d\d)?\s*Z?\s*", text):
        days = (now.astimezone(zone or UTC).date() + timedelta(days=k) for k in (-1, 0, 1, 2))
        return next(each for day in days if (each := parse_time(f"{day} {text.strip()}", zone)) > now)
    if (due := parse_time(text, zone)) < now - timedelta(minutes=1):
        raise InputError(f"--at {due:%Y-%m-%d %H:%M} UTC has passed; check the date and --timezone.")
    return due


def _next_window(options: Options, now: datetime) -> datetime:
    site, start = _rough_site(options, "--at window"), Instant.from_datetime(now)

    def is_open(seconds: Array) -> Mask:
        path = trace(Sky.at(start, seconds), options.peek("tx") or site, site, vacuum=True)
        return np.asarray(np.minimum(path.up.elevation_deg, path.down.elevation_deg) > WINDOW_DEG)

    if not (spans := spans_where(is_open, _LOOK_AHEAD_S)):
        raise InputError("The two ends do not see the Moon together in the coming month; check --tx.")
    return now + timedelta(seconds=spans[0][0])


def _rough_site(options: Options, what: str) -> Site:
    site: Site | None = options["rx"] or options["near"] or (options["grid"] and parse_site(options["grid"]))
    if not site:
        raise InputError(f"{what} needs a rough place; give --near, such as JO32.")
    return site


def _direction(site: Site, time: Instant) -> Direction:
    leg = trace(Sky.at(time, np.zeros(1)), site, site, vacuum=True).down
    return float(leg.azimuth_deg[0]), float(
        (leg.elevation_deg + refraction_deg(leg.elevation_deg, site.height_m))[0]
    )
