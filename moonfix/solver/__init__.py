"""Time scales, sites, the Earth-Moon-Earth path, and the position that fits a track."""

from .errors import OutOfRangeError
from .instant import Instant
from .measurement import Measurement, Method, Track
from .site import Motion, Site

__all__ = ["Instant", "Measurement", "Method", "Motion", "OutOfRangeError", "Site", "Track"]
