"""SatDump's .ziq. Its recorder compresses the samples with Zstandard, and does not state their number."""

from __future__ import annotations

import struct
import sys
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from moonfix.errors import InputError

from .archive import check_expansion
from .description import Claim, Description, opener
from .names import read_name
from .options import FileOptions
from .packing import Packing
from .raw import apply_datatype
from .reading import cut_off

ZIQ = b"ZIQ_"
_HEADER = struct.Struct("<4xBBQQ")
_DATATYPES = {8: "ci8", 16: "ci16_le", 32: "cf32_le"}
_ORIGIN = "the .ziq header"
_PIECE_BYTES = 1 << 17  # Zstandard's largest block


def read_ziq(path: Path, head: bytes, options: FileOptions) -> Description:
    compressed, bits, rate_hz, note_bytes = _HEADER.unpack_from(head.ljust(_HEADER.size, b"\0"))
    damaged = InputError(f"{path.name} is a damaged or unfinished ZIQ; copy it again from its source.")
    offset_bytes = _HEADER.size + note_bytes
    size_bytes = path.stat().st_size - offset_bytes
    if bits not in _DATATYPES or size_bytes < 0:
        raise damaged
    description = Description(
        path.name, "SatDump .ziq", opener(path), Packing.named(_DATATYPES[bits]), _ORIGIN
    )
    apply_datatype(description, options)

    @contextmanager
    def open_unpacked() -> Iterator[_Unpacked]:
        with closing(_pieces(path, offset_bytes)) as pieces:
            yield _Unpacked(pieces)

    if compressed:
        size_bytes, whole = _unpacked_size(path, offset_bytes)
        if not (whole or size_bytes):
            raise damaged
        if not whole:
            assert description.packing
            size_bytes -= size_bytes % description.packing.frame_bytes  # one warning is enough
            description.warnings.append(cut_off(path.name))
        description.open = open_unpacked
        description.fill(0, size_bytes)
    else:
        description.fill(offset_bytes, size_bytes)
    description.rates.append(Claim(rate_hz, _ORIGIN))
    read_name(path.name).add_to(description)
    return description


def _unpacked_size(path: Path, offset_bytes: int) -> tuple[int, bool]:
    """How many bytes can be unpacked, and whether those are all."""
    size_bytes = 0
    try:
        for piece in _pieces(path, offset_bytes):
            size_bytes += len(piece)
            check_expansion(size_bytes, path, "have SatDump save it as WAV or cs16")
    except EOFError:
        return size_bytes, False
    return size_bytes, True


def _pieces(path: Path, offset_bytes: int) -> Generator[bytes]:
    """The samples of one frame after another. Damage or a cut is an EOFError, always at the same place."""
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    with path.open("rb") as file:
        file.seek(offset_bytes)
        packed = b""
        while packed := packed or file.read(_PIECE_BYTES):
            frame = zstd.ZstdDecompressor()
            while not frame.eof:
                if frame.needs_input and not (packed := packed or file.read(_PIECE_BYTES)):
                    raise EOFError
                try:
                    piece, packed = frame.decompress(packed, _PIECE_BYTES), b""
                except zstd.ZstdError as error:
                    raise EOFError from error
                yield piece
            packed = frame.unused_data


class _Unpacked:
    """It seeks only forwards, by unpacking what lies between."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece = pieces, b""
        self._position = self._piece_begin = 0

    def seek(self, position: int, /) -> int:
        self._position = position
        return position

    def readinto(self, buffer: Any, /) -> int:
        while (within := self._position - self._piece_begin) >= len(self._piece):
            if (following := next(self._pieces, None)) is None:
                return 0
            self._piece_begin, self._piece = self._piece_begin + len(self._piece), following
        part = self._piece[within : within + len(buffer)]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)
