"""The one place where the bytes of a user's text file become text."""

from __future__ import annotations

import codecs
import errno
from pathlib import Path

from moonfix.errors import DeviceError, InputError

MAX_TEXT_BYTES = 64 << 20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LOOKALIKES = {"−": "-", "–": "-", "—": "-", "‐": "-", "‑": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
_LOOKALIKES |= dict.fromkeys("\ufeff\u200b\u200e\u200f", "")


def read_text(path: Path, limit_bytes: int = MAX_TEXT_BYTES) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(limit_bytes + 1)
    except OSError as error:
        kind = DeviceError if error.errno == errno.EIO else InputError
        raise kind(f"Cannot read {path} ({error.strerror}); check its name and access.") from error
    if len(content) > limit_bytes:
        raise InputError(f"{path.name} is past the limit of {limit_bytes >> 20} MB; split or shorten it.")
    return decode(content)


def decode(content: bytes) -> str:
    """Text with line feeds. Names and numbers are ASCII in every code page, so any one of them will do."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "")
    if not encoding:
        head = content[:200].rstrip(b"\0")
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    text = content.decode(encoding, "replace") if encoding else _mostly_utf8(content)
    # A power cut can leave NULs at the end, and DOS leaves a Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _mostly_utf8(content: bytes) -> str:
    """UTF-8 wherever it is valid, and the Western Windows code page wherever it is not."""
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("utf-8", "surrogateescape").translate(_WINDOWS)


def plain(text: str) -> str:
    """With the dashes and spaces of word processors and web pages made ordinary, and the ends trimmed."""
    return (text if text.isascii() else text.translate(str.maketrans(_LOOKALIKES))).strip()
