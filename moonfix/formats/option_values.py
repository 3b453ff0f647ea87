"""One option's value, from what was typed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.model import Instant, Site

from . import text
from .options import OPTIONS, flag_of
from .text import quoted
from .text.values import parse_distance, parse_speed

_TRUTHS = {"yes": "true", "1": "true", "no": "false", "0": "false"}
_RANGES: dict[str, tuple[float, float, bool]] = {  # lowest, highest, and whether whole
    "number": (-1e6, 1e6, False),
    "size": (0, 1e9, False),
    "height": (-1000, 50_000, False),
    "speed": (0, 400, False),
    "stability": (0, 1e-4, False),
    "metres": (0.1, 500, False),
    "watts": (1e-3, 1e8, False),
    "dbi": (-30, 90, False),
    "noise": (0, 40, False),
    "kelvin": (3, 1e6, False),
    "count": (0, 2**53, True),
    "port": (0, 65_535, True),
}


def parse_option(name: str, value: Any, zone: tzinfo | None = None, named: Any = None) -> Any:
    """`zone` is for times that state none, and `named` holds a station's own transmitters."""
    option = OPTIONS[name]
    if option.repeated:
        values = value if isinstance(value, list | tuple) else [value]
        return tuple(_parse_one(name, each, zone, named) for each in values)
    return _parse_one(name, value, zone, named)


def _parse_one(name: str, value: Any, zone: tzinfo | None, named: Any) -> Any:
    kind, flag = OPTIONS[name].kind, flag_of(name)
    if (kind, True) in (("site", isinstance(value, Site)), ("timezone", isinstance(value, tzinfo))):
        return value
    typed = ",".join(map(_text, value)) if isinstance(value, list | tuple) else _text(value)
    if kind == "strength":
        return math.inf if typed.strip().lower() == "inf" else _within(typed, flag, *_RANGES["number"])
    if kind == "speed":
        return _within(repr(parse_speed(typed)), flag, *_RANGES[kind])
    if kind in _RANGES:
        return _within(typed, flag, *_RANGES[kind])
    parsers: dict[str, Callable[[], Any]] = {
        "text": lambda: typed,
        "path": lambda: Path(typed).expanduser(),
        "flag": lambda: _choice(_TRUTHS.get(typed.strip().lower(), typed), flag, ("true", "false")) == "true",
        "choice": lambda: _choice(typed, flag, OPTIONS[name].metavar.split("|")),
        "carrier": lambda: text.parse_carrier(typed),
        "frequency": lambda: text.parse_frequency(typed),
        "search": lambda: text.parse_search(typed),
        "site": lambda: text.parse_site(typed, named),
        "time": lambda: text.parse_time(typed, zone),
        "timezone": lambda: text.parse_timezone(typed),
        "duration": lambda: text.parse_duration(typed),
        "length": lambda: text.parse_duration(typed) or _refuse(f"{flag} is zero; give a longer time."),
        "distance": lambda: parse_distance(typed),
        "current": lambda: _current(typed),
        "pair": lambda: _pair(typed, flag, OPTIONS[name].metavar),
    }
    return parsers[kind]()


def _text(value: Any) -> str:
    """A datetime64 is in UTC, whatever zone the user's other times are in."""
    return str(Instant.of(value) if isinstance(value, np.datetime64) else value)


def _refuse(message: str) -> float:
    raise InputError(message)


def _within(typed: str, flag: str, low: float, high: float, whole: bool) -> float:
    number = text.parse_number(typed, flag)
    if not low <= number <= high or (whole and number != math.floor(number)):
        _refuse(
            f"{flag} {number:g} is not possible; give a {'whole ' * whole}number from {low:g} to {high:g}."
        )
    return int(number) if whole else number


def _choice(typed: str, flag: str, choices: Sequence[str]) -> str:
    if (word := typed.strip().lower()) not in choices:
        _refuse(f"{flag} cannot be {quoted(typed)}; give {', '.join(choices[:-1])} or {choices[-1]}.")
    return word


def _current(typed: str) -> tuple[float, float]:
    parts = typed.split(";" if ";" in typed else ",")
    if len(parts) != 2:
        _refuse(f"--current {quoted(typed)} is not a set and a speed; write it as 90,0.5kn.")
    return text.parse_number(parts[0], "--current"), _within(
        repr(parse_speed(parts[1])), "--current", 0, 10, False
    )


def _pair(typed: str, flag: str, form: str) -> tuple[float, float]:
    parts = typed.split(",")
    if len(parts) != 2:
        _refuse(f"{flag} {quoted(typed)} is not two numbers; write it as {form}.")
    return text.parse_number(parts[0], flag), text.parse_number(parts[1], flag)
