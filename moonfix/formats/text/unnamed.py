"""A table with no line of names, whose rows are a time and then numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from .columns import is_moment, number_readings
from .decode import plain
from .table import MAX_LINES_ABOVE, cells_of, is_comment

ROWS_JUDGED = 100
_SEPARATORS = "\t;| ,"  # the comma is last, since it may be a decimal mark
_NO_ROW = re.compile(r'"?sep=."?|[\s,;|"]*', re.I)  # Excel's hint at the separator, or an empty row
_NUMERIC = re.compile(r"""["']?[+-]?\d[\d\s.,;:|/"'eE+-]*[\s,;|][\d\s.,;:|/"'eE+-]+""", re.A)


@dataclass(frozen=True, slots=True)
class Unnamed:
    """What the first rows show."""

    first_line: int  # counted from 0
    separator: str
    time_cells: int  # 2 where the date has a cell of its own
    columns: list[list[str]]  # those after the time


def find_unnamed(lines: Sequence[str]) -> Unnamed | None:
    """Only comments may stand above the rows: any other line may be names that say something else."""
    if not (rows := _first_rows(lines)):
        return None
    for separator in _SEPARATORS:
        cells = [cells_of(line, separator) for _, line in rows]
        for time_cells in (2, 1):
            timed = is_moment(" ".join(cells[0][:time_cells]))
            if timed and any(_are_numbers(row[time_cells:]) for row in cells):
                width = max(k + 1 for row in cells for k, cell in enumerate(row) if cell.strip())
                columns = [[row[k] for row in cells if k < len(row)] for k in range(time_cells, width)]
                return Unnamed(rows[0][0], separator, time_cells, columns)
    return None


def is_table(lines: Sequence[str]) -> bool:
    """Whether most rows are times and numbers, whatever they mean."""
    rows = [line for _, line in _first_rows(lines)]
    return (
        sum(bool(_NUMERIC.fullmatch(plain(row[:200])) or find_unnamed([row])) for row in rows) > len(rows) / 2
    )


def _are_numbers(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    return bool(filled) and all(map(number_readings, filled))


def _first_rows(lines: Sequence[str]) -> list[tuple[int, str]]:
    numbered = enumerate(lines[: MAX_LINES_ABOVE + ROWS_JUDGED])
    filled = ((k, line) for k, line in numbered if not (_NO_ROW.fullmatch(plain(line)) or is_comment(line)))
    return list(islice(filled, ROWS_JUDGED))
