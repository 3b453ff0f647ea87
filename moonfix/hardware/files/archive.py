"""SigMF archives, read in place. Nothing is unpacked, so a member's name never touches the disk."""

from __future__ import annotations

import gzip
import io
import lzma
import posixpath
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from moonfix.errors import InputError

from .description import Bytes, Description, Opener
from .failures import DAMAGE
from .options import FileOptions
from .sigmf_meta import MAX_META_BYTES, META
from .sigmf_reader import describe_sigmf

MAX_MEMBERS = 10_000
MAX_EXPANSION = 200  # radio noise packs to a half or so
ALWAYS_ALLOWED_BYTES = 64 << 20
_ZIP = b"PK\x03\x04"
_UNPACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b\x08": gzip.open, b"\xfd7zXZ\0": lzma.open}


@dataclass(frozen=True, slots=True)
class _Member:
    open: Opener
    size_bytes: int
    meta: bytes | None


class _Window:
    """A stream from some offset on, which counts what is read from it as metadata."""

    def __init__(self, stream: Any, offset: int, path: Path) -> None:
        self._stream, self._offset, self._path = stream, offset, path
        self._read_bytes = 0
        self.readinto, self.tell = stream.readinto, stream.tell

    def seek(self, position: int, /) -> int:
        return int(self._stream.seek(self._offset + position)) - self._offset

    def read(self, count: int) -> bytes:
        """Only headers and metadata come this way."""
        self._read_bytes += max(count, 0)
        _check_meta(self._read_bytes, self._path)
        return bytes(self._stream.read(max(count, 0)))


def is_archive(head: bytes) -> bool:
    return head.startswith((_ZIP, *_UNPACKERS)) or head[257:262] == b"ustar"


def read_archive(path: Path, head: bytes, options: FileOptions) -> list[Description]:
    warnings: list[str] = []
    try:
        members = _zip_members(path) if head.startswith(_ZIP) else _tar_members(path, head, warnings)
    except InputError:
        raise
    except (ValueError, RuntimeError, OverflowError, IndexError, MemoryError) as error:
        raise InputError(f"{path.name} is a damaged or locked archive; unpack it yourself.") from error
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise InputError(f"{path.name} is a spreadsheet or a document; save a track as CSV.")

    def find_data(folder: str, name: str) -> tuple[Opener, int] | None:
        member = members.get(posixpath.join(folder, name))
        return (member.open, member.size_bytes) if member else None

    files = [
        describe_sigmf(
            member.meta, posixpath.basename(name), partial(find_data, posixpath.dirname(name)), options
        )
        for name, member in members.items()
        if member.meta is not None
    ]
    if not files:
        cause = "is cut off before its SigMF metadata" if warnings else "is an archive with no SigMF in it"
        raise InputError(f"{path.name} {cause}; unpack it and name the recording inside.")
    files[0].warnings += warnings
    return files


def _tar_members(path: Path, head: bytes, warnings: list[str]) -> dict[str, _Member]:
    unpack = next((each for magic, each in _UNPACKERS.items() if head.startswith(magic)), None)

    @contextmanager
    def window(offset: int) -> Iterator[Any]:
        with unpack(path) if unpack else path.open("rb") as stream:
            yield _Window(stream, offset, path)

    members: dict[str, _Member] = {}
    with window(0) as stream:
        try:
            for count, entry in enumerate(tarfile.TarFile(fileobj=stream), 1):
                _check_size(count, entry.offset_data + entry.size if unpack else 0, path)
                if entry.size < 0:
                    raise tarfile.ReadError
                if entry.isreg() and not entry.issparse():  # links are not followed
                    held = entry.size if unpack else min(entry.size, path.stat().st_size - entry.offset_data)
                    stream.seek(entry.offset_data)
                    meta = stream.read(entry.size) if _is_meta(entry.name) else None
                    members[entry.name] = _Member(partial(window, entry.offset_data), held, meta)
        except DAMAGE:
            if members:
                warnings.append(f"{path.name} is damaged or cut off; what it holds is used.")
    return members


def _zip_members(path: Path) -> dict[str, _Member]:
    @contextmanager
    def member(entry: zipfile.ZipInfo) -> Iterator[Bytes]:
        with zipfile.ZipFile(path) as archive, archive.open(entry) as stream:
            assert isinstance(stream, io.BufferedIOBase)
            yield stream

    members: dict[str, _Member] = {}
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        _check_size(len(entries), sum(entry.file_size for entry in entries), path)
        _check_meta(sum(entry.file_size for entry in entries if _is_meta(entry.filename)), path)
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{path.name} is packed in an unusual way; unpack it yourself.")
            with archive.open(entry) as stream:
                meta = stream.read(entry.file_size) if _is_meta(entry.filename) else None
            members[entry.filename] = _Member(partial(member, entry), entry.file_size, meta)
    return members


def _is_meta(name: str) -> bool:
    return name.endswith(META) and not posixpath.basename(name).startswith("._")  # macOS adds those


def _check_size(count: int, unpacked_bytes: int, path: Path) -> None:
    if count > MAX_MEMBERS:
        raise InputError(f"{path.name} has more than {MAX_MEMBERS} members; unpack it yourself.")
    check_expansion(unpacked_bytes, path, "if you trust it, unpack it")


def check_expansion(unpacked_bytes: int, path: Path, cure: str) -> None:
    if unpacked_bytes > max(MAX_EXPANSION * path.stat().st_size, ALWAYS_ALLOWED_BYTES):
        raise InputError(f"{path.name} expands more than {MAX_EXPANSION} times; {cure}.")


def _check_meta(total_bytes: int, path: Path) -> None:
    if total_bytes > MAX_META_BYTES:
        raise InputError(
            f"{path.name} is past the limit of {MAX_META_BYTES >> 20} MB of metadata; unpack it."
        )
