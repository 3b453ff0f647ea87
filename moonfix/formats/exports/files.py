"""Writes a fix in the format that a file's name asks for."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path

from moonfix.errors import InputError
from moonfix.solver import Fix
from moonfix.solver.fix import WIDEST_ELLIPSE_M

from ..writing import check_new_file, write_text
from .geojson import to_geojson
from .nmea import to_nmea

_FORMATS: dict[str, Callable[[Fix, float], str]] = {
    ".geojson": lambda fix, _: json.dumps(to_geojson(fix), allow_nan=False) + "\n",
    ".nmea": lambda fix, limit_m: to_nmea(fix, None, limit_m),
}


def check_export(path: Path, force: bool = False) -> None:
    """Refuse a path now, so that a night's work does not end in the refusal."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path.name} names no export format; end it in {' or '.join(_FORMATS)}.")
    check_new_file(path, force)


def export(fix: Fix, path: Path, force: bool = False, limit_m: float | None = None) -> None:
    check_export(path, force)
    write_text(path, _FORMATS[path.suffix.lower()](fix, WIDEST_ELLIPSE_M if limit_m is None else limit_m))
