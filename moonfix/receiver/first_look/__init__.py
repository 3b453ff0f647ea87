"""Finding the echo blind and following it, causally. It keeps the narrow band for the second look."""

from .follower import Follower
from .lock import Lock
from .search import FALSE_ALARMS_PER_HOUR, Search

__all__ = ["FALSE_ALARMS_PER_HOUR", "Follower", "Lock", "Search"]
