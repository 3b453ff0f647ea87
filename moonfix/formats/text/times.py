"""Dates and times as people and spreadsheets write them. A day and a month are never guessed."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from moonfix.errors import InputError
from moonfix.model import Instant

from .decode import plain
from .terminal import quoted

YEARS = range(1800, 2200)
_ISO = re.compile(r"(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(?:\.\d{1,6})?Z?", re.A)
_MONTHS = "january february march april may june july august september october november december"
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
_CLOCK = (
    r"(?P<H>\d\d?):(?P<M>\d\d)(?::(?P<S>\d\d)(?:[.,:](?P<f>\d+))?)? ?(?P<half>[ap])?(?:(?<=[ap])\.?m\.?)?"
)
_PACKED = r"(?P<H>\d\d)(?P<M>\d\d)(?:(?P<S>\d\d)(?:[.,](?P<f>\d+))?)?(?P<half>)"
_ZONE = rf" ?(?P<zone>z|utc?|gmt|{_OFFSET})?"
_MOMENTS = [
    re.compile(rf"(?P<date>.+?)(?:t|_|,? (?:at )?){_CLOCK}{_ZONE}", re.A),
    re.compile(rf"(?P<date>[\d-]+)[t_ ]{_PACKED}{_ZONE}", re.A),
]
_DATES = [
    r"(?P<y>\d{4})[-/. ]+(?P<m>\d\d?|[a-z]+)[-/. ]+(?P<d>\d\d?)\.?",
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
    r"(?P<y>\d{4})-(?P<ordinal>\d{3})",
    r"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?(?P<y>\d{4}|\d\d)",  # with dots, the day is first everywhere
    r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]+)[-/., ]*(?P<y>\d{4}|\d\d)",
    r"(?P<m>[a-z]+)[-/. ]+(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<y>\d{4}|\d\d)",
    r"(?P<a>\d\d?)[-/](?P<b>\d\d?)[-/](?P<y>\d{4})",
    r"(?P<a>\d\d?)/(?P<b>\d\d?)/(?P<y>\d\d)",
]


@dataclass(frozen=True, slots=True)
class Written:
    """A time as it was written: with no zone if it had none."""

    day_first: datetime | None
    month_first: datetime | None  # the same, unless the date is like 03/08/2025
    has_seconds: bool
    leap: bool  # it was in second 60, and stands one second early

    def only(self, text: str) -> datetime:
        time = self.day_first or self.month_first
        if time is None or self.month_first not in (None, time):
            raise InputError(
                f"In {quoted(text)} the day and the month could be swapped; write the date as YYYY-MM-DD."
            )
        return time


def parse_time(text: str, timezone: tzinfo | None = None) -> datetime:
    """In UTC. A time with no offset is in `timezone`, or else UTC. A date alone is its midnight."""
    if plain(text).lower() == "now":
        return datetime.now(UTC)
    written = read_written(text) or read_written(f"{text} 00:00:00")
    if written is None:
        raise not_a_time(text)
    return in_utc(written.only(text), timezone) + timedelta(seconds=written.leap)


def parse_timezone(text: str) -> tzinfo:
    """A name such as Europe/Amsterdam, in any letter case, or an offset such as +01:00 or UTC-5."""
    typed = plain(text).lower()
    if typed in ("utc", "ut", "z", "gmt"):
        return UTC
    if (found := re.fullmatch(_OFFSET, typed, re.A)) and (zone := _offset(found)):
        return zone
    # An abbreviation such as EST or CET does not tell whether summer time is meant.
    names = {name.lower(): name for name in available_timezones() if "/" in name}
    if name := names.get(typed.replace(" ", "_")):
        return ZoneInfo(name)
    raise InputError(f"{quoted(text)} is not a time zone; give one such as Europe/Amsterdam, +01:00 or UTC.")


def read_written(text: str) -> Written | None:
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            time = datetime.fromisoformat(text)
            return Written(time, time, True, False)
    typed = " ".join(plain(text[:100]).lower().split())
    found = _MOMENTS[0].fullmatch(typed) or _MOMENTS[1].fullmatch(typed)
    if not found:
        return None
    date = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+", "", found["date"])
    parts = _date_parts(date)
    hour, second = int(found["H"]), int(found["S"] or 0)
    zone = _offset(found) if found["sign"] else UTC if found["zone"] else None
    if not parts or (found["zone"] and not zone) or (found["half"] and not 1 <= hour <= 12):
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    year = int(parts["y"])
    year += 0 if len(parts["y"]) == 4 else 2000 if year < 50 else 1900
    later = timedelta(days=int(parts.get("ordinal", 1)) - 1, seconds=float(f"0.{found['f'] or 0}"))

    def on(day: str, month: str) -> datetime | None:
        names = _MONTHS.split() if len(month) > 2 else []
        named = [k for k, name in enumerate(names, 1) if name.startswith(month)]
        try:
            number = named[0] if named else int(month)
            time = datetime(year, number, int(day), hour, int(found["M"]), second - (second == 60), 0, zone)
        except ValueError:
            return None
        fits = year in YEARS and ("ordinal" not in parts or (time + timedelta(later.days)).year == year)
        return time + later if fits else None

    if "a" in parts:
        day_first, month_first = on(parts["a"], parts["b"]), on(parts["b"], parts["a"])
    else:
        day_first = month_first = on(parts.get("d", "1"), parts.get("m", "1"))
    return (
        Written(day_first, month_first, bool(found["S"]), second == 60) if day_first or month_first else None
    )


def in_utc(time: datetime, zone: tzinfo | None) -> datetime:
    if time.tzinfo is None:
        time = time.replace(tzinfo=zone or UTC)
        if zone and time.utcoffset() != time.replace(fold=1).utcoffset():
            raise InputError(
                f"{time:%Y-%m-%d %H:%M} is in the hour when the clocks change in {zone}; give the zone as "
                "an offset, such as +01:00."
            )
    return time.astimezone(UTC)


def instant_of(written: Written, time: datetime, zone: tzinfo | None) -> Instant:
    return Instant.from_datetime(in_utc(time, zone)) + float(written.leap)


def not_a_time(text: str) -> InputError:
    return InputError(f"{quoted(text)} is not a date and time; give one such as 2026-03-08T21:30:05Z.")


@lru_cache(maxsize=64)
def _date_parts(date: str) -> dict[str, str] | None:
    return next((m.groupdict() for pattern in _DATES if (m := re.fullmatch(pattern, date, re.A))), None)


def _offset(found: re.Match[str]) -> tzinfo | None:
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(-offset if found["sign"] == "-" else offset) if offset <= timedelta(hours=14) else None
