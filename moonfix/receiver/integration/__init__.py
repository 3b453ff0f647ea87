"""Adding an echo up along a path that is known, which finds far weaker ones than a blind search can."""

from .detection import FALSE_ALARMS_PER_SEARCH, PathSearch, search_along_path
from .measurement import PathEcho
from .spectrogram import PathSpectrogram
from .tap import PathTap

__all__ = [
    "FALSE_ALARMS_PER_SEARCH",
    "PathEcho",
    "PathSearch",
    "PathSpectrogram",
    "PathTap",
    "search_along_path",
]
