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
UNTYPED_ENDINGS = (".raw", ".iq", ".bin", ".dat")
_LOSSY = (b"ID3\x03", b"ID3\x04", b"OggS")
_OTHER = (b"\x89PNG\r\n", b"%PDF-", b"\xff\xd8\xff\xe0", b"7z\xbc\xaf", b"Rar!\x1a", b"\x7fELF")


def read_raw(path: Path, head: bytes, options: FileOptions) -> Description:
    name = read_name(path.name)
    description = Description(path.name, "raw samples", opener(path))
    datatype = "cf32_le" if name.writer == "gqrx" and "_fc" in path.name else None
    if datatype := DATATYPES.get(path.suffix.lower(), datatype):
        description.packing, description.packing_origin = Packing.named(datatype), "the file name"
    elif not options.datatype:
        _refuse_other_kinds(path, head)
    apply_datatype(description, options)
    description.fill(0, path.stat().st_size)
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


def _refuse_other_kinds(path: Path, head: bytes) -> None:
    if head.startswith(_LOSSY) or head[4:8] == b"ftyp":
        raise InputError(f"{path.name} is compressed sound or video; convert it to WAV or FLAC.")
    is_text = b"\n" in head and all(byte in b"\t\r\n" or 32 <= byte < 127 for byte in head)
    if is_text or head.startswith(_OTHER):
        raise InputError(f"{path.name} is not a recording; give a SigMF, WAV, FLAC, .sdriq or raw IQ file.")
    if path.suffix.lower() in (".wav", ".flac", ".sdriq", ".sigmf"):
        raise InputError(
            f"{path.name} lacks the header that a {path.suffix} file begins with; "
            "if it holds bare samples, give --datatype."
        )
