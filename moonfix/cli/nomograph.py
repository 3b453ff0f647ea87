"""`moonfix nomograph`: the closed form of 1957."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from moonfix import api
from moonfix.display.terminal import words

from .call import Call


def run(_: list[str], call: Call) -> int:
    reading = api.nomograph(**call.keywords("chart"))
    words.warn(reading["warnings"])
    call.print(reading, lambda: words.table(_rows(reading, call.options["hemisphere"] is not None)))
    return 0


def _rows(reading: dict[str, Any], side_known: bool) -> list[tuple[str, str]]:
    rows = [
        ("Latitude", _angle(reading["latitude_deg"], "NS" if side_known else ["N or S"] * 2)),
        ("Hour angle", f"{round(reading['local_hour_angle_deg'], 2) % 360:.2f}°"),
    ]
    if site := reading["corrected"]:
        place = f"{_angle(site['latitude_deg'], 'NS')}  {_angle(site['longitude_deg'], 'EW')}"
        rows += [
            ("Longitude", _angle(reading["longitude_deg"], "EW")),
            ("Corrected", f"{place}, for the real Moon's declination and motion"),
        ]
    return rows


def _angle(degrees: float, sides: Sequence[str]) -> str:
    return f"{abs(degrees):.2f}° {sides[degrees < 0]}"
