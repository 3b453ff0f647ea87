"""The track as CSV: comment lines with the settings, a header, and a row for each measurement."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import tzinfo
from typing import TextIO

from moonfix.model import Measurement

from ..text.columns import number_readings, times
from ..text.table import MAX_LINES_ABOVE, Columns, Header, find_header, parse_table
from ..text.unnamed import ROWS_JUDGED, find_unnamed
from .fields import FORMATS, cells_of, measurements_of
from .track_file import TrackFile, header_comments, in_order, is_foreign, read_settings

REQUIRED = ("time", "doppler_hz")
COLUMNS: Columns = {
    "time": ("time_utc", "utc", "utc_time", "timestamp", "datetime", "date_time", "datetime_utc"),
    "date": ("date_utc",),
    **{field: (field.replace("_", ""),) for field in FORMATS},
    "doppler_hz": ("dopplerhz", "doppler", "doppler_shift_hz", "doppler_shift", "shift_hz"),
    "doppler_sigma_hz": ("dopplersigmahz", "doppler_sigma", "sigma_hz"),
    "cn0_db_hz": ("cn0dbhz", "c_n0_db_hz", "cn0_dbhz", "cn0"),
}


class TrackWriter:
    """Each row is flushed as it comes, so a track survives whatever ends the program."""

    def __init__(self, stream: TextIO, settings: Mapping[str, str]) -> None:
        self._stream = stream
        self._put(*(f"# {comment}" for comment in header_comments(settings)), ",".join(["time", *FORMATS]))

    def write(self, measurement: Measurement) -> None:
        self._put(",".join([measurement.time.isoformat(), *cells_of(measurement)]))

    def _put(self, *lines: str) -> None:
        self._stream.write("".join(f"{line}\n" for line in lines))
        self._stream.flush()


def parse_csv(text: str, name: str, timezone: tzinfo | None) -> TrackFile:
    assumed = _assumed_header(
        text.split("\n", MAX_LINES_ABOVE + ROWS_JUDGED)[: MAX_LINES_ABOVE + ROWS_JUDGED]
    )
    table = parse_table(text, name, COLUMNS, REQUIRED, assumed)
    if assumed:
        table.warnings.append(
            f"{name} does not name its columns, so they are taken as {', '.join(assumed[2])}; "
            "if they are others, name them in a first row."
        )
    settings = read_settings(table.comments, name)
    measurements, lines = measurements_of(table, times(table, "time", timezone, "date"))
    if len(measurements) > 1 and lines[-1] == text.count("\n") + 1:
        before, last = measurements[-2:]
        if last.time > before.time and last.tuning < before.tuning:  # it only goes up, so it lost a digit
            measurements.pop()
            table.warnings.append(f"{name} is cut off in line {lines.pop()}, which is left out.")
    return TrackFile(
        in_order(measurements, lines, name), settings, tuple(table.warnings), is_foreign(table.comments)
    )


def _assumed_header(lines: list[str]) -> Header | None:
    """For rows with no names that can only be a time, a shift and perhaps its sigma."""
    if find_header(lines, COLUMNS, REQUIRED) or not (found := find_unnamed(lines)) or len(found.columns) > 2:
        return None
    headings = [*["date"] * (found.time_cells - 1), *REQUIRED]
    if len(found.columns) == 2:
        shifts, sigmas = found.columns
        split_at_decimal_comma = found.separator == "," and not re.search(r"[.,]", "".join(shifts + sigmas))
        values = [float(each) for cell in sigmas for each in number_readings(cell).values()]
        if split_at_decimal_comma or min(values, default=0) <= 0:
            return None
        headings.append("doppler_sigma_hz")
    return found.first_line - 1, found.separator, headings
