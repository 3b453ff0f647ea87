"""Telling the Moon's echo from the other signals that were tracked."""

from .choice import Choice, choose
from .evidence import Evidence

__all__ = ["Choice", "Evidence", "choose"]
