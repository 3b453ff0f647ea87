"""SatDump's .ziq, where it is not compressed."""

from __future__ import annotations

import struct
from pathlib import Path

from moonfix.errors import InputError

from .description import Claim, Description, opener
from .names import read_name
from .options import FileOptions
from .packing import Packing
from .raw import apply_datatype

ZIQ = b"ZIQ_"
_HEADER = struct.Struct("<4xBBQQ")
_DATATYPES = {8: "ci8", 16: "ci16_le", 32: "cf32_le"}
_ORIGIN = "the .ziq header"


def read_ziq(path: Path, head: bytes, options: FileOptions) -> Description:
    compressed, bits, rate_hz, note_bytes = _HEADER.unpack_from(head.ljust(_HEADER.size, b"\0"))
    if compressed or bits not in _DATATYPES:
        raise InputError(f"{path.name} is a compressed or damaged ZIQ; have SatDump save it as WAV or cs16.")
    description = Description(
        path.name, "SatDump .ziq", opener(path), Packing.named(_DATATYPES[bits]), _ORIGIN
    )
    apply_datatype(description, options)
    description.fill(_HEADER.size + note_bytes, path.stat().st_size - _HEADER.size - note_bytes)
    description.rates.append(Claim(rate_hz, _ORIGIN))
    read_name(path.name).add_to(description)
    return description
