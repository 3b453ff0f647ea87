"""Writes a fix in the format that a file's name asks for."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..hardware import DeviceError, InputError
from ..solver import Fix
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
    if not os.path.isdir(path.parent):  # noqa: PTH112 (unlike Path's, these tests never raise)
        raise InputError(f"The folder {path.parent} does not exist; create it or choose another.")
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path} is a folder; choose another name.")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} already exists; choose another name or give --force.")


def export(fix: Fix, path: Path, force: bool = False) -> None:
    """A failure leaves any earlier file as it was."""
    check_export(path, force)
    draft = path.with_name(f".moonfix-{os.getpid()}.tmp")
    try:
        draft.write_bytes(_FORMATS[path.suffix.lower()](fix).encode("ascii"))
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise DeviceError(
            f"Cannot write {path} ({error.strerror}); free some space or choose another folder."
        ) from error
