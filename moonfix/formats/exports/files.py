"""Writes a fix in the format that a file's name asks for."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path

from moonfix.errors import InputError
from moonfix.solver import Fix

from ..writing import check_new_file, write_text
from .geojson import to_geojson
from .nmea import to_nmea

_FORMATS: dict[str, Callable[[Fix], str]] = {
    ".geojson": lambda fix: json.dumps(to_geojson(fix), allow_nan=False) + "\n",
    ".nmea": to_nmea,
}


def check_export(path: Path, force: bool = False) -> None:
    """Refuse a path now, so that a night's work does not end in the refusal."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path.name} names no export format; end it in {' or '.join(_FORMATS)}.")
    check_new_file(path, force)


def export(fix: Fix, path: Path, force: bool = False) -> None:
    check_export(path, force)
    write_text(path, _FORMATS[path.suffix.lower()](fix))
