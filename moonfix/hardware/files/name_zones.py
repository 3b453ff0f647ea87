"""What may follow the time in a file's name: a fraction of a second, AM or PM, and a zone."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta, timezone

MAX_ZONE = timedelta(hours=14)
_FRACTION = re.compile(r"[.,](\d{1,9})(?![\d]|[kmg]?hz|[kmg](?![a-z]))", re.I | re.A)
_HALF_DAY = re.compile(r"[ _\u202f]?pm(?![a-z])|[ \u202f]am(?![a-z])", re.I)
_SIGN = r"(?P<sign>[+\u2212-]|plus|minus)"
_AMOUNT = r"(?P<hours>\d\d?)(?:[:_.h-]?(?P<minutes>00|30|45))?(?![.,]?\d)"
_NAMED = re.compile(rf"(?<![a-z])(?:UTC?|GMT)[ _]?{_SIGN}[ _]?{_AMOUNT}(?![kmg]?hz)", re.I | re.A)
# With no name, only ISO's own forms: -0001 is more likely the number of a part.
_BARE = re.compile(
    rf"(?:[ _](?=\+))?{_SIGN}(?=\d\d[:_.-]?\d\d|(?<=\+)\d\d)(?!(?<=-)00){_AMOUNT}", re.I | re.A
)
_UTC = re.compile(r"(?:Z|[ _-]?(?:UTC?|GMT))(?![a-z])(?![ _]?\+)", re.I)


def refined(time: datetime, name: str, end: int) -> tuple[datetime, float | None]:
    """The time that ends at `end` in `name`, with what follows it; and the step of its fraction."""
    step_s = None
    if name[end - 1].isdigit() and (fraction := _FRACTION.match(name, end)):
        time += timedelta(seconds=float(f"0.{fraction[1]}"))
        step_s, end = 10.0 ** -min(len(fraction[1]), 6), fraction.end()
    if half := _HALF_DAY.match(name, end):
        if 1 <= time.hour <= 12:
            time = time.replace(hour=time.hour % 12 + 12 * ("p" in half[0].lower()))
        end = half.end()
    if not name[:end].upper().endswith("Z") and name[end : end + 1].upper() != "Z":
        offset = _NAMED.search(name) or (_BARE.match(name, end) if name[end - 1].isdigit() else None)
        if offset:
            ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
            if ahead > MAX_ZONE:
                return time.replace(tzinfo=None), step_s
            east = offset["sign"].lower() in ("+", "plus")
            return time.replace(tzinfo=timezone(ahead if east else -ahead)), step_s
    return time.replace(tzinfo=UTC) if _UTC.match(name, end) else time, step_s
