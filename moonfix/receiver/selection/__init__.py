"""Telling the Moon's echo from the other signals that were tracked."""

from .choice import Choice, Span, choose
from .evidence import Evidence
from .station import Station

__all__ = ["Choice", "Evidence", "Span", "Station", "choose"]
