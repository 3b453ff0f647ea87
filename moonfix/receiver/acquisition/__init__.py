"""Finding the echo blind, over frequency and drift."""

from .search import FALSE_ALARMS_PER_HOUR, Search

__all__ = ["FALSE_ALARMS_PER_HOUR", "Search"]
