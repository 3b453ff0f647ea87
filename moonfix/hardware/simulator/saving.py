"""A simulated station's periods, saved as WSJT-X saves them."""

from __future__ import annotations

import struct
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from moonfix.errors import DeviceError
from moonfix.model.echo_mode import ECHO_HALF_S

from ..files.save_file import BLOCK, ECHO_HEADER, FORMAT, RATE_HZ
from ..files.save_folder import SaveFolder
from .wsjtx import ECHO_SENT_S, MESSAGE_SPACING_HZ, WsjtxStation

_ECHO_BLOCKS = {False: 8, True: 9}  # of sound in a file: before version 3.0, and from it on
_Q65_BLOCKS = {15: 48, 30: 100, 60: 196, 120: 408, 300: 1030}
_JT_BLOCKS = 179
_SAVING_S = 0.05


def save_period(station: WsjtxStation, slot_s: float, folder: Path) -> Path:
    operating, submode = station.operating, station.operating.submode
    new, began_s, head = operating.version >= (3, 0), station.start.timestamp(), b""
    if submode:
        mode, first_s, named_s = (
            f"{submode.name}; Sub Mode={submode.period_s}{submode.letter}",
            slot_s,
            slot_s,
        )
        heard, length_s = (
            (_Q65_BLOCKS[submode.period_s] if submode.family == "q65" else _JT_BLOCKS) * BLOCK,
            submode.period_s,
        )
    else:
        back_s = ECHO_SENT_S[0] + float(station.delay_s(slot_s))
        mode, first_s, named_s = (
            "Echo",
            slot_s + max(ECHO_HALF_S, back_s * new),
            slot_s + ECHO_HALF_S * (not new),
        )
        heard, length_s = _ECHO_BLOCKS[new] * BLOCK, ECHO_HALF_S
        numbers = (*operating.header_hz(slot_s), 0, station.tone_hz(slot_s), float(station.spread_hz(slot_s)))
        message = (MESSAGE_SPACING_HZ, *operating.message) if operating.message else [0] * 7
        head = ECHO_HEADER.pack(*numbers, *message)[: None if new else 20]
    sound = np.clip(np.rint(station.sound(slot_s, first_s, heard, RATE_HZ) * 32_767), -32_767, 32_767)
    samples = head + sound.astype("<i2").tobytes()[len(head) :].ljust(
        2 * length_s * RATE_HZ - len(head), b"\0"
    )
    if operating.mistakes.resaved:
        noise = np.random.default_rng([station.scene.seed, round(slot_s)]).triangular(-1, 0, 1, heard)
        dithered = np.frombuffer(samples, "<i2", heard) + np.rint(noise).astype("<i2")
        samples = dithered.astype("<i2").tobytes() + samples[2 * heard :]
    saved = datetime.fromtimestamp(began_s + first_s + heard / RATE_HZ + _SAVING_S, UTC)
    notes = {
        b"ICMT": f"Mode={mode}; Freq={operating.dial_hz / 1e6:,.6f}; DXCall=; DXGrid={operating.dx_locator}",
        b"ICRD": saved.replace(tzinfo=None).isoformat(timespec="milliseconds") + "Z",
        b"ISFT": "WSJT-X v{}.{}.{} as simulated by moonfix".format(*operating.version),
        b"ISRC": f"N0CALL; {operating.locator}",
    }
    info = b"INFO" + b"".join(_chunk(tag, text.encode() + b"\0") for tag, text in notes.items())
    stamp = f"{datetime.fromtimestamp(round(began_s + named_s), UTC):%y%m%d_%H%M%S}"
    path = folder / f"{stamp if length_s < 60 else stamp[:-2]}.wav"
    try:
        body = _chunk(b"fmt ", FORMAT) + _chunk(b"data", samples) + _chunk(b"LIST", info)
        path.write_bytes(_chunk(b"RIFF", b"WAVE" + body))
    except OSError as error:
        raise DeviceError(
            f"Cannot write {path} ({error.strerror}); free some space, or choose another folder."
        ) from error
    return path


def _chunk(tag: bytes, payload: bytes) -> bytes:
    return tag + struct.pack("<I", len(payload)) + payload + b"\0" * (len(payload) % 2)


class SimulatedFolder(SaveFolder):
    """A temporary save folder. With a `speed`, in times real time, each file appears when it is due."""

    def __init__(self, station: WsjtxStation, speed: float | None = None) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="moonfix-")
        super().__init__([Path(self._temporary.name)])
        self._station, self._waiting = station, station.slots_s.tolist()[::-1]
        self._began_s: float | None = None
        self.speed, self.warnings, self.duration_s = speed, station.warnings, station.facts.duration_s or 0.0

    @property
    def grows(self) -> bool:
        return self.speed is not None

    @property
    def ended(self) -> bool:
        return not self._waiting

    def look(self, progress: Callable[[int, int], None] | None = None) -> int:
        self._began_s = self._began_s or time.monotonic()
        now_s = (time.monotonic() - self._began_s) * self.speed if self.speed else np.inf
        while self._waiting and self._waiting[-1] + self._station.period_s / 2 <= now_s:
            save_period(self._station, self._waiting.pop(), self.paths[0])
        return super().look(progress)

    def close(self) -> None:
        self._temporary.cleanup()
