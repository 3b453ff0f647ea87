"""A measurement as a row of cells, and back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, get_args

from moonfix.model import Instant, Measurement
from moonfix.model.measurement import Method

from ..text import Table, quoted
from ..text.columns import numbers

# Every field of Measurement after the time, in its order, and how it is written.
FORMATS = {
    "doppler_hz": ".6f",
    "doppler_sigma_hz": ".6g",
    "doppler_rate_hz_s": ".8g",
    "doppler_rate_sigma_hz_s": ".6g",
    "cn0_db_hz": ".2f",
    "spread_hz": ".6g",
    "method": "",
    "terrain_sigma_hz": ".6g",
    "interval_s": ".9g",
    "lock": "d",
    "tuning": "d",
}
MAX_DOPPLER_HZ = 1e7  # far above the Moon's at any carrier, with a poor oscillator's error added
_POSITIVE = ("doppler_sigma_hz", "doppler_rate_sigma_hz_s", "interval_s")
_NOT_NEGATIVE = ("spread_hz", "terrain_sigma_hz", "lock", "tuning")


def cells_of(measurement: Measurement) -> list[str]:
    """In the order of FORMATS. What is unknown is an empty cell."""
    values = ((getattr(measurement, field), spec) for field, spec in FORMATS.items())
    return ["" if v is None or (spec and not math.isfinite(v)) else format(v, spec) for v, spec in values]


def measurements_of(table: Table, times: Sequence[Instant]) -> tuple[list[Measurement], list[int]]:
    """The rows that have a Doppler shift, and their lines."""
    columns = [_methods(table) if field == "method" else _numbers(table, field) for field in FORMATS]
    rows = list(map(Measurement, times, *columns))
    if None not in columns[0]:
        return rows, table.lines
    kept = [row for row, doppler_hz in enumerate(columns[0]) if doppler_hz is not None]
    table.warnings.append(
        f"{table.name}: rows with no Doppler shift are left out ({len(rows) - len(kept)} of them, from "
        f"line {table.lines[columns[0].index(None)]})."
    )
    return [rows[row] for row in kept], [table.lines[row] for row in kept]


def _numbers(table: Table, field: str) -> Sequence[Any]:
    values = numbers(table, field)
    present = {value for value in set(values) if value is not None}
    low, high = min(present, default=1.0), max(present, default=1.0)
    if (field in _POSITIVE and low <= 0) or (field in _NOT_NEGATIVE and low < 0):
        raise table.error(
            values.index(low), f"{field} cannot be {low:g}; correct it or leave the cell empty."
        )
    if field == "doppler_hz" and abs(worst := max(low, high, key=abs)) > MAX_DOPPLER_HZ:
        raise table.error(
            values.index(worst),
            f"{worst:.12g} Hz is no Doppler shift; give received minus transmitted frequency.",
        )
    if FORMATS[field] == "d":
        return list(map({value: round(value or 0) for value in (None, *present)}.get, values))
    return values


def _methods(table: Table) -> Sequence[Any]:
    cells = table.cells.get("method", [""] * len(table.lines))
    names = {cell: cell.strip().lower() or None for cell in dict.fromkeys(cells)}
    if unknown := [cell for cell, name in names.items() if name and name not in get_args(Method)]:
        line = table.lines[cells.index(unknown[0])]
        table.warnings.append(
            f"{table.name}, line {line}: the method {quoted(unknown[0])} is unknown, and is ignored."
        )
    return list(map((names | dict.fromkeys(unknown)).get, cells))
