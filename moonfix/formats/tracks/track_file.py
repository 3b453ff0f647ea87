"""What both track formats share: the result, the version line and the settings."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote

from moonfix.errors import InputError
from moonfix.model import Measurement

from ..text import quoted

FORMAT_VERSION = 1
_VERSION = re.compile(r"moonfix\W+track\W+format\W+(\d{1,9})", re.I)
_SETTING = re.compile(r"-{0,2}([A-Za-z][\w-]*) *=(.*)")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")


@dataclass(frozen=True, slots=True)
class TrackFile:
    """Measurements in order of time, and the options that they were made with, as text."""

    measurements: tuple[Measurement, ...]
    settings: dict[str, str]
    warnings: tuple[str, ...] = ()
    foreign: bool = False  # it lacks moonfix's first line, so nothing vouches for its frequency


def header_comments(settings: Mapping[str, str]) -> Iterator[str]:
    yield f"moonfix track format {FORMAT_VERSION}"
    for key, value in settings.items():
        # A spreadsheet starts a cell at each comma, so only a plain number may follow one unescaped.
        first, *rest = (quote(cell, " +:/()", errors="replace") for cell in str(value).split(","))
        cells = ["," + cell if _PLAIN_NUMBER.fullmatch(cell) else "%2C" + cell for cell in rest]
        cells = cells if all(cell[0] == "," for cell in cells) else ["%2C" + cell for cell in rest]
        yield f"{quote(key, '')} = {first}{''.join(cells)}"


def is_foreign(comments: Iterable[str]) -> bool:
    return not any(map(_VERSION.match, comments))


def read_settings(comments: Iterable[str], name: str) -> dict[str, str]:
    settings: dict[str, str] = {}
    for comment in comments:
        version = _VERSION.match(comment)
        if version and int(version[1]) > FORMAT_VERSION:
            raise InputError(f"{name} was written by a newer moonfix; upgrade to read it.")
        if found := _SETTING.fullmatch(comment):
            key, value = found[1].lower().replace("-", "_"), unquote(found[2].strip())
            if settings.setdefault(key, value) != value:
                raise InputError(
                    f"{name} sets {key} to both {quoted(settings[key])} and {quoted(value)}; keep tracks "
                    "with different settings in separate files."
                )
    return settings


def in_order(measurements: Sequence[Measurement], lines: Sequence[int], name: str) -> tuple[Measurement, ...]:
    """Sorted by time, with repeated rows taken once."""
    first_at: dict[int, int] = {}
    for k, measurement in enumerate(measurements):
        before = first_at.setdefault(measurement.time.tt_ns, k)
        if before != k and measurements[before].doppler_hz != measurement.doppler_hz:
            raise InputError(
                f"{name}, lines {lines[before]} and {lines[k]}: two different shifts at {measurement.time}; "
                "remove one, or restore the seconds if a spreadsheet rounded the times."
            )
    return tuple(measurements[first_at[time]] for time in sorted(first_at))
