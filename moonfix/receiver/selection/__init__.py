"""Telling the Moon's echo from the other signals that were tracked."""

from .choice import Choice, choose
from .evidence import Evidence
from .station import Station

__all__ = ["Choice", "Evidence", "Station", "choose"]
