"""Linrad's .raw, whose header has no signature and is known by the sense that its fields make."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from moonfix.errors import InputError

from .description import Claim, Description, Stamp, opener
from .names import read_name
from .options import FileOptions
from .packing import Packing

_ORIGIN = "Linrad's header"
_PLAIN, _WITH_CHUNK = (-1, -2), (-3, -4)  # the first number; the latter have a Perseus or SDR-14 chunk next
_TUNING = struct.Struct("<ddi")  # time, centre in MHz, direction; the oldest files lack it
_LAYOUT = struct.Struct("<iiiiB")  # mode, radio channels, converter channels, rate, calibration
_WIDE, _IQ, _MODES = 1, 4, 256  # bits of the mode
_FILTER, _BALANCE = 1, 2  # bits of the calibration: each adds a block of floats, in this order
_BRACKET = struct.Struct("<10i")  # stands before and after such a block, and gives its length
_FLOAT_BYTES = 4
_DATES_S = (86_400.0, 7e9)  # a file that was saved from a playback has only the time of day
_GROUP_BYTES, _WIDENED_BYTES = 9, 16  # four numbers of 18 bits, and the same as int32


@dataclass(frozen=True, slots=True)
class Header:
    size_bytes: int
    time_s: float
    center_mhz: float
    direction: int
    mode: int
    channels: int
    rate_hz: int
    calibration: int


def linrad_header(head: bytes) -> Header | None:
    try:
        (first, chunk_bytes), at, tuning = struct.unpack_from("<iI", head), 0, (0.0, 0.0, 1)
        if first in _PLAIN + _WITH_CHUNK:
            at = 4 if first in _PLAIN else 8 + chunk_bytes
            tuning, at = _TUNING.unpack_from(head, at), at + _TUNING.size
        mode, channels, converters, rate_hz, calibration = _LAYOUT.unpack_from(head, at)
    except struct.error:
        return None
    laid_out = channels in (1, 2) and converters == channels * (2 if mode & _IQ else 1)
    if not (laid_out and 0 <= mode < _MODES and abs(tuning[2]) == 1 and rate_hz >= 1000 and calibration < 4):
        return None
    return Header(at + _LAYOUT.size, tuning[0], tuning[1], tuning[2], mode, channels, rate_hz, calibration)


def read_linrad(path: Path, header: Header, options: FileOptions) -> Description:
    offset_bytes = _after_calibration(path, header)
    is_iq, wide = bool(header.mode & _IQ), bool(header.mode & _WIDE)
    packing = Packing(np.dtype("<i4" if wide else "<i2"), is_iq, header.channels)
    if options.datatype and Packing.named(options.datatype).datatype != packing.datatype:
        raise InputError(
            f"{path.name} is Linrad's, and says that it is {packing.datatype}; leave --datatype out."
        )
    description = Description(path.name, "Linrad", opener(path), packing, _ORIGIN)
    size_bytes = path.stat().st_size - offset_bytes

    @contextmanager
    def open_widened() -> Iterator[_Widened]:
        with path.open("rb") as file:
            yield _Widened(file, offset_bytes)

    if wide:
        description.open, description.packing_origin = open_widened, f"{_ORIGIN} (18 bits, widened)"
        description.fill(0, size_bytes // _GROUP_BYTES * _WIDENED_BYTES)
    else:
        description.fill(offset_bytes, size_bytes)
    description.rates.append(Claim(header.rate_hz, _ORIGIN))
    if is_iq:  # of sound it does not say which frequency is the dial's
        description.centers.append(Claim(round(header.center_mhz * 1e6, 3), _ORIGIN))
        description.mirrored = header.direction < 0
    if _DATES_S[0] < header.time_s < _DATES_S[1]:
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=header.time_s)
        description.stamps.append(Stamp(time, _ORIGIN))
    read_name(path.name).add_to(description)
    return description


def _after_calibration(path: Path, header: Header) -> int:
    """Where the samples begin. The lengths are those of skip_calibration in Linrad's modesub.c."""
    with path.open("rb") as file:
        file.seek(header.size_bytes)
        for block in (each for each in (_FILTER, _BALANCE) if header.calibration & each):
            bracket = file.read(_BRACKET.size).ljust(_BRACKET.size, b"\0")
            n = _BRACKET.unpack(bracket)
            floats = (n[7] or n[1]) * (2 * n[6] + 1) if block == _FILTER else n[0] * n[3] * 8
            fits = 0 <= floats * _FLOAT_BYTES < path.stat().st_size
            file.seek(floats * _FLOAT_BYTES * fits, os.SEEK_CUR)
            if not fits or file.read(_BRACKET.size) != bracket:
                raise InputError(
                    f"{path.name} is Linrad's, and its calibration data are damaged or cut off; "
                    "copy it again from its source."
                )
        return file.tell()


class _Widened:
    """A group is the top 16 bits of four numbers, then a byte with their last two, the first's lowest."""

    def __init__(self, file: BinaryIO, offset: int) -> None:
        self._file, self._offset, self._position = file, offset, 0

    def seek(self, position: int, /) -> int:
        self._position = position
        return position

    def readinto(self, buffer: Any, /) -> int:
        group, within = divmod(self._position, _WIDENED_BYTES)
        self._file.seek(self._offset + group * _GROUP_BYTES)
        stored = self._file.read(-(-(within + len(buffer)) // _WIDENED_BYTES) * _GROUP_BYTES)
        groups = np.frombuffer(stored, [("top", "<i2", 4), ("rest", "u1")], len(stored) // _GROUP_BYTES)
        rest = groups["rest"][:, None] >> np.array([0, 2, 4, 6], np.int32) & 3
        widened = (groups["top"].astype(np.int32) << 16 | rest << 14).astype("<i4").tobytes()
        piece = widened[within : within + len(buffer)]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)
