"""One file of WSJT-X's save folder: what it says about itself, and its sound."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError
from moonfix.model.echo_mode import ECHO_HALF_S, EchoHeader
from moonfix.model.fsk import FAMILIES, PERIODS_S

from .failures import reading
from .riff import is_riff, read_riff
from .wsjtx import ECHO_PARAMETERS, dial_hz

RATE_HZ = 12_000
MODES = ("Echo", *(each.upper() for each in FAMILIES))  # that can be measured
SAVE_NAME = re.compile(r"(?<!\d)(\d{6})_(\d{4}(?:\d\d)?)(?!\d)", re.A)
FORMAT = struct.pack("<HHIIHH", 1, 1, RATE_HZ, 2 * RATE_HZ, 2, 16)  # PCM, mono, 16 bits
ECHO_HEADER = struct.Struct("<iiiffi6b")
_MFSK_SPACINGS_HZ = (10, 15, 20, 25, 30)
_ECHO_HEARD_S = 2.45  # midway between the two lengths that an Echo file's sound has
_ECHO_SAVED_BY_S = 4.5  # after the listening began, even with a late start
_Q65_SAVED_SHARE = 0.95  # of its period has gone by when a Q65 file is saved, give or take 0.04
BLOCK = 3456  # samples; the sound is a whole number of these, and the rest is zeros


@dataclass(frozen=True, slots=True)
class SavedFile:
    """Times are seconds since 1970 by the computer's clock, which is meant to keep UTC."""

    path: Path
    mode: str  # as WSJT-X names it: Echo, Q65, FT8
    submode: str  # A to G, or empty where the file does not say
    period_s: int
    slot_s: int  # when the period began; in Echo mode, the half that was listened to
    saved_s: float | None
    dial_hz: float  # nominal, without any Doppler correction; zero where WSJT-X did not know it
    locator: str
    dx_locator: str
    version: tuple[int, int]
    data_offset: int
    echo: EchoHeader | None
    kept: bytearray = field(default_factory=bytearray, compare=False, repr=False)  # its samples, if in memory

    @property
    def length_s(self) -> int:
        """Of the time that it accounts for. In Echo mode that includes the half spent sending."""
        return self.period_s * (2 if self.mode == "Echo" else 1)

    @property
    def cycle_s(self) -> int:
        """When the sender's period began. In Echo mode that is the half before the one that was saved."""
        return self.slot_s - ECHO_HALF_S * (self.mode == "Echo")

    def stored(self) -> bytes:
        if self.kept:
            return bytes(self.kept)
        with reading(self.path.name), self.path.open("rb") as file:
            file.seek(self.data_offset)
            return file.read(2 * self.period_s * RATE_HZ)

    def sound(self) -> NDArray[np.float32]:
        """Without the padding, and with Echo mode's header blanked."""
        stored = self.stored()
        samples = np.frombuffer(stored[: len(stored) // 2 * 2], "<i2")
        first = ECHO_PARAMETERS * (self.mode == "Echo")
        heard = samples[first:] != 0
        if not heard.any():
            raise InputError(f"{self.path.name} is silent; check WSJT-X's audio input.")
        end = len(samples) - int(heard[::-1].argmax())
        # The last real sample may itself be zero.
        sound = samples[: end + (-end % BLOCK if -end % BLOCK < ECHO_PARAMETERS else 0)].astype(np.float32)
        sound[:first] = 0
        return sound


def read_saved(path: Path) -> SavedFile | None:
    """None for a sound file that WSJT-X did not save. A damaged or unfinished one is an InputError."""
    damaged = InputError(f"{path.name} is damaged or unfinished; copy it again from its source.")
    named = SAVE_NAME.search(path.name)
    with reading(path.name), path.open("rb") as file:
        if not is_riff(opening := file.read(12)):
            raise damaged
        riff = read_riff(file, path.name)
        file.seek(riff.data_offset)
        head = file.read(ECHO_HEADER.size)
        cut_off = file.seek(0, 2) < 8 + int.from_bytes(opening[4:8], "little")
    comment = riff.info.get(b"ICMT", "")
    mode = re.match(r"Mode=(\w+)", comment)
    if not mode:
        if named and riff.warnings:
            raise damaged
        return None
    if cut_off:  # its notes come last, and may lack the locator
        raise damaged
    period_s = round(riff.data_bytes / (2 * RATE_HZ))
    saved_s, named_s = _saved_s(riff.info.get(b"ICRD", "")), _named_s(named)
    found = re.search(r"\bv(\d{1,3})\.(\d{1,3})", riff.info.get(b"ISFT", ""), re.A)
    version = (int(found[1]), int(found[2])) if found else (2, 6)
    submode = re.search(r"Sub Mode=(\d{0,3})([A-G])", comment, re.A)
    if "JTDX" in riff.info.get(b"ISFT", "").upper() or ";" not in comment:
        submode = None  # JTDX parts its notes with commas, and always says A
    slot_s = named_s
    if mode[1] == "Echo":
        period_s, slot_s = ECHO_HALF_S, _echo_slot_s(named_s, saved_s, version)
    elif mode[1] in MODES:
        period_s = 60 if mode[1] != "Q65" else int(submode[1]) if submode and submode[1] else period_s
        if period_s not in PERIODS_S:
            raise damaged
        slot_s = _fsk_slot_s(named_s, saved_s, period_s)
    if mode[1] in MODES and (slot_s is None or riff.chunks[b"fmt "][:16] != FORMAT):
        raise damaged
    dx_locator = re.search(r"DXGrid=(\w*)", comment, re.A)
    return SavedFile(
        path,
        mode[1],
        submode[2] if submode else "",
        period_s,
        slot_s or 0,
        saved_s,
        dial_hz(comment) or 0.0,
        re.split("[;,]", riff.info.get(b"ISRC", ""))[-1].strip(),
        dx_locator[1] if dx_locator else "",
        version,
        riff.data_offset,
        _echo_header(head) if mode[1] == "Echo" else None,
    )


def _saved_s(text: str) -> float | None:
    try:
        time = datetime.fromisoformat(text.removesuffix("Z")).replace(tzinfo=UTC)
    except ValueError:
        return None
    return time.timestamp() if 2000 <= time.year < 2100 else None


def _named_s(named: re.Match[str] | None) -> int | None:
    if not named:
        return None
    digits = named[1] + named[2].ljust(6, "0")
    year, month, day, hour, minute, second = (int(digits[k : k + 2]) for k in range(0, 12, 2))
    try:
        return int(datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    except ValueError:
        return None


def _echo_slot_s(named_s: int | None, saved_s: float | None, version: tuple[int, int]) -> int | None:
    """From 3.0 on the name is 3 s before the listening. The time of saving settles it for any version."""
    if named_s is not None:
        slot_s = named_s + ECHO_HALF_S * (version >= (3, 0))
        if saved_s is None or 0 < saved_s - slot_s < _ECHO_SAVED_BY_S:
            return slot_s
    return None if saved_s is None else round((saved_s - _ECHO_HEARD_S) / ECHO_HALF_S) * ECHO_HALF_S


def _fsk_slot_s(named_s: int | None, saved_s: float | None, period_s: int) -> int | None:
    """A file that was renamed is dated by when it was saved."""
    if named_s is not None and (saved_s is None or 0 < saved_s - named_s < 2 * period_s):
        return named_s
    return None if saved_s is None else round(saved_s / period_s - _Q65_SAVED_SHARE) * period_s


def _echo_header(head: bytes) -> EchoHeader | None:
    """It has no signature, but sound read as these numbers is all but never plausible."""
    if len(head) < ECHO_HEADER.size:
        return None
    total_hz, audio_hz, rit_hz, tone_hz, spread_hz, spacing_hz, *tones = ECHO_HEADER.unpack(head)
    shifts_plausible = max(abs(total_hz), abs(audio_hz), abs(rit_hz)) < 1e6
    if not (shifts_plausible and 100 < tone_hz < RATE_HZ / 2 and 0 <= spread_hz < 1e4):
        return None
    message = spacing_hz in _MFSK_SPACINGS_HZ and all(0 <= tone <= 36 for tone in tones)
    return EchoHeader(
        total_hz, audio_hz, rit_hz, tone_hz, tuple(spacing_hz * tone for tone in tones) * message
    )
