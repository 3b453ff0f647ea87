"""A ship's log: as NMEA 0183, as a table of legs, and as our own files store it."""

from __future__ import annotations

import re
from datetime import tzinfo
from pathlib import Path

from moonfix.model.motion import ShipLog

from ..text.decode import read_text
from .legs import parse_legs

_SENTENCE = re.compile(r"[$!][A-Z]{5},")


def read_log(path: Path, zone: tzinfo | None) -> tuple[ShipLog, list[str]]:
    """The log, and warnings."""
    text = read_text(path)
    if not _SENTENCE.search(text[:100_000]):
        return parse_legs(text, path.name, zone)
    from .nmea import parse_nmea

    return parse_nmea(text, path.name, zone)
