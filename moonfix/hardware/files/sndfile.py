"""Sound files that libsndfile decodes: FLAC, AIFF, Wave64, CAF, AU, Ogg, compressed WAV and more."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import replace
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
_SIGNATURES = {
    "FLAC": rb"fLaC",
    "AIFF": rb"FORM....AIF[FC]",
    "IFF": rb"FORM....(8SVX|16SV)",
    "Wave64": rb"riff\x2e\x91\xcf\x11",
    "big-endian WAV": rb"RIFX....WAVE",
    "CAF": rb"caff\0\x01",
    "AU": rb"\.snd\0|dns\...\0\0",
    "Ogg": rb"OggS\0",
    "MP3": rb"ID3[\2-\4]\0",
    "NIST Sphere": rb"NIST_1A\n",
    "IRCAM": rb"\x64\xa3[\1-\4]\0|\0[\1-\4]\xa3\x64",
    "VOC": rb"Creative Voice File",
    "PAF": rb" paf\0\0\0\0|fap \0\0\0\0",
    "PVF": rb"PVF1\n",
    "AVR": rb"2BIT",
    "WVE": rb"ALawSoundFile",
    "MATLAB": rb"MATLAB 5\.0 MAT",
}
# These have no signature, or one so short that bare samples would match it.
_BY_ENDING = {".mp3": "MP3", ".htk": "HTK", ".mat": "MATLAB", ".mpc": "MPC", ".sds": "SDS"}
_NUMBERS = {"PCM_24|PCM_32|ALAC_[23]|DWVW_24": "i4", "FLOAT|VORBIS|OPUS|MPEG": "f4", "DOUBLE": "f8"}
_LOSSY = "VORBIS|OPUS|MPEG|GSM|.*ADPCM|G72"


class _Decoded:
    """The decoded frames, as if they were a file's bytes."""

    def __init__(self, path: Path) -> None:
        import soundfile

        try:
            with path.open("rb"):  # libsndfile would not say that it is a matter of access
                self.sound = soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path)
        except (RuntimeError, TypeError) as error:
            raise EOFError from error
        codes = (code for subtypes, code in _NUMBERS.items() if re.match(subtypes, self.sound.subtype))
        self.number = np.dtype(next(codes, "i2"))
        self.frame_bytes: int = self.number.itemsize * self.sound.channels
        self._position = 0

    def seek(self, offset: int, /) -> int:
        if offset != self._position and self.sound.seekable():
            try:
                self._position = self.sound.seek(offset // self.frame_bytes) * self.frame_bytes
            except RuntimeError as error:
                raise EOFError from error
        while (ahead := offset - self._position) > 0:  # some codings can only be read through
            if not self.readinto(np.empty(min(ahead, PIECE_FRAMES * self.frame_bytes), np.uint8).data):
                raise EOFError
        return offset

    def readinto(self, buffer: Any, /) -> int:
        try:
            frames = self.sound.buffer_read_into(buffer[: PIECE_FRAMES * self.frame_bytes], self.number.name)
        except RuntimeError as error:
            raise EOFError from error
        self._position += int(frames) * self.frame_bytes
        return int(frames) * self.frame_bytes

    def __enter__(self) -> _Decoded:
        return self

    def __exit__(self, *_: object) -> None:
        self.sound.close()


def sound_format(path: Path, head: bytes) -> str | None:
    """The name of the format, if it is one for libsndfile."""
    name = next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.S)), None)
    if name == "MP3" and path.suffix.lower() == ".flac":  # a tag may stand before either
        return "FLAC"
    return name or _BY_ENDING.get(path.suffix.lower())


def read_sound(path: Path, format_name: str, options: FileOptions) -> Description:
    description = Description(path.name, format_name, lambda: _Decoded(path))
    try:
        file = _Decoded(path)
    except EOFError as error:
        raise InputError(
            f"{path.name} is a damaged or unusual {format_name} file; copy it again, or convert it to plain "
            "WAV or FLAC."
        ) from error
    with file:
        stored = Packing(file.number, False, file.sound.channels)
        description.rates.append(Claim(file.sound.samplerate, f"the {format_name} header"))
        size_bytes, comment, saved = file.sound.frames * file.frame_bytes, file.sound.comment, file.sound.date
        if re.match(_LOSSY, file.sound.subtype):
            description.warnings.append(
                f"{format_name} of this kind is lossy, which weakens a faint echo and may delay it by a few "
                "hundredths of a second; record as plain WAV or FLAC."
            )
        whole = _reaches(file, size_bytes)
    if not whole:
        description.warnings.append(f"{path.name} is cut off or was not closed; what it holds is used.")
        size_bytes = _decodable_bytes(path)
    name = name_of_sound_file(path.name, stored.channels)
    if options.datatype:  # the decoder sees to the byte order
        given = Packing.named(options.datatype)
        if given.number.newbyteorder("=") != stored.number:
            raise InputError(
                f"{path.name} is {format_name}, which has a sample type of its own; leave --datatype out."
            )
        options = replace(options, datatype=replace(given, number=stored.number).datatype)
    set_packing(description, stored, name.holds_iq, options)
    description.fill(0, size_bytes)
    name.add_to(description)
    add_wsjtx(description, name, comment, saved)
    return description


def _reaches(file: _Decoded, size_bytes: int) -> bool:
    try:
        file.seek(max(size_bytes - file.frame_bytes, 0))
        return file.readinto(np.empty(file.frame_bytes, np.uint8).data) > 0
    except EOFError:
        return False


def _decodable_bytes(path: Path) -> int:
    total = 0
    for frames in (PIECE_FRAMES, 16):  # stride up to the damage, then creep
        with _Decoded(path) as file, suppress(EOFError):
            file.seek(total)
            piece = np.empty(frames * file.frame_bytes, np.uint8).data
            while count := file.readinto(piece):
                total += count
    return total
