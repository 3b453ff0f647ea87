"""Files that are known by their first bytes and are not read. No option makes their headers samples."""

from __future__ import annotations

import re

from moonfix.errors import InputError

_BARE = "save the samples bare, as with numpy's tofile, and give --datatype"
_UNPACK = "unpack it and name the recording inside"
_TO_WAV = "convert it to WAV or FLAC, as with: ffmpeg -i FILE out.wav"
_NO_RECORDING = ("not a recording", "give a SigMF, WAV, FLAC, .sdriq or raw IQ file")
_KINDS = {
    rb"\x89HDF\r\n\x1a\n": ("HDF5, as Digital RF writes", f"read it with h5py or digital_rf, {_BARE}"),
    rb"MATLAB 7\.3": ("a MATLAB file", f"load it, {_BARE}"),
    rb"ZIQ2": ("SatDump's ZIQ2", "have SatDump save it as WAV or cs16"),
    rb"BLUE(EEEI|IEEE)": ("a MIDAS Blue file", "convert it to SigMF"),
    rb"TDSm....[\x68\x69]\x12\0\0": ("a LabVIEW TDMS file", f"read it with npTDMS, {_BARE}"),
    rb"SIMPLE  =": ("a FITS file", "give the radio's samples, not an image or a spectrum"),
    rb"\x0c\0\0\0HEADER_START": ("a filterbank file", "give the radio's samples, not their spectra"),
    rb"\xd4\xc3\xb2\xa1|\x4d\x3c\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n....\x4d\x3c\x2b\x1a": (
        "a capture of network packets",
        f"take the packets' headers off, {_BARE}",
    ),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
    rb"BZh[1-9]1AY&SY": ("packed with bzip2", _UNPACK),
    rb"\x04\x22\x4d\x18": ("packed with LZ4", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"....ftyp": ("MP4 sound or video", _TO_WAV),
    rb"\x1a\x45\xdf\xa3": ("Matroska or WebM", _TO_WAV),
    rb"RIFF....AVI ": ("an AVI video", _TO_WAV),
    rb"\x30\x26\xb2\x75\x8e\x66": ("Windows Media", _TO_WAV),
    rb"wvpk": ("WavPack", _TO_WAV),
    rb"MAC .[\x0e\x0f]": ("Monkey's Audio", _TO_WAV),
    rb"#!AMR": ("AMR sound", _TO_WAV),
    rb"SQLite format 3\0": ("a database, such as an Audacity project", "export the sound as WAV"),
    rb"\x89PNG\r\n|%PDF-|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|GIF8[79]a|\x7fELF[\1\2]": _NO_RECORDING,
}


def refuse_foreign(name: str, head: bytes) -> None:
    found = next((kind for start, kind in _KINDS.items() if re.match(start, head, re.S)), None)
    if not found and b"\n" in head and re.fullmatch(rb"(\xef\xbb\xbf)?[\t\r\n -~]*", head):
        found = _NO_RECORDING
    if found:
        raise InputError(f"{name} is {found[0]}; {found[1]}.")
