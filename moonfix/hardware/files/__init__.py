"""Recordings: a small reader for each format, one Source over them all, and a SigMF writer."""

from .opening import open_recording, open_recordings
from .options import FileOptions
from .recording import Recording, require_metadata
from .sigmf_writer import SigmfWriter, replace_patiently, sigmf_paths

__all__ = [
    "FileOptions",
    "Recording",
    "SigmfWriter",
    "open_recording",
    "open_recordings",
    "replace_patiently",
    "require_metadata",
    "sigmf_paths",
]
