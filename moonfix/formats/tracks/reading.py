"""Tells a track from a recording, and one kind of track from the other."""

from __future__ import annotations

import gc
import re
from datetime import tzinfo
from pathlib import Path

from moonfix.errors import InputError

from ..text import read_text
from ..text.decode import decode
from ..text.table import find_header
from ..text.unnamed import is_table
from .csv_track import COLUMNS, REQUIRED, parse_csv
from .tdm_reader import parse_tdm
from .track_file import TrackFile

HEAD_BYTES = 1 << 16
_TDM = re.compile(r"^[^\S\n]*CCSDS_TDM_VERS", re.I | re.M)


def is_track(path: Path) -> bool:
    """By content. Any table of numbers, or text named like a track, counts too, for the right message."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = decode(file.read(HEAD_BYTES))
    except OSError:
        return False
    if len(re.findall(r"[\0-\x08\x0e-\x19]", head)) > len(head) // 100 or head.lstrip().startswith("{"):
        return False
    if path.suffix.lower() in (".csv", ".tsv", ".tdm") or "moonfix track format" in head or _TDM.search(head):
        return True
    lines = head.split("\n")
    return find_header(lines, COLUMNS, REQUIRED) is not None or is_table(lines)


def read_track(path: Path, timezone: tzinfo | None = None, carrier_hz: float | None = None) -> TrackFile:
    """`carrier_hz` is --frequency, if given: a TDM holds received frequencies, and may not state it."""
    collecting = gc.isenabled()
    gc.disable()  # rows hold no cycles, and searching them again and again would take a third of the time
    try:
        return _parse(read_text(path), path, timezone, carrier_hz)
    finally:
        if collecting:
            gc.enable()


def _parse(text: str, path: Path, timezone: tzinfo | None, carrier_hz: float | None) -> TrackFile:
    if _TDM.search(text[:HEAD_BYTES]):
        return parse_tdm(text, path.name, carrier_hz)
    if path.suffix.lower() == ".tdm" and "doppler_hz" not in text[:HEAD_BYTES].split("META_START")[0]:
        raise InputError(f"{path.name} has no CCSDS_TDM_VERS = line; give a message in the keyword form.")
    return parse_csv(text, path.name, timezone)
