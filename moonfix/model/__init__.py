"""Models that need no samples: time, sites, the Earth-Moon-Earth path, and the transmitted signal."""

from .instant import Instant
from .ionosphere import Ionosphere
from .limits import HORIZON_DEG, HOUR_ANGLE_RATE_RAD_S, MAX_DRIFT_PER_S, MAX_SHIFT, MAX_SPREAD
from .measurement import FrequencyBasis, Measurement, Track
from .path import LIGHT_M_S, Path, trace
from .prediction import Prediction, predict
from .site import Array, Mask, Site
from .sky import Sky

__all__ = [
    "HORIZON_DEG",
    "HOUR_ANGLE_RATE_RAD_S",
    "LIGHT_M_S",
    "MAX_DRIFT_PER_S",
    "MAX_SHIFT",
    "MAX_SPREAD",
    "Array",
    "FrequencyBasis",
    "Instant",
    "Ionosphere",
    "Mask",
    "Measurement",
    "Path",
    "Prediction",
    "Site",
    "Sky",
    "Track",
    "predict",
    "trace",
]
