"""A simulation as a WAV file of I and Q. A chunk of our own holds what WAV has no field for."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import numpy as np

from moonfix.errors import InputError

from ..source import KNOWN, Block, Facts
from .description import Claim, Description, Stamp
from .packing import Packing

CHUNK = b"mfix"
_ORIGIN = "moonfix's chunk"
_MOST_BYTES = 2**32 - 4096


def write_wav(path: Path, facts: Facts, blocks: Iterable[Block]) -> None:
    """WAV cannot mark a gap, so lost samples are written as silence."""
    assert facts.sample_rate_hz and facts.start and facts.duration_s and facts.datatype
    number, rate_hz = Packing.named(facts.datatype).number, facts.sample_rate_hz
    frame_bytes = 2 * number.itemsize
    if facts.datatype == "ci8":
        raise InputError("WAV has no signed bytes; give --datatype cu8, ci16_le or cf32_le.")
    if facts.duration_s * rate_hz * frame_bytes > _MOST_BYTES:
        raise InputError("That is over WAV's limit of 4 GB; leave .wav off the name, for SigMF.")
    stated = {"rate": rate_hz, "center": facts.center_hz, "start": facts.start.isoformat(), **facts.known}
    note = json.dumps(stated).encode()
    note += b" " * (len(note) % 2)
    layout = (3 if number.kind == "f" else 1, 2, round(rate_hz), round(rate_hz) * frame_bytes, frame_bytes)
    head = struct.pack("<4s4sIHHIIHH", b"WAVE", b"fmt ", 16, *layout, 8 * number.itemsize)
    head += struct.pack("<4sI", CHUNK, len(note)) + note + b"data"
    with path.open("wb") as file:
        file.write(b"RIFF" + bytes(4) + head + bytes(4))
        count = 0
        for block in blocks:
            file.write(np.full(2 * (block.first_index - count), 128 * (number.kind == "u"), number).data)
            file.write(block.samples.astype(number).data)
            count = block.end_index
        file.seek(4)
        file.write(struct.pack("<I", len(head) + 4 + count * frame_bytes) + head)
        file.write(struct.pack("<I", count * frame_bytes))


def add_simulation(description: Description, payload: bytes) -> None:
    try:
        stated = json.loads(payload)
        rate_hz, center_hz = float(stated["rate"]), float(stated["center"])
        start = datetime.fromisoformat(stated["start"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        description.warnings.append(f"Moonfix's chunk in {description.name} is damaged, and is not used.")
        return
    description.rates.insert(0, Claim(rate_hz, _ORIGIN))
    description.centers.append(Claim(center_hz, _ORIGIN))
    description.stamps.append(Stamp(start, _ORIGIN, 1e-6, 0.0))
    description.stated["known"] = {name: str(stated[name]) for name in KNOWN if name in stated}
    description.frequency_basis = "exact"
