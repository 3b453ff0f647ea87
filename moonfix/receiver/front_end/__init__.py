"""From a radio's own samples to the band that can hold the echo."""

from .channel import Channel, decimation_for
from .decimator import Decimator
from .filters import lowpass

__all__ = ["Channel", "Decimator", "decimation_for", "lowpass"]
