"""Finding the ground wave or pilot, and measuring everything against it."""

from .acquisition import ReferenceAcquisition
from .carrier import FixedCarrier, LockedCarrier, carrier_position_hz
from .tones import Tone

__all__ = ["FixedCarrier", "LockedCarrier", "ReferenceAcquisition", "Tone", "carrier_position_hz"]
