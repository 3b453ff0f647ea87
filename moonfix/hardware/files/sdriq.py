"""SDRangel's .sdriq: a 32-byte header whose checksum is its only signature."""

from __future__ import annotations

import struct
import zlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from moonfix.errors import InputError

from .description import STATED_SIGMA_S, Claim, Description, Stamp, opener
from .names import read_name
from .options import FileOptions
from .packing import Packing
from .raw import apply_datatype

_HEADER = struct.Struct("<IQQIII")
_ORIGIN = "the .sdriq header"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LATEST_S = 7e9


def is_sdriq(head: bytes) -> bool:
    return len(head) >= _HEADER.size and zlib.crc32(head[:28]) == _HEADER.unpack_from(head)[-1]


def read_sdriq(path: Path, head: bytes, options: FileOptions) -> Description:
    rate_hz, center_hz, start, bits, _, _ = _HEADER.unpack_from(head)
    if bits not in (16, 24):
        raise InputError(
            f"{path.name} claims samples of {bits} bits, not 16 or 24; copy it again from its source."
        )
    packing = (
        Packing.named("ci16_le") if bits == 16 else replace(Packing.named("ci32_le"), full_scale=1 << 23)
    )
    description = Description(path.name, "SDRangel .sdriq", opener(path), packing, _ORIGIN)
    apply_datatype(description, options)
    description.fill(_HEADER.size, path.stat().st_size - _HEADER.size)
    description.rates.append(Claim(rate_hz, _ORIGIN))
    description.centers.append(Claim(center_hz, _ORIGIN))
    # Seconds until 2021 and milliseconds since, with nothing to mark which.
    if 0 < start < _LATEST_S:
        description.stamps.append(Stamp(_EPOCH + timedelta(seconds=start), _ORIGIN))
    elif 1e11 < start < 1000 * _LATEST_S:
        description.stamps.append(
            Stamp(_EPOCH + timedelta(milliseconds=start), _ORIGIN, 0.001, STATED_SIGMA_S)
        )
    read_name(path.name).add_to(description)
    return description
