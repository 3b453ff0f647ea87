"""Global maps of the ionosphere in IONEX 1.0, packed as their centres publish them."""

from __future__ import annotations

import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from moonfix.errors import InputError
from moonfix.model import Instant, Ionosphere
from moonfix.model.ionosphere import TecMap

from .text.decode import decode

MAX_BYTES = 32 << 20  # unpacked; a day of maps at 15 minutes is 7 MB
MAX_FILES = 62
_LABEL_COLUMN, _VALUE_WIDTH, _VALUES_PER_LINE = 60, 5, 16
_NO_VALUE = 9999
_LOWEST_REACH_DEG = 80.0  # of latitude, for a map to count as global
_SHELL_RADII_M = (6.4e6, 8e6)

Lines = Iterator[str]


def read_ionex(paths: Sequence[Path]) -> Ionosphere:
    """One file for each day, in any order. Where two meet at midnight, their maps are averaged."""
    if len(paths) > MAX_FILES:
        raise InputError(
            f"That is past the limit of {MAX_FILES} maps; give --ionex only the days that are needed."
        )
    texts = {_unpacked(path): path.name for path in paths}  # a file that is given twice counts once
    days = sorted(
        ((_parse(text, name), name) for text, name in texts.items()), key=lambda day: day[0][0].time
    )
    maps: list[TecMap] = []
    for day, name in days:
        if maps and day[0].time < maps[-1].time:
            raise InputError(
                f"{name} covers the same hours as another map; give --ionex one file for each day."
            )
        if maps and day[0].time == maps[-1].time and (last := maps.pop()).tecu.shape == day[0].tecu.shape:
            day[0] = replace(day[0], tecu=(last.tecu + day[0].tecu) / 2)
        maps += day
    return Ionosphere(maps)


class _Capped(io.BytesIO):
    def write(self, data: object, /) -> int:
        if self.tell() > MAX_BYTES:
            raise OverflowError
        return super().write(data)  # type: ignore[arg-type]


def _unpacked(path: Path) -> str:
    """By content, since browsers unpack a file and keep its name."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}); check the name given to --ionex."
        ) from None
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        elif content.startswith(b"\x1f\x9d"):
            import ncompress

            ncompress.decompress(io.BytesIO(content), plain := _Capped())
            content = plain.getvalue()
        if len(content) > MAX_BYTES:
            raise OverflowError
    except OverflowError:
        raise InputError(
            f"{path.name} is past the limit of {MAX_BYTES >> 20} MB; give one day's map."
        ) from None
    except (OSError, EOFError, ValueError, zlib.error):
        raise InputError(f"{path.name} is damaged or cut short; download it again.") from None
    return decode(content)


def _parse(text: str, name: str) -> list[TecMap]:
    if "IONEX VERSION" not in text[:1000].upper():
        raise InputError(
            f"{name} is no IONEX map (a download that needs a login saves a web page); fetch it again."
        )
    lines = (line for line in text.splitlines() if line.strip())
    try:
        header = dict(_records(lines, "END OF HEADER"))
        if int(header.get("MAP DIMENSION", "2")) != 2:
            raise InputError(f"{name} has several heights; give a two-dimensional map, as the IGS publishes.")
        maps, exponent = [], int(header.get("EXPONENT", "-1"))
        for line in lines:
            if _label(line) == "START OF TEC MAP":
                one, exponent = _map(lines, header, exponent, name)
                maps.append(one)
        times = [each.time for each in maps]
        if not maps or len(maps) != int(header["# OF MAPS IN FILE"]) or times != sorted(set(times)):
            raise ValueError
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, OverflowError, ZeroDivisionError, StopIteration):
        raise InputError(f"{name} is damaged or cut short; download it again.") from None
    return maps


def _label(line: str) -> str:
    return line[_LABEL_COLUMN:].strip().upper()


def _records(lines: Lines, last: str) -> Iterator[tuple[str, str]]:
    for line in lines:
        if _label(line) == last:
            return
        yield _label(line), line[:_LABEL_COLUMN]
    raise ValueError


def _fixed(content: str, count: int) -> list[float]:
    """Fields of six characters after two blanks; negative ones run together."""
    return [float(content[2 + 6 * k : 8 + 6 * k]) for k in range(count)]


def _map(lines: Lines, header: dict[str, str], exponent: int, name: str) -> tuple[TecMap, int]:
    """The map that begins here, and the exponent as it then stands."""
    first_deg, last_deg, step_deg = _fixed(header["LAT1 / LAT2 / DLAT"], 3)
    west_deg, east_deg, across_deg = _fixed(header["LON1 / LON2 / DLON"], 3)
    columns, around = round((east_deg - west_deg) / across_deg) + 1, round(360 / abs(across_deg))
    if (
        min(first_deg, last_deg) > -_LOWEST_REACH_DEG
        or max(first_deg, last_deg) < _LOWEST_REACH_DEG
        or columns < around
    ):
        raise InputError(f"{name} covers only a region; give a global map.")
    times, rows = [], []
    for label, content in _records(lines, "END OF TEC MAP"):
        if label == "EPOCH OF CURRENT MAP":
            year, month, day, hour, minute, second = map(float, content.split())
            midnight = datetime(int(year), int(month), int(day), tzinfo=UTC)
            times.append(
                Instant.from_datetime(midnight + timedelta(hours=hour, minutes=minute, seconds=second))
            )
        elif label == "EXPONENT":
            exponent = int(content)
        elif label == "LAT/LON1/LON2/DLON/H":
            digits = "".join([next(lines).rstrip() for _ in range(-(-columns // _VALUES_PER_LINE))])
            values = np.frombuffer(digits.encode(), f"S{_VALUE_WIDTH}").astype(int).reshape(columns)
            rows.append(np.where(values == _NO_VALUE, np.nan, values * 10.0**exponent)[:around])
    radius_m = 1000 * (float(header["BASE RADIUS"]) + _fixed(header["HGT1 / HGT2 / DHGT"], 1)[0])
    if (
        len(rows) != round((last_deg - first_deg) / step_deg) + 1
        or not _SHELL_RADII_M[0] < radius_m < _SHELL_RADII_M[1]
    ):
        raise ValueError
    tecu = np.array(rows)[:: 1 if step_deg > 0 else -1]
    if across_deg < 0:
        tecu = np.roll(tecu[:, ::-1], 1, axis=1)
    south_deg, north_deg = sorted((first_deg, last_deg))
    return TecMap(times[0], tecu, south_deg, north_deg, west_deg, radius_m), exponent
