"""Sightings of the Moon, as typed or as a table."""

from __future__ import annotations

import os
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.text import parse_number, parse_time, quoted, read_table
from moonfix.formats.text.columns import numbers, times
from moonfix.model import Instant
from moonfix.solver import Sighting

MAX_SIGHTINGS = 10_000
_COLUMNS = {
    "time": ("time_utc", "utc", "timestamp", "datetime", "date_time"),
    "azimuth_deg": ("azimuth", "az", "az_deg"),
    "elevation_deg": ("elevation", "el", "el_deg", "altitude", "altitude_deg"),
    "sigma_deg": ("sigma",),
    "date": (),
}
_LIMITS_DEG = {"azimuth_deg": (-180.0, 360.0), "elevation_deg": (-2.0, 90.0), "sigma_deg": (1e-4, 30.0)}


def sightings_of(values: Sequence[str], zone: tzinfo | None) -> tuple[Sighting, ...]:
    """Each value is TIME,AZ,EL,SIGMA or a file's name. A sighting that is given twice counts once."""
    found: list[Sighting] = []
    for value in values:
        path = os.path.expanduser(value)  # noqa: PTH111 - unlike Path's, these two never raise
        found += _read(Path(path), zone) if os.path.exists(path) else [_typed(value, zone)]  # noqa: PTH110
        _check_count(len(found))
    return tuple(dict.fromkeys(found))


def _typed(value: str, zone: tzinfo | None) -> Sighting:
    time, *angles = value.split(";" if ";" in value else ",")
    if len(angles) != len(_LIMITS_DEG):
        raise InputError(
            f"--sighting {quoted(value)} is neither a file nor four values; write it as TIME,AZ,EL,SIGMA "
            "in degrees, such as 2025-03-08T17:30:00Z,101.3,52.4,0.05."
        )
    degrees = [parse_number(each.strip().removesuffix("°"), "each angle of --sighting") for each in angles]
    return _checked(Instant.from_datetime(parse_time(time, zone)), degrees)


def _read(path: Path, zone: tzinfo | None) -> list[Sighting]:
    table = read_table(path, _COLUMNS, ("time", *_LIMITS_DEG))
    if table.warnings:  # each of a few sightings counts, so none is dropped
        raise InputError(
            f"The last line of {path.name} looks cut off; complete it and end it with a new line."
        )
    if not table.lines:
        raise InputError(f"{path.name} holds no sightings; add a row for each below the header.")
    _check_count(len(table.lines))
    angles = zip(*(numbers(table, column) for column in _LIMITS_DEG), strict=True)
    found = []
    for row, (time, degrees) in enumerate(zip(times(table, "time", zone, "date"), angles, strict=True)):
        try:
            found.append(_checked(time, degrees))
        except InputError as error:
            raise table.error(row, error) from None
    return found


def _checked(time: Instant, degrees: Sequence[float | None]) -> Sighting:
    angles = []
    for (column, (low, high)), value in zip(_LIMITS_DEG.items(), degrees, strict=True):
        if value is None or not low <= value <= high:
            shown = "missing" if value is None else f"{value:g}"
            name = column.removesuffix("_deg")
            raise InputError(f"A sighting's {name} is {shown}; give it in degrees, from {low:g} to {high:g}.")
        angles.append(value)
    return Sighting(time, *angles)


def _check_count(count: int) -> None:
    if count > MAX_SIGHTINGS:
        raise InputError(
            f"That is past the limit of {MAX_SIGHTINGS} sightings; average them or thin them out."
        )
