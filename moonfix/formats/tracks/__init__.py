"""Doppler tracks on disk: CSV, and the CCSDS tracking data message."""

from .csv_track import TrackWriter
from .reading import is_track, read_track
from .tdm_writer import write_tdm
from .track_file import TrackFile

__all__ = ["TrackFile", "TrackWriter", "is_track", "read_track", "write_tdm"]
