"""WAV and RF64: I and Q from SDR programs, and sound from a transceiver."""

from __future__ import annotations

import re
import struct
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from .auxi import add_auxi
from .description import FINE_SIGMA_S, Claim, Description, Stamp, opener
from .kiwi import add_kiwi
from .options import FileOptions
from .packing import Packing
from .riff import read_riff
from .simulated_wav import CHUNK, add_simulation
from .sndfile import read_sound
from .sound import name_of_sound_file, set_packing
from .wsjtx import add_wsjtx

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_NUMBERS = {(_INTEGER, 1): "u1", (_INTEGER, 2): "<i2", (_INTEGER, 3): "<i4", (_INTEGER, 4): "<i4"}
_NUMBERS |= {(_FLOAT, 4): "<f4", (_FLOAT, 8): "<f8"}
MAX_CHANNELS = 64
_ORIGIN = "Spectrum Lab's chunk"
_WORD = re.compile(rb"(?<!\w)(sr|rf|ut) ?= ?\+?(\d{1,15}(?:[.,]\d{0,20})?(?:e[+-]?\d\d?)?)(?![^\s\0])", re.I)
_DATES_S = (1e8, 7e9)
CALIBRATION = 0.02  # a sound card's true rate is this near to its nominal one


def read_wav(path: Path, options: FileOptions) -> Description:
    with path.open("rb") as file:
        riff = read_riff(file, path.name)
    stored, rate_hz = _format(riff.chunks[b"fmt "])
    if stored is None:  # compressed, or damaged
        return read_sound(path, "WAV", options)
    name = name_of_sound_file(path.name, stored.channels)
    description = Description(path.name, "WAV", opener(path), warnings=riff.warnings)
    description.rates.append(Claim(rate_hz, "the WAV header"))
    set_packing(description, stored, True if riff.is_kiwi else name.holds_iq, options)
    if riff.is_kiwi:
        add_kiwi(description, path, riff.data_offset, name)
    else:
        description.fill(riff.data_offset, riff.data_bytes)
    if b"auxi" in riff.chunks:
        add_auxi(description, riff.chunks[b"auxi"], name)
    if CHUNK in riff.chunks:
        add_simulation(description, riff.chunks[CHUNK])
    if b"inf1" in riff.chunks:
        add_spectrum_lab(description, riff.chunks[b"inf1"])
    name.add_to(description)
    add_wsjtx(description, name, riff.info.get(b"ICMT", ""), riff.info.get(b"ICRD", ""))
    return description


def _format(payload: bytes) -> tuple[Packing | None, int]:
    coding, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", payload)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(payload[24:26], "little")
    width = (bits + 7) // 8
    if (coding, width) == (_INTEGER, 3) and frame_bytes == 4 * channels:
        width = 4
    if (coding, width) not in _NUMBERS or not 1 <= channels <= MAX_CHANNELS:
        return None, rate_hz
    return Packing(np.dtype(_NUMBERS[coding, width]), False, channels, packed_24=width == 3), rate_hz


def add_spectrum_lab(description: Description, payload: bytes) -> None:
    words = {key.lower(): float(value.replace(b",", b".")) for key, value in _WORD.findall(payload)}
    if rate_hz := words.get(b"sr"):
        calibrated = abs(rate_hz - description.rates[0].hz) <= CALIBRATION * rate_hz
        description.rates[: int(calibrated)] = [Claim(rate_hz, _ORIGIN)]
    if b"rf" in words and description.packing and description.packing.is_complex:
        description.centers.append(Claim(words[b"rf"], _ORIGIN))
    if _DATES_S[0] < (time_s := words.get(b"ut", 0.0)) < _DATES_S[1]:
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_s)
        description.stamps.append(
            Stamp(time, _ORIGIN, 0.001, FINE_SIGMA_S) if time_s % 1 else Stamp(time, _ORIGIN)
        )
    if not re.search(rb"\w\s*=", payload) or len(words) < len(
        set(re.findall(rb"(?<!\w)(sr|rf|ut)=", payload))
    ):
        description.warnings.append(
            f"Some of {_ORIGIN} in {description.name} is unreadable, and is not used."
        )
