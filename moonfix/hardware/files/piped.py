"""The first bytes of a pipe, which is meant to hold bare samples and may hold a whole file."""

from __future__ import annotations

from pathlib import Path

from moonfix.errors import InputError

from .foreign import refuse_foreign
from .gnu_radio import is_gnu_radio
from .linrad import linrad_header
from .raw import RTL_TCP_GREETING, RTL_TCP_GREETING_BYTES
from .riff import is_riff
from .sdriq import is_sdriq
from .sndfile import sound_format
from .ziq import ZIQ

_HEAD_BYTES = 4096
_LEAST_HEAD_BYTES = 12  # fewer cannot be told from samples
_CHUNK_HEADER_BYTES = 8


def without_header(data: bytes) -> bytes:
    """sox and arecord write WAV unless told not to, and its header is dropped. Other files are refused."""
    head = data[:_HEAD_BYTES]
    if len(head) < _LEAST_HEAD_BYTES:
        return data
    if head.startswith(RTL_TCP_GREETING):
        return data[RTL_TCP_GREETING_BYTES:]
    if is_riff(head) and b"kiwi" not in head and (at := head.find(b"data")) > 0:
        return data[at + _CHUNK_HEADER_BYTES :]
    refuse_foreign("Standard input", head)
    known = (is_riff, is_sdriq, is_gnu_radio, linrad_header)
    if head.startswith(ZIQ) or sound_format(Path(), head) or any(is_it(head) for is_it in known):
        raise InputError("Standard input begins with a file's header; name that file, or pipe bare samples.")
    return data
