"""Places as people write them: decimal degrees, degrees with minutes and seconds, and locators."""

from __future__ import annotations

import math
import re

import numpy as np

from moonfix.errors import InputError
from moonfix.model import Site

from .decode import plain
from .terminal import quoted

DEGREE_M = 111_195.0
HEIGHTS_M = (-12_000.0, 100_000.0)
MAX_LENGTH = 200
_LOCATOR = re.compile(r"([A-R]{2}\d\d(?:[A-X]{2}(?:\d\d(?:[A-X]{2})?)?)?)(?:[,; ]+(.+))?", re.A)
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_SPACED = rf"[+-]?{_NUMBER}(?:[°: ]+{_NUMBER}(?:[': ]+{_NUMBER})?)?[°'\" ]*"  # a letter bounds this one
_MARKED = rf"[+-]?{_NUMBER}(?: ?° ?(?:{_NUMBER} ?' ?(?:{_NUMBER} ?\")?)?|(?::{_NUMBER}){{1,2}})?"
_REST = r"(?:[,; ]+(?P<rest>.+))?"
_FORMS = [
    re.compile(rf"(?P<a>{_SPACED})(?P<A>[NSEW])[,;/ ]*(?P<b>{_SPACED})(?P<B>[NSEW]){_REST}", re.A),
    re.compile(
        rf"(?P<A>[NSEW]) ?(?P<a>{_SPACED})[,;/ ]*(?P<B>[NSEW]) ?(?P<b>{_SPACED})(?:[,;] *(?P<rest>.+))?", re.A
    ),
    re.compile(rf"(?P<a>{_MARKED})[,;/ ]+(?P<b>{_MARKED}){_REST}", re.A),
]
_SIGNS = str.maketrans(
    {"º": "°", "˚": "°", "′": "'", "’": "'", "‘": "'", "´": "'", "″": '"', "”": '"', "“": '"'}
)


def parse_coordinates(text: str) -> Site | None:
    """None where the text does not look like coordinates or a locator."""
    if len(text) > MAX_LENGTH:
        return None
    typed = " ".join(plain(text).translate(_SIGNS).replace("''", '"').split()).strip("()[] ")
    typed = re.sub(
        r"(\d)d ?([\d.]+)m(?: ?([\d.]+)s)?", lambda m: f"{m[1]}°{m[2]}'{m[3] or 0}\"", typed
    ).upper()
    if found := _LOCATOR.fullmatch(typed):
        latitude, longitude, cell_deg = _locator(found[1])
        return _site(text, latitude, longitude, found[2], _cell_sigma_m(latitude, cell_deg, 2 * cell_deg))
    if "." not in typed and re.search(r";|\d,\d+[°'\" ]*[NSEW]|^[+-]?\d+,\d+°?,? [+-]?\d+,\d+", typed):
        typed = re.sub(r"(?<=\d),(?=\d)", ".", typed)
    found = next(filter(None, (form.fullmatch(typed) for form in _FORMS)), None)
    if not found or ("." not in typed and found["rest"] and re.search(r"[,; ][\d+-]", found["rest"])):
        return None  # the second case is 52,81,6,40
    parts = found.groupdict()
    angles = [(parts["a"], parts.get("A") or "N"), (parts["b"], parts.get("B") or "E")]
    if (angles[0][1] in "NS") == (angles[1][1] in "NS"):
        raise InputError(f"{quoted(text)} has two of one kind; give one of N and S, and one of E and W.")
    angles.sort(key=lambda angle: angle[1] in "EW")
    latitude, longitude = (_degrees(text, number, letter, "A" in parts) for number, letter in angles)
    step_deg = min(_step_deg(number) for number, _ in angles)
    sigma_m = _cell_sigma_m(latitude, step_deg, step_deg) if step_deg >= 0.1 else 0.0
    return _site(text, latitude, longitude, parts["rest"], sigma_m)


def _locator(locator: str) -> tuple[float, float, float]:
    """The middle of the square, and its extent in latitude."""
    latitude, longitude, cell_deg = -90.0, -180.0, 180.0
    for k, divisions in zip(range(0, len(locator), 2), (18, 10, 24, 10, 24), strict=False):
        cell_deg /= divisions
        east, north = (int(c) if c.isdigit() else ord(c) - ord("A") for c in locator[k : k + 2])
        latitude, longitude = latitude + north * cell_deg, longitude + 2 * east * cell_deg
    return latitude + cell_deg / 2, longitude + cell_deg, cell_deg


def _degrees(text: str, angle: str, letter: str, lettered: bool) -> float:
    numbers = re.findall(_NUMBER, angle)
    if any(float(n) >= 60 for n in numbers[1:]) or any("." in n for n in numbers[:-1]):
        raise InputError(f"{quoted(text)} has minutes or seconds that cannot be; each must be under 60.")
    if lettered and angle.startswith("-"):
        raise InputError(f"{quoted(text)} has both a minus sign and a letter; give only one of them.")
    size = sum(float(number) / 60**k for k, number in enumerate(numbers))
    return -size if angle.startswith("-") or letter in "SW" else size


def _step_deg(angle: str) -> float:
    numbers = re.findall(_NUMBER, angle)
    return 10.0 ** -len(numbers[-1].partition(".")[2]) / 60.0 ** (len(numbers) - 1)


def _cell_sigma_m(latitude_deg: float, north_deg: float, east_deg: float) -> float:
    """Of a point anywhere in the cell, averaged over the two axes."""
    return round(DEGREE_M * math.hypot(north_deg, east_deg * math.cos(math.radians(latitude_deg))) / 24**0.5)


def _site(text: str, latitude: float, longitude: float, rest: str | None, sigma_m: float) -> Site | None:
    found = re.fullmatch(rf"([+-]?{_NUMBER}) ?M?(?: ?[,;] ?({_NUMBER}) ?M?)?", rest or "0", re.A)
    if not found:
        return None
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise InputError(f"{quoted(text)} is no place on Earth; give latitude (−90 to 90), then longitude.")
    if not HEIGHTS_M[0] <= float(found[1]) <= HEIGHTS_M[1]:
        raise InputError(f"The height in {quoted(text)} is not near the ground; give it in metres.")
    longitude -= 360 if longitude > 180 else 0
    return Site(latitude, longitude, float(found[1]), float(found[2] or sigma_m))


def format_site(site: Site) -> str:
    """Text that `parse_site` reads as the same place, with its sigma as a fourth number if it has one."""
    numbers = [_digits(site.latitude_deg, 4), _digits(site.longitude_deg, 4), _digits(site.height_m, 1)]
    return ",".join([*numbers, _digits(site.sigma_m, 1)] if site.sigma_m else numbers)


def _digits(number: float, at_least: int) -> str:
    return np.format_float_positional(float(number), precision=12, min_digits=at_least)
