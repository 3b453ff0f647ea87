"""FLAC, decoded by libsndfile."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from moonfix.errors import InputError

from .description import Claim, Description
from .options import FileOptions
from .packing import Packing
from .sound import name_of_sound_file, set_packing
from .wsjtx import add_wsjtx

PIECE_FRAMES = 32_768  # damage costs the piece that it is in


class _Decoded:
    """The decoded frames, as if they were a file's bytes."""

    def __init__(self, path: Path) -> None:
        import soundfile

        try:
            self.sound = soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path)
        except RuntimeError as error:
            raise EOFError from error
        self.number = np.dtype("i2" if self.sound.subtype in ("PCM_S8", "PCM_16") else "i4")
        self.frame_bytes: int = self.number.itemsize * self.sound.channels

    def seek(self, offset: int, /) -> int:
        try:
            if offset // self.frame_bytes != self.sound.tell():
                self.sound.seek(offset // self.frame_bytes)
        except RuntimeError as error:
            raise EOFError from error
        return offset

    def readinto(self, buffer: Any, /) -> int:
        try:
            frames = self.sound.buffer_read_into(buffer[: PIECE_FRAMES * self.frame_bytes], self.number.name)
        except RuntimeError as error:
            raise EOFError from error
        return int(frames) * self.frame_bytes

    def __enter__(self) -> _Decoded:
        return self

    def __exit__(self, *_: object) -> None:
        self.sound.close()


def read_flac(path: Path, options: FileOptions) -> Description:
    description = Description(path.name, "FLAC", lambda: _Decoded(path))
    with _Decoded(path) as file:
        stored = Packing(file.number, False, file.sound.channels)
        description.rates.append(Claim(file.sound.samplerate, "the FLAC header"))
        size_bytes, comment, saved = file.sound.frames * file.frame_bytes, file.sound.comment, file.sound.date
        try:
            file.seek(max(size_bytes - file.frame_bytes, 0))
            whole = file.readinto(np.empty(file.frame_bytes, np.uint8).data) > 0
        except EOFError:
            whole = False
    if not whole:
        description.warnings.append(f"{path.name} is cut off or was not closed; what it holds is used.")
        size_bytes = _decodable_bytes(path)
    name = name_of_sound_file(path.name, stored.channels)
    if options.datatype and Packing.named(options.datatype).number != stored.number:
        raise InputError(f"{path.name} is FLAC, which has a sample type of its own; leave --datatype out.")
    set_packing(description, stored, name.holds_iq, options)
    description.fill(0, size_bytes)
    name.add_to(description)
    add_wsjtx(description, name, comment, saved)
    return description


def _decodable_bytes(path: Path) -> int:
    total = 0
    for frames in (PIECE_FRAMES, 16):  # stride up to the damage, then creep
        with _Decoded(path) as file, suppress(EOFError):
            file.seek(total)
            piece = np.empty(frames * file.frame_bytes, np.uint8).data
            while count := file.readinto(piece):
                total += count
    return total
