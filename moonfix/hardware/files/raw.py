"""Bare samples, as from gqrx, rtl_sdr, rtl_433, hackrf_transfer, airspy_rx and SatDump."""

from __future__ import annotations

from pathlib import Path

from moonfix.errors import InputError

from .description import Description, opener
from .names import read_name
from .options import FileOptions
from .packing import Packing

_ENDINGS = {
    "cu8": (".cu8", ".u8", ".data", ".complex16u"),
    "ci8": (".cs8", ".ci8", ".s8", ".sc8", ".complex16s"),
    "ci16_le": (".cs16", ".ci16", ".s16", ".sc16"),
    "cf32_le": (".cf32", ".fc32", ".f32", ".cfile", ".complex"),
}
DATATYPES = {ending: datatype for datatype, endings in _ENDINGS.items() for ending in endings}
SOUND_ENDINGS = (".flac", ".aiff", ".aif", ".aifc", ".w64", ".caf", ".au", ".snd", ".ogg", ".opus", ".mp3")
UNTYPED_ENDINGS = (".raw", ".iq", ".bin", ".dat")
RTL_TCP_GREETING, RTL_TCP_GREETING_BYTES = b"RTL0\0\0\0", 12  # in a stream that was saved as it came


def read_raw(path: Path, head: bytes, options: FileOptions) -> Description:
    name = read_name(path.name)
    description = Description(path.name, "raw samples", opener(path))
    offset_bytes = RTL_TCP_GREETING_BYTES if head.startswith(RTL_TCP_GREETING) else 0
    datatype = "cf32_le" if name.writer == "gqrx" and "_fc" in path.name else None
    if offset_bytes:
        description.packing, description.packing_origin = Packing.named("cu8"), "rtl_tcp's greeting"
    elif datatype := DATATYPES.get(path.suffix.lower(), datatype):
        description.packing, description.packing_origin = Packing.named(datatype), "the file name"
    elif not options.datatype:
        _refuse_headless(path)
    apply_datatype(description, options)
    description.fill(offset_bytes, path.stat().st_size - offset_bytes)
    name.add_to(description)
    return description


def apply_datatype(description: Description, options: FileOptions, channels: int = 1) -> None:
    """Let --datatype replace the packing that the file states."""
    if not options.datatype:
        return
    stated, given = description.packing, Packing.named(options.datatype, channels)
    if stated and stated.datatype == given.datatype:
        return
    if stated:
        description.warnings.append(
            f"{description.name}: the sample type is {given.datatype} by --datatype but {stated.datatype} "
            f"by {description.packing_origin}; the first is used."
        )
    description.packing, description.packing_origin = given, "--datatype"


def _refuse_headless(path: Path) -> None:
    if path.suffix.lower() in (".wav", ".sdriq", ".sigmf", ".ziq", *SOUND_ENDINGS):
        raise InputError(
            f"{path.name} lacks the header that a {path.suffix} file begins with; "
            "if it holds bare samples, give --datatype."
        )
