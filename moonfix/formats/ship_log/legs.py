"""A table of legs. A heading goes with a speed through the water, and a course with one over the ground."""

from __future__ import annotations

from datetime import tzinfo

from moonfix.errors import InputError
from moonfix.model.motion import ShipLog, velocity

from ..text.columns import numbers, times
from ..text.table import parse_table
from ..text.values import SPEEDS_M_S, parse_speed

TURN_S = 60.0  # a table does not say how long a turn took, so it is taken to be this, and in doubt
LAST_LEG_S = 7 * 86_400.0
_SPEEDS = {"speed_m_s": "", "speed_kn": "kn", "speed_knots": "kn", "knots": "kn", "speed_km_h": "km/h"}
_COLUMNS = {
    "time": ("time_utc", "utc", "timestamp", "datetime", "date_time"),
    "date": (),
    "heading": ("heading_deg", "course", "course_deg", "cog"),
    "speed": tuple(_SPEEDS),
}


def parse_legs(text: str, name: str, zone: tzinfo | None) -> tuple[ShipLog, list[str]]:
    table = parse_table(text, name, _COLUMNS, ("time", "heading", "speed"))
    if table.warnings or not table.lines:  # each leg counts, so none is dropped
        cause = "looks cut off in its last line" if table.warnings else "holds no legs"
        raise InputError(f"{name} {cause}; give each leg a whole line, with its time, heading and speed.")
    unit, afloat = _SPEEDS.get(table.headings["speed"]), table.headings["heading"].startswith("heading")
    legs: dict[float, complex] = {}
    rows = zip(
        times(table, "time", zone, "date", may_lack_seconds=True),
        numbers(table, "heading"),
        table.cells["speed"],
        strict=True,
    )
    for row, (time, heading_deg, cell) in enumerate(rows):
        try:
            if cell[-1:].isdigit() and unit is None and parse_speed(cell):
                raise InputError(
                    "the speed has no unit; write 12kn, or name the column speed_kn or speed_m_s."
                )
            speed_m_s = parse_speed(cell) * (SPEEDS_M_S[unit or ""] if cell[-1:].isdigit() else 1.0)
            if heading_deg is None or not 0 <= heading_deg <= 360 or speed_m_s > 400:
                raise InputError(
                    "that is no leg; give a true heading from 0 to 360, and a speed under 400 m/s."
                )
            if legs.setdefault(time.tt_ns / 1e9, moving := velocity(heading_deg, speed_m_s)) != moving:
                raise InputError("another leg begins at the same time; remove one.")
        except InputError as error:
            raise table.error(row, error) from None
    entries, begins_s, before = [], sorted(legs), None
    for begin_s, end_s in zip(begins_s, [*begins_s[1:], begins_s[-1] + LAST_LEG_S], strict=True):
        moving = legs[begin_s]
        turned_s = begin_s if before is None else min(begin_s + TURN_S, (begin_s + end_s) / 2)
        entries.append(
            (turned_s, moving.real, moving.imag, afloat, 0.0 if before is None else abs(moving - before) / 2)
        )
        entries.append((end_s, moving.real, moving.imag, afloat, 0.0))
        before = moving
    return ShipLog(entries), []
