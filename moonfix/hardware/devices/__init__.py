"""Live radios. A driver is imported only when its address is opened, so a broken one harms nothing else."""

from .address import is_live
from .listing import Listed, list_radios
from .live import Counters, LiveSource
from .opening import open_radio, sigma_ppm_at
from .options import RadioOptions, corrected_for_ppm
from .paced import paced
from .radio import Radio

__all__ = [
    "Counters",
    "Listed",
    "LiveSource",
    "Radio",
    "RadioOptions",
    "corrected_for_ppm",
    "is_live",
    "list_radios",
    "open_radio",
    "paced",
    "sigma_ppm_at",
]
