"""GNU Radio's File Meta Sink: a header before each segment of samples, or all of them in NAME.hdr."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median_low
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
_SAME_STEP = 1e-9  # the sink computes its times, so their steps agree to rounding error
_SAME_RATE = 1e-3  # nearer than this, the times show a crystal's error and not a change of rate


@dataclass(frozen=True, slots=True)
class _Segment:
    offset_bytes: int
    size_bytes: int
    packing: Packing
    rate_hz: float
    time_s: tuple[float, float]  # whole and fraction
    center_hz: float

    def since_s(self, other: _Segment) -> float:
        return (self.time_s[0] - other.time_s[0]) + (self.time_s[1] - other.time_s[1])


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
    rate_hz = _rate_by_times(segments)
    # Timed bursts step evenly too. A --rate that repeats the header's says that the gaps are real.
    if rate_hz and options.sample_rate_hz != first.rate_hz:
        description.rates.append(Claim(rate_hz, "the times in GNU Radio's headers"))
    description.rates.append(Claim(first.rate_hz, _ORIGIN))
    _place(description, segments, description.rates[0].hz)
    description.centers.append(Claim(first.center_hz, _ORIGIN))
    if _DATES_S[0] < sum(first.time_s) < _DATES_S[1]:
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=first.time_s[0])
        description.stamps.append(
            Stamp(time + timedelta(seconds=first.time_s[1]), _ORIGIN, 1e-6, FINE_SIGMA_S)
        )
    read_name(path.name).add_to(description)
    return description


def _rate_by_times(segments: list[_Segment]) -> float | None:
    """The rate at which the segments' times advance, if that is steady and is not the stated one.

    With no rx_rate tag, the sink states the rate before its `relative_rate`, but counts time by the true one.
    """
    rates_hz = [
        each.size_bytes / each.packing.frame_bytes / step_s
        for each, following in pairwise(segments)
        if (step_s := following.since_s(each)) > 0
    ]
    if not rates_hz:
        return None
    rate_hz = median_low(rates_hz)
    agreeing = sum(math.isclose(each, rate_hz, rel_tol=_SAME_STEP) for each in rates_hz)
    # One long step may be lost samples, unless no rx_time tag ever set the clock.
    steady = agreeing > len(rates_hz) / 2 and (agreeing > 1 or segments[0].time_s == (0, 0))
    stated = math.isclose(rate_hz, segments[0].rate_hz, rel_tol=_SAME_RATE)
    return float(f"{rate_hz:.12g}") if steady and not stated and rate_hz <= MAX_RATE_HZ else None


def _place(description: Description, segments: list[_Segment], rate_hz: float) -> None:
    """A time that leaps ahead is a gap. One that lags is stale: the sink repeats it at any other tag."""
    assert description.packing
    first, index, tuning, center_hz = segments[0], 0, 0, segments[0].center_hz
    for each in segments:
        since_s = each.since_s(first)
        lost = index / rate_hz + max(_JITTER_S, 0.5 / rate_hz) < since_s < MAX_SPAN_S
        index = round(since_s * rate_hz) if lost else index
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
