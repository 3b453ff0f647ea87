"""Recordings: a small reader for each format, one Source over them all, and a SigMF writer."""

from .metadata import require_metadata
from .opening import open_recording, open_recordings
from .options import FileOptions
from .recording import Recording
from .replacing import replace_patiently
from .sigmf_writer import SigmfWriter, sigmf_paths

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
