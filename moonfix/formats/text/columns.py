"""A table's columns as numbers and times. The whole column settles what one cell leaves open."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

from moonfix.errors import InputError
from moonfix.model import Instant

from .decode import plain
from .numbers import readings
from .table import Table
from .terminal import quoted
from .times import YEARS, Written, instant_of, not_a_time, read_written

_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_CLEAN_TIME = re.compile(r"(?:19|20)\d\d-\d\d-\d\dT\d\d:\d\d:[0-5]\d(?:\.\d{1,6})?Z")
_DECORATION = re.compile(r"^'|(?<=\d) ?(hz|hz/s|db-?hz|deg|°)$", re.I)  # no prefix, so nothing to scale
_CUT_OFF = (
    "a spreadsheet has cut the {} off {}; format the column as yyyy-mm-dd hh:mm:ss.000 and save it again."
)
# Times as plain numbers: the range, the epoch and the unit in seconds.
_COUNTS = [
    (1e8, 5e9, datetime(1970, 1, 1, tzinfo=UTC), 1.0),
    (1e11, 5e12, datetime(1970, 1, 1, tzinfo=UTC), 0.001),
    (2e4, 5.5e4, datetime(1899, 12, 30), 86_400.0),  # a spreadsheet's days; today's MJD is above this range
]


def numbers(table: Table, column: str) -> Sequence[float | None]:
    """None for an empty cell, and for every row if there is no such column."""
    cells = table.cells.get(column, [""] * len(table.lines))
    with suppress(ValueError):
        quick = list(map(float, cells)) if all(cells) else [float(cell) if cell else None for cell in cells]
        if math.isfinite(sum(filter(None, quick))):
            return quick
    found = [None if plain(cell).lower() in _BLANKS else number_readings(cell) for cell in cells]
    marks = {next(iter(each)) for each in found if each and len(each) == 1} or _marks_elsewhere(table)
    values: list[float | None] = []
    for row, each in enumerate(found):
        shown = f"{quoted(cells[row])} under {column}"
        if each is not None and (not each or (cells[row].count(".") > 1 and "," not in cells[row])):
            raise table.error(row, f"{shown} is not a number; correct it or remove the row.")
        meant = set(each.values()) if each else set()
        if each and len(meant) > 1:
            if len(marks) != 1:
                raise table.error(
                    row, f"{shown} could be {' or '.join(sorted(meant))}; save it with no thousands marks."
                )
            meant = {each[next(iter(marks))]}
        values.append(float(meant.pop()) if meant else None)
        if not math.isfinite(values[-1] or 0.0):
            raise table.error(row, f"{shown} is too large; correct it or remove the row.")
    return values


def number_readings(cell: str) -> dict[str, str]:
    return readings(_DECORATION.sub("", cell.strip()))


def is_moment(cell: str) -> bool:
    """With no heading to say so. A spreadsheet's day number does not count: it may be seconds of the day."""
    cell = plain(cell).lstrip("'")
    return bool(read_written(cell) or (_counted(cell) and re.match(r"\d{9}", cell)))


def times(
    table: Table, column: str, zone: tzinfo | None, date_column: str = "", may_lack_seconds: bool = False
) -> list[Instant]:
    """`zone` is for times with no offset. A column of dates is used where the times lack theirs."""
    cells = table.cells[column]
    if all(map(_CLEAN_TIME.fullmatch, cells)):
        with suppress(ValueError):
            return _clean_times(cells)
    if "utc" in table.headings[column]:
        zone = UTC
    dates = table.cells.get(date_column, [""] * len(cells))
    written = [_written(table, row, cell, dates[row]) for row, cell in enumerate(cells)]
    for row, each in enumerate(() if may_lack_seconds else written):
        # Spreadsheets leave a T or a zone alone, so with one of those the whole minute is the writer's own.
        cell = plain(cells[row]).lstrip("'")
        if not each.has_seconds and not re.search(r"\dT\d|(Z|UTC|[+-]\d\d:\d\d)$", cell, re.I):
            raise table.error(row, _CUT_OFF.format("seconds", quoted(cell)))
    day_first = all(each.day_first for each in written)
    month_first = all(each.month_first for each in written)
    instants = []
    for row, each in enumerate(written):
        try:
            settled = each.day_first if day_first else each.month_first
            time = (
                settled
                if settled and day_first != month_first
                else each.only(f"{dates[row]} {cells[row]}".strip())
            )
            instants.append(instant_of(each, time, zone))
        except InputError as error:
            raise table.error(row, error) from None
    return instants


def _clean_times(cells: Sequence[str]) -> list[Instant]:
    """Converts each minute once."""
    minutes = {cell[:16] for cell in cells}
    starts_ns = {minute: Instant.from_datetime(datetime.fromisoformat(minute)).tt_ns for minute in minutes}
    return [Instant(starts_ns[cell[:16]] + round(float(cell[17:-1]) * 1e9)) for cell in cells]


def _written(table: Table, row: int, cell: str, date: str) -> Written:
    cell = plain(cell).lstrip("'")
    written = read_written(cell) or (read_written(f"{date} {cell}") if date else None) or _counted(cell)
    if written is None:
        if re.fullmatch(r"\d\d:\d\d[.,]\d+", cell):
            raise table.error(row, _CUT_OFF.format("date and hour", quoted(cell)))
        if read_written(f"{cell} 00:00:00"):
            raise table.error(row, _CUT_OFF.format("time of day", quoted(cell)))
        raise table.error(row, not_a_time(cell))
    return written


def _counted(cell: str) -> Written | None:
    if not re.fullmatch(r"\d{5,13}([.,]\d+)?", cell, re.A):
        return None
    whole, _, decimals = cell.replace(",", ".").partition(".")
    count = float(f"{whole}.{decimals}")
    for low, high, epoch, unit_s in _COUNTS:
        if (
            low <= count < high
            and (time := epoch + timedelta(seconds=round(count * unit_s, 4))).year in YEARS
        ):
            # A day's fraction with few decimals was rounded, unless it happens to be a whole second.
            exact = unit_s < 2 or len(decimals) >= 8 or not time.microsecond
            return Written(time, time, exact, False)
    return None


def _marks_elsewhere(table: Table) -> set[str]:
    """The decimal mark of the other columns; failing that, a comma where semicolons part the cells."""
    some = (readings(cell) for cells in table.cells.values() for cell in cells[:100])
    marks = {next(iter(each)) for each in some if len(each) == 1}
    return marks or ({","} if table.separator == ";" else set())
