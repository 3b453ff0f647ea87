"""Transmitters by name: the built-in list, and a user's own."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

from moonfix.errors import InputError
from moonfix.model import Site
from moonfix.model.dials import METHODS
from moonfix.model.fsk import Submode

from .coordinates import parse_coordinates
from .terminal import printable, quoted
from .values import parse_carrier, parse_number

_KEYS = (
    "site",
    "frequency",
    "sigma_m",
    "azimuth_deg",
    "elevation_deg",
    "duty",
    "note",
    "mode",
    "tracking",
    "power_w",
    "gain_dbi",
    "estimated",
)

CALL_SIGN = re.compile(
    r"(?:[A-Z0-9]{1,4}/)?[A-Z0-9]{1,3}\d[A-Z0-9]{0,3}[A-Z](?:/[A-Z0-9]{1,4})?", re.I | re.A
)


@dataclass(frozen=True, slots=True)
class Transmitter:
    """A named transmitter. Where no coverage is given, it follows the Moon."""

    name: str
    site: Site
    carrier_hz: float | None = None
    azimuth_deg: tuple[float, float] | None = None  # clockwise from the first to the second
    elevation_deg: tuple[float, float] | None = None
    duty: float | None = None  # the share of the time that a plain carrier reaches the Moon
    note: str = ""
    mode: str | None = None  # of Q65, such as q65-60D: a hint, as it may send a plain carrier too
    tracking: str | None = None  # its custom, for --tx-tracking
    power_w: float | None = None  # at the feed
    gain_dbi: float | None = None
    estimated: bool = False  # those two are not its keeper's word on what it sends

    def covers(self, azimuth_deg: float, elevation_deg: float) -> bool:
        """Whether its beam reaches that direction."""
        first, last = self.azimuth_deg or (0.0, 360.0)
        low, high = self.elevation_deg or (0.0, 90.0)
        width_deg = (last - first) % 360 or 360.0
        return (azimuth_deg - first) % 360 <= width_deg and low <= elevation_deg <= high


def parse_site(text: str, extra: Mapping[str, Transmitter] | None = None) -> Site:
    """`extra` holds the user's own transmitters. `sigma_m` tells how coarsely the place was given."""
    if transmitter := find_transmitter(text, extra):
        return transmitter.site
    if site := parse_coordinates(text):
        return site
    names = printable(", ".join([*known_transmitters(), *(extra or {})]))
    raise InputError(
        f"{quoted(text)} is not a site; give LAT,LON[,HEIGHT_M] such as 52.81,6.40, a locator such as "
        f"JO32et, or one of {names}."
    )


def find_transmitter(name: str, extra: Mapping[str, Transmitter] | None = None) -> Transmitter | None:
    """In any letter case. The user's own come before the built-in ones."""
    named = [*(extra or {}).items(), *known_transmitters().items()]
    return next((each for key, each in named if key.casefold() == name.strip().casefold()), None)


@cache
def known_transmitters() -> Mapping[str, Transmitter]:
    tables = tomllib.loads((files(__package__) / "transmitters.toml").read_text(encoding="utf-8"))
    return {name: transmitter_from(name, table) for name, table in tables.items()}


def transmitter_from(name: str, table: Any) -> Transmitter:
    """From its TOML table."""
    who = f"transmitter {quoted(name)}"
    given = (
        {k.strip().lower().replace("-", "_"): v for k, v in table.items()} if isinstance(table, dict) else {}
    )
    if unknown := [key for key in given if key not in _KEYS]:
        raise InputError(f"The {who} has the unknown key {quoted(unknown[0])}; use {', '.join(_KEYS)}.")
    site = parse_coordinates(str(given.get("site", "")))
    if site is None:
        raise InputError(f'The {who} has no usable site; give one such as site = "52.81,6.40,70".')

    def number(key: str, value: Any, low: float, high: float) -> float:
        if not low <= (found := parse_number(str(value), f"{key} of {who}")) <= high:
            raise InputError(f"The {who} has {found:g} for {key}; give {low:g} to {high:g}.")
        return found

    def pair(key: str, low: float, high: float) -> tuple[float, float] | None:
        if key not in given:
            return None
        if not isinstance(given[key], list) or len(given[key]) != 2:
            raise InputError(f"The {who} has no range for {key}; give one such as [15, 40].")
        return number(key, given[key][0], low, high), number(key, given[key][1], low, high)

    def word(key: str, known: Callable[[str], bool], cure: str) -> str | None:
        if key in given and not known(str(given[key]).strip().lower()):
            raise InputError(f"The {who} has {quoted(str(given[key]))} for {key}; give {cure}.")
        return str(given[key]).strip().lower() if key in given else None

    return Transmitter(
        name,
        replace(site, sigma_m=number("sigma_m", given.get("sigma_m", site.sigma_m), 0, math.inf)),
        parse_carrier(str(given["frequency"])) if "frequency" in given else None,
        pair("azimuth_deg", 0, 360),
        pair("elevation_deg", -90, 90),
        number("duty", given["duty"], 0, 1) if "duty" in given else None,
        str(given.get("note", "")),
        word(
            "mode", lambda text: text == "carrier" or bool(Submode.named(text)), "carrier, or such as q65-60D"
        ),
        word("tracking", lambda text: text in METHODS, f"one of {', '.join(METHODS)}"),
        number("power_w", given["power_w"], 1e-3, 1e8) if "power_w" in given else None,
        number("gain_dbi", given["gain_dbi"], -30, 90) if "gain_dbi" in given else None,
        word("estimated", lambda text: text in ("true", "false"), "true or false") == "true",
    )
