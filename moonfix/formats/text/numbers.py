"""Numbers with either decimal mark, and with or without thousands marks."""

from __future__ import annotations

import re

from .decode import plain

MAX_LENGTH = 60


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{thousands} '’_]\d{{3}})+)"
    return re.compile(rf"[+-]?(?=[{decimal}]?\d){whole}(?:[{decimal}]\d*)?(?:[eE][+-]?\d{{1,3}})?", re.A)


_PLAIN = re.compile(r"[+-]?\d{1,30}(\.\d{1,30})?", re.A)
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, str]:
    """For each decimal mark with which the text is a number, that number as Python writes it."""
    text = plain(text)
    return {
        mark: re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")
        for mark, pattern in _PATTERNS.items()
        if len(text) <= MAX_LENGTH and pattern.fullmatch(text)
    }


def typed_readings(text: str) -> list[str]:
    """What a typed number may mean. A lone point is a decimal point, but 1,296 has two readings."""
    if _PLAIN.fullmatch(text):
        return [text]
    found = readings(text)
    return [found["."]] if "." in found and "," not in text else list(dict.fromkeys(found.values()))
