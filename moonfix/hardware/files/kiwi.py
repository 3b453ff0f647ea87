"""KiwiSDR's WAV, in which a GPS time stamp precedes each short chunk of samples."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError

from .description import GPS_SIGMA_S, Claim, Description, Extent, Stamp
from .names import Name

MAX_STAMPS = 5_000_000  # two and a half days
HEADER_BYTES = 26  # the stamp's chunk, and the header of the data chunk after it
MAX_CHUNK_BYTES = 1 << 20
WEEK_S = 604_800
STALE = 254  # from this age on there is no GPS solution
UNSETTLED = 2  # the first stamps are left over from before the recording
_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
_ORIGIN = "the KiwiSDR's GPS stamps"
_HEADER = [
    ("kiwi", "S8"),
    ("age", "u1"),
    ("", "u1"),
    ("s", "<u4"),
    ("ns", "<u4"),
    ("data", "S4"),
    ("bytes", "<u4"),
]


class _Samples:
    """The file with its stamps taken out."""

    def __init__(self, file: BinaryIO, offset: int, chunk_bytes: int) -> None:
        self._file, self._offset, self._chunk_bytes, self._position = file, offset, chunk_bytes, 0

    def seek(self, position: int, /) -> int:
        self._position = position
        return position

    def readinto(self, buffer: Any, /) -> int:
        chunk, within = divmod(self._position, self._chunk_bytes)
        self._file.seek(self._offset + chunk * (HEADER_BYTES + self._chunk_bytes) + HEADER_BYTES + within)
        count: int = self._file.readinto(buffer[: self._chunk_bytes - within])  # type: ignore[attr-defined]
        self._position += count
        return count


def add_kiwi(description: Description, path: Path, offset: int, name: Name) -> None:
    assert description.packing
    frame_bytes, nominal_hz = description.packing.frame_bytes, description.rates[0].hz
    with path.open("rb") as file:
        file.seek(offset)
        chunk_bytes = struct.unpack("<22xI", file.read(HEADER_BYTES).ljust(HEADER_BYTES, b"\0"))[0]
        if not (0 < chunk_bytes <= MAX_CHUNK_BYTES and nominal_hz) or chunk_bytes % frame_bytes:
            raise InputError(f"{path.name} has a damaged KiwiSDR header; copy it again from its source.")
        seconds, held_bytes = _scan(file, offset, chunk_bytes, description)

    @contextmanager
    def open_samples() -> Iterator[_Samples]:
        with path.open("rb") as file:
            yield _Samples(file, offset, chunk_bytes)

    description.format, description.open = "KiwiSDR WAV", open_samples
    description.fill(0, held_bytes)
    frames = chunk_bytes // frame_bytes
    # A stamp counts if it is a chunk's length from a neighbour, which a stale or damaged one is not.
    steady = np.abs(np.diff(seconds) % WEEK_S * nominal_hz / frames - 1) < 0.01
    if not steady.any():
        description.warnings.append(f"{path.name} has no GPS times, so its start and its rate are rough.")
        return
    chunks = np.flatnonzero(np.append(steady, False) | np.append(False, steady))
    steps_s = (np.diff(seconds[chunks]) + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    rate_hz = frames / float(np.mean(np.diff(seconds)[steady] % WEEK_S))
    description.rates[0] = Claim(rate_hz, _ORIGIN)
    lost = np.rint(steps_s * rate_hz - np.diff(chunks) * frames).astype(np.int64)
    if (lost < -frames / 2).any():
        description.warnings.append(f"The GPS times in {path.name} jump backwards; samples are counted on.")
    gaps = np.flatnonzero(lost > frames / 2)
    edges = [0, *(chunks[gaps + 1] * frames).tolist(), held_bytes // frame_bytes]
    missing = [0, *np.cumsum(lost[gaps]).tolist()]
    description.extents = [
        Extent(begin * frame_bytes, end - begin, begin + before, before > 0)
        for begin, end, before in zip(edges, edges[1:], missing, strict=False)
        if end > begin
    ]
    if name.stamp and name.stamp.time.tzinfo:  # the stamps do not say which week
        start = _nearest(float(seconds[chunks[0]] - chunks[0] * frames / rate_hz), name.stamp.time)
        description.stamps.append(Stamp(start, _ORIGIN, 1e-6, GPS_SIGMA_S))


def _scan(
    file: BinaryIO, offset: int, chunk_bytes: int, description: Description
) -> tuple[NDArray[Any], int]:
    """Each chunk's GPS second of the week, NaN where it has none, and the bytes of samples in all."""
    record = np.dtype([*_HEADER, ("samples", f"V{chunk_bytes}")])
    size = file.seek(0, 2) - offset
    if size // record.itemsize > MAX_STAMPS:
        raise InputError(f"{description.name} has more than {MAX_STAMPS} time stamps; record shorter files.")
    file.seek(offset)
    seconds = [np.empty(0)]
    while stored := file.read(((2 << 20) // record.itemsize) * record.itemsize):
        records = np.frombuffer(
            stored.ljust(-(-len(stored) // record.itemsize) * record.itemsize, b"\0"), record
        )
        sound = (
            (records["kiwi"] == b"kiwi\n") & (records["data"] == b"data") & (records["bytes"] == chunk_bytes)
        )
        records = records if sound.all() else records[: int(np.argmin(sound))]
        seconds.append(np.where(records["age"] < STALE, records["s"] + 1e-9 * records["ns"], np.nan))
        if len(records) < len(sound):
            break
    stamps = np.concatenate(seconds)
    stamps[:UNSETTLED] = np.nan
    beyond = size - len(stamps) * record.itemsize
    if beyond:
        description.warnings.append(f"{description.name} is damaged or cut off; what comes before is used.")
    return stamps, len(stamps) * chunk_bytes + min(beyond, 0)


def _nearest(second_of_week: float, near: datetime) -> datetime:
    gps_ahead_s = 18 if near.year >= 2017 else 17  # the first KiwiSDRs date from 2016
    near_s = (near - _GPS_EPOCH).total_seconds() + gps_ahead_s
    weeks = round((near_s - second_of_week) / WEEK_S)
    return _GPS_EPOCH + timedelta(weeks=weeks, seconds=second_of_week - gps_ahead_s)
