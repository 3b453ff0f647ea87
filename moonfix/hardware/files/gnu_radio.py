"""GNU Radio's File Meta Sink: a header before each segment of samples, or all of them in NAME.hdr."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np

from moonfix.errors import InputError

from .description import FINE_SIGMA_S, MAX_CENTER_HZ, MAX_RATE_HZ, Claim, Description, Extent, Stamp, opener
from .names import read_name
from .options import FileOptions
from .packing import Packing
from .raw import apply_datatype
from .sigmf_captures import MAX_SPAN_S

DETACHED = ".hdr"
MAX_SEGMENTS = 1_000_000
HEADER_BYTES, MAX_EXTRA_BYTES = 149, 1 << 20
_ORIGIN = "GNU Radio's header"
_NUMBERS = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")  # by its `type`
_VALUES = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}  # by a serialised value's tag
_DATES_S = (1e9, 7e9)  # earlier times count from when the radio or the flow graph was started
_JITTER_S = 1e-6


@dataclass(frozen=True, slots=True)
class _Segment:
    offset_bytes: int
    size_bytes: int
    packing: Packing
    rate_hz: float
    time_s: tuple[float, float]  # whole and fraction
    center_hz: float


def is_gnu_radio(head: bytes) -> bool:
    return bool(re.match(rb"[\x07\x09]\x07\x02\0", head)) and b"\x02\0\x07rx_rate" in head[:HEADER_BYTES]


def read_gnu_radio(path: Path, headers: Path, options: FileOptions) -> Description:
    """`headers` is `path` itself unless they are detached."""
    description = Description(path.name, "GNU Radio", opener(path), packing_origin=_ORIGIN)
    with headers.open("rb") as file:
        segments = list(_segments(file, path.stat().st_size, headers == path, description))
    if not segments:
        raise InputError(f"{headers.name} has a damaged GNU Radio header or no samples; record it again.")
    first = segments[0]
    if any((each.rate_hz, each.packing) != (first.rate_hz, first.packing) for each in segments):
        raise InputError(f"The sample rate or type changes within {path.name}; record each setting apart.")
    description.packing = first.packing
    apply_datatype(description, options, first.packing.channels)
    _place(description, segments)
    description.rates.append(Claim(first.rate_hz, _ORIGIN))
    description.centers.append(Claim(first.center_hz, _ORIGIN))
    if _DATES_S[0] < sum(first.time_s) < _DATES_S[1]:
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=first.time_s[0])
        description.stamps.append(
            Stamp(time + timedelta(seconds=first.time_s[1]), _ORIGIN, 1e-6, FINE_SIGMA_S)
        )
    read_name(path.name).add_to(description)
    return description


def _place(description: Description, segments: list[_Segment]) -> None:
    """A time that leaps ahead is a gap. One that lags is stale: the sink repeats it at any other tag."""
    assert description.packing
    first, index, tuning, center_hz = segments[0], 0, 0, segments[0].center_hz
    for each in segments:
        since_s = (each.time_s[0] - first.time_s[0]) + (each.time_s[1] - first.time_s[1])
        lost = index / first.rate_hz + max(_JITTER_S, 0.5 / first.rate_hz) < since_s < MAX_SPAN_S
        index = round(since_s * first.rate_hz) if lost else index
        tuning, center_hz = tuning + (each.center_hz != center_hz), each.center_hz
        count, left_over = divmod(each.size_bytes, description.packing.frame_bytes)
        if count:
            extent = Extent(each.offset_bytes, count, index, lost, tuning, center_hz - first.center_hz)
            description.extents.append(extent)
        if left_over:
            description.warn_cut_off()
        index += count


def _segments(file: BinaryIO, total_bytes: int, inline: bool, description: Description) -> Iterator[_Segment]:
    at = end = 0  # of the next header, and of the last samples
    for _ in range(MAX_SEGMENTS):
        file.seek(at)
        header = file.read(HEADER_BYTES)
        try:
            header_bytes, stated = int(_number(header, "strt")), int(_number(header, "bytes"))
            if not (HEADER_BYTES <= header_bytes <= MAX_EXTRA_BYTES and stated >= 0):
                raise ValueError(header_bytes)
            header += file.read(header_bytes - HEADER_BYTES)
            offset = end + header_bytes * inline
            # The sink fills in a segment's length when it ends, so after a crash the last has none.
            last = not stated and not is_gnu_radio(file.read(HEADER_BYTES))
            size = total_bytes - offset if last else min(stated, total_bytes - offset)
            segment = _parsed(header, offset, size)
        except (ValueError, LookupError, OverflowError, struct.error):
            break
        if size > 0:
            yield segment
        end = offset + max(size, stated)
        at = end if inline else at + header_bytes
    else:
        raise InputError(f"{description.name} has more than {MAX_SEGMENTS} segments; record with fewer tags.")
    if end != total_bytes:
        description.warnings.append(f"{description.name} is damaged or cut off; what comes before is used.")


def _parsed(header: bytes, offset: int, size: int) -> _Segment:
    number, is_complex = np.dtype(_NUMBERS[int(_number(header, "type"))]), _value(header, "cplx")[0] == 0
    channels = max(int(_number(header, "size")) // (number.itemsize * (1 + is_complex)), 1)
    rate_hz = _number(header, "rx_rate")
    center_hz = _number(header, "rx_freq") if b"\x02\0\x07rx_freq" in header else 0.0
    whole_s, fraction_s = struct.unpack_from(">6xQxd", _value(header, "rx_time"))
    if not (0 < rate_hz <= MAX_RATE_HZ and 0 <= center_hz <= MAX_CENTER_HZ and abs(fraction_s) < _DATES_S[1]):
        raise ValueError(rate_hz)
    if channels > 64 or number.str == "<i8":
        raise ValueError(number)
    return _Segment(
        offset, size, Packing(number, is_complex, channels), rate_hz, (whole_s, fraction_s), center_hz
    )


def _value(header: bytes, key: str) -> bytes:
    """What follows a key. Searching for it spares us parsing whatever else a flow graph has added."""
    symbol = struct.pack(">BH", 2, len(key)) + key.encode()
    return header[header.index(symbol) + len(symbol) :]


def _number(header: bytes, key: str) -> float:
    value = _value(header, key)
    number: float = struct.unpack_from(_VALUES[value[:1]], value, 1)[0]
    return number
