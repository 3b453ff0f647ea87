"""`moonfix nomograph`: the closed form of 1957."""

from __future__ import annotations

import json

from moonfix.display.charts.nomograph import nomograph_svg
from moonfix.display.terminal import words
from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.formats.writing import check_new_file, write_text
from moonfix.pipeline.nomograph import NomographReading, nomograph


def run(_: list[str], settings: Settings) -> int:
    if settings.chart:
        if settings.chart.suffix.lower() != ".svg":
            raise InputError(f"The chart is drawn as SVG; end the name {settings.chart.name} with .svg.")
        check_new_file(settings.chart, settings.force)
    reading = nomograph(settings)
    words.warn(reading.warnings)
    if settings.json:
        print(json.dumps(reading.to_dict(), indent=1))
    else:
        print(words.table(_rows(reading, settings.hemisphere is not None)))
    if settings.chart:
        write_text(settings.chart, nomograph_svg(reading.latitude_deg, reading.local_hour_angle_deg))
    return 0


def _rows(reading: NomographReading, side_known: bool) -> list[tuple[str, str]]:
    side = "NS"[reading.latitude_deg < 0] if side_known else "N or S"
    rows = [
        ("Latitude", f"{abs(reading.latitude_deg):.2f}° {side}"),
        ("Hour angle", f"{round(reading.local_hour_angle_deg, 2) % 360:.2f}°"),
    ]
    if reading.longitude_deg is not None and (site := reading.corrected):
        place = f"{_angle(site.latitude_deg, 'NS')}  {_angle(site.longitude_deg, 'EW')}"
        rows += [
            ("Longitude", _angle(reading.longitude_deg, "EW")),
            ("Corrected", f"{place}, for the real Moon's declination and motion"),
        ]
    return rows


def _angle(degrees: float, sides: str) -> str:
    return f"{abs(degrees):.2f}° {sides[degrees < 0]}"
