"""The chunks of a RIFF or RF64 file, whose length fields may be zero, wrapped or too long."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, field
from typing import BinaryIO

from moonfix.errors import InputError

MAX_CHUNKS = 1000
MAX_CHUNK_BYTES = 1 << 20  # of those that are read; others are stepped over, whatever their size
MAX_INFO_ENTRIES = 100
MAX_TRAILER_BYTES = 64 << 20
_WANTED = (b"fmt ", b"ds64", b"auxi", b"inf1", b"mfix")
_TRAILERS = (b"LIST", b"id3 ", b"ID3 ", b"auxi", b"inf1", b"bext", b"JUNK", b"cue ")
_WRAP = 1 << 32


@dataclass(slots=True)
class Riff:
    """The wanted chunks by name, the entries of LIST/INFO, and where the samples are."""

    chunks: dict[bytes, bytes] = field(default_factory=dict)
    info: dict[bytes, str] = field(default_factory=dict)
    data_offset: int = 0  # in a KiwiSDR file, of its first time stamp's chunk
    data_bytes: int = 0
    is_kiwi: bool = False
    warnings: list[str] = field(default_factory=list)


def is_riff(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_riff(file: BinaryIO, name: str) -> Riff:
    riff, position, size = Riff(), 12, file.seek(0, 2)
    for _ in range(MAX_CHUNKS):
        tag, length = _header(file, position, size)
        if not tag or (tag == b"data" and riff.data_offset):
            break
        if tag == b"kiwi" and not riff.data_offset:
            riff.is_kiwi, riff.data_offset, riff.data_bytes = True, position, size - position
            break
        position += 8
        if tag == b"data":
            if length == _WRAP - 1 and len(riff.chunks.get(b"ds64", b"")) >= 16:
                length = int.from_bytes(riff.chunks[b"ds64"][8:16], "little")
            length = _data_bytes(file, position, length, size, name, riff.warnings)
            riff.data_offset, riff.data_bytes = position, length
        elif tag == b"LIST" and length <= MAX_CHUNK_BYTES:
            riff.info = riff.info or _info(file.read(length))
        elif tag in _WANTED and length <= MAX_CHUNK_BYTES:
            riff.chunks.setdefault(tag, file.read(length))
        elif tag == b"auxi":
            raise InputError(
                f"{name} has an auxi chunk past the limit of 1 MB; copy it again from its source."
            )
        position += length
        if length % 2 and not _header(file, position, size)[0]:  # some writers forget the pad byte
            position += 1
    else:
        raise InputError(f"{name} has more than {MAX_CHUNKS} chunks; save it again as a plain WAV file.")
    if not riff.data_offset or len(riff.chunks.get(b"fmt ", b"")) < 16:
        raise InputError(f"{name} has a damaged or unfinished WAV header; copy it again from its source.")
    return riff


def _header(file: BinaryIO, position: int, size: int) -> tuple[bytes, int]:
    """No name where there is no chunk."""
    if position + 8 > size:
        return b"", 0
    file.seek(position)
    tag, length = struct.unpack("<4sI", file.read(8))
    return (tag, length) if re.fullmatch(rb"\w[\w ]{3}", tag) else (b"", 0)


def _data_bytes(file: BinaryIO, offset: int, stated: int, size: int, name: str, warnings: list[str]) -> int:
    held = size - offset
    unwrapped = stated + max(held - stated, 0) // _WRAP * _WRAP
    if unwrapped <= held and _ends_data(file, offset + unwrapped, unwrapped % 2, size):
        if unwrapped != stated:
            warnings.append(f"The length in the header of {name} wrapped at 4 GiB; the whole file is used.")
        return unwrapped
    fault = (
        "is cut off" if held < stated < _WRAP - 1 or stated > max(held, _WRAP) else "was not closed properly"
    )
    warnings.append(
        f"{name} {fault}: its header says {stated} bytes of samples, and the {held} it holds are used."
    )
    return held


def _ends_data(file: BinaryIO, position: int, pad: int, size: int) -> bool:
    if size - position <= pad:
        return True
    for start in {position, position + pad}:
        tag, length = _header(file, start, size)
        if tag in _TRAILERS or (
            tag and start + 8 + length <= size <= start + MAX_TRAILER_BYTES and tag.isalpha()
        ):
            return True
    return False


def _info(payload: bytes) -> dict[bytes, str]:
    entries, position = {}, 4
    for _ in range(MAX_INFO_ENTRIES):
        if not payload.startswith(b"INFO") or position + 8 > len(payload):
            break
        tag, length = struct.unpack_from("<4sI", payload, position)
        entries[tag] = payload[position + 8 : position + 8 + length].rstrip(b"\0").decode(errors="replace")
        position += 8 + length + length % 2
    return entries
