"""Typed numbers, frequencies and lengths of time."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from decimal import Decimal

from moonfix.errors import InputError
from moonfix.model.motion import KNOT_M_S, NAUTICAL_MILE_M

from .decode import plain
from .numbers import MAX_LENGTH, typed_readings
from .terminal import quoted

CARRIER_LIMITS_HZ = (10e6, 50e9)
USUAL_CARRIERS_HZ = (50e6, 24.25e9)
_FREQUENCY = re.compile(r"(.*?) ?([kmg]?) ?(?:hz|s/s|sps)?", re.I | re.S | re.A)
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_UNITS_S = {"ms": 0.001, "": 1, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_UNITS_S |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400}
SPEEDS_M_S = dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), KNOT_M_S)
SPEEDS_M_S |= {"": 1.0, "m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
_LENGTHS_M = {"": 1.0, "m": 1.0, "km": 1000.0, "nmi": NAUTICAL_MILE_M, "nm": NAUTICAL_MILE_M, "mi": 1609.344}


def parse_number(text: str, what: str) -> float:
    """A finite number. `what` names it in the message, as in "--height"."""
    values = [float(reading) for reading in typed_readings(text)]
    if not values or not math.isfinite(values[0]):
        raise InputError(f"{quoted(text)} is not a number; give {what} as one, such as 12.5.")
    return _only(values, text)


def parse_frequency(text: str) -> float:
    """In Hz, from 301e6, 301M, 301 MHz or 2.4 MS/s. A small m means mega too."""
    return _only(_frequencies_hz(text), text)


def parse_carrier(text: str) -> float:
    """A frequency at which the Moon could be heard."""
    values = _frequencies_hz(text)
    usual = [hz for hz in values if USUAL_CARRIERS_HZ[0] <= hz <= USUAL_CARRIERS_HZ[1]]
    hz = _only(usual or values, text)
    low_hz, high_hz = CARRIER_LIMITS_HZ
    if low_hz <= hz <= high_hz:
        return hz
    for unit, scale in (("MHz", 1e6), ("kHz", 1e3), ("GHz", 1e9)):
        if 25e6 <= hz * scale <= high_hz:
            raise InputError(
                f"A carrier of {hz:.12g} Hz is too low; did you mean {unit}? Give {hz:.12g}{unit}."
            )
    raise InputError(f"A carrier of {hz:.12g} Hz is outside 10 MHz to 50 GHz; give one such as 1296MHz.")


def parse_search(text: str) -> tuple[float, float]:
    """LOW,HIGH in Hz."""
    ends = re.split(r";|\.\.|:|\bto\b", plain(text))
    ends = ends if len(ends) == 2 else plain(text).split(",")
    ends = ends if len(ends) > 1 else plain(text).split()
    if len(ends) != 2:
        raise InputError(f"{quoted(text)} is not a range; give --search as LOW,HIGH in Hz, such as -500,500.")
    low_hz, high_hz = map(parse_frequency, ends)
    if low_hz >= high_hz:
        raise InputError(f"The range {quoted(text)} is empty; give --search with the lower shift first.")
    return low_hz, high_hz


def parse_duration(text: str) -> float:
    """Seconds, zero or more, from 90, 90s, 30min, 3h, 1h30m, 7d or 1:30:00."""
    typed = plain(text).lower()
    if clock := re.fullmatch(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)", typed):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    term = r"\+?([\d.,]+(?:e[+-]?\d+)?) *([a-z]+|$) *"
    terms = re.findall(term, typed) if len(typed) <= MAX_LENGTH and not re.sub(term, "", typed) else []
    units = [unit if unit in _UNITS_S else unit.removesuffix("s") for _, unit in terms]
    if terms and all(unit in _UNITS_S for unit in units) and (len(units) == 1 or all(units)):
        seconds = sum(
            parse_number(n, "a duration") * _UNITS_S[u] for (n, _), u in zip(terms, units, strict=True)
        )
        if math.isfinite(seconds):
            return seconds
    raise InputError(f"{quoted(text)} is not a length of time; give seconds, or 90s, 30min, 3h or 7d.")


def parse_speed(text: str) -> float:
    """In metres a second, from 6, 6m/s, 12kn or 22km/h."""
    return _with_unit(text, SPEEDS_M_S, "a speed; give metres a second, or such as 12kn or 22km/h")


def parse_distance(text: str) -> float:
    """In metres, from 500, 500m, 5km or 5nmi."""
    return _with_unit(text, _LENGTHS_M, "a distance; give metres, or such as 5km or 2nmi")


def _with_unit(text: str, units: Mapping[str, float], wanted: str) -> float:
    found = re.fullmatch(r"(.*?) ?([a-z/]*)", plain(text).lower()[: 2 * MAX_LENGTH], re.S)
    assert found  # every part of the pattern is optional
    values = [float(each) * units[found[2]] for each in typed_readings(found[1])] if found[2] in units else []
    if not values or not 0 <= values[0] < math.inf:
        raise InputError(f"{quoted(text)} is not {wanted}.")
    return _only(values, text)


def _frequencies_hz(text: str) -> list[float]:
    found = _FREQUENCY.fullmatch(plain(text)[: 2 * MAX_LENGTH])
    assert found  # every part of the pattern is optional
    values = [float(Decimal(n).scaleb(_EXPONENTS[found[2].lower()])) for n in typed_readings(found[1])]
    if not values or not math.isfinite(values[0]):
        raise InputError(f"{quoted(text)} is not a frequency; give one such as 301e6, 301M or 301MHz.")
    return values


def _only(values: list[float], text: str) -> float:
    if len(values) > 1:
        raise InputError(
            f"{quoted(text)} could mean {values[0]:.12g} or {values[1]:.12g}; write it with a decimal "
            "point and no thousands mark."
        )
    return values[0]
