"""Finding the ground wave or pilot, and measuring everything against it."""

from .acquisition import ReferenceAcquisition, Tone
from .carrier import FixedCarrier, LockedCarrier, carrier_position_hz

__all__ = ["FixedCarrier", "LockedCarrier", "ReferenceAcquisition", "Tone", "carrier_position_hz"]
