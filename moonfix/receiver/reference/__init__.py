"""Finding the ground wave or pilot, and measuring everything against it."""

from .carrier import FixedCarrier, LockedCarrier, carrier_position_hz
from .scout import Scout, Tone

__all__ = ["FixedCarrier", "LockedCarrier", "Scout", "Tone", "carrier_position_hz"]
