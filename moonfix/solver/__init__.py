"""Time scales, sites, the Earth-Moon-Earth path, and the position that fits a track."""

from .budget import TERRAIN_SIGMA
from .calibration import Calibration, Estimate, calibrate
from .closed_form import closed_form, hour_angle_rate_rad_s, range_rate_terms_m_s
from .error_grid import noise_rms_over_m
from .expectation import Expectation, expect
from .fix import CHI2_95, WIDEST_ELLIPSE_M, Alternative, Assumptions, Ellipse, Fix, Residual, Sighting
from .instant import Instant
from .ionosphere import Ionosphere, TecMap
from .measurement import FrequencyBasis, Measurement, Method, Track
from .overlap import counted_once
from .path import LIGHT_M_S, MOON_RADIUS_M, Path, trace
from .position import STILL_POSSIBLE, locate
from .prediction import (
    HORIZON_DEG,
    HOUR_ANGLE_RATE_RAD_S,
    MAX_DRIFT_PER_S,
    MAX_SHIFT,
    MAX_SPREAD,
    Prediction,
    predict,
    table_warnings,
)
from .running import RunningFix
from .site import Array, Motion, Site
from .sky import Sky

__all__ = [
    "CHI2_95",
    "HORIZON_DEG",
    "HOUR_ANGLE_RATE_RAD_S",
    "LIGHT_M_S",
    "MAX_DRIFT_PER_S",
    "MAX_SHIFT",
    "MAX_SPREAD",
    "MOON_RADIUS_M",
    "STILL_POSSIBLE",
    "TERRAIN_SIGMA",
    "WIDEST_ELLIPSE_M",
    "Alternative",
    "Array",
    "Assumptions",
    "Calibration",
    "Ellipse",
    "Estimate",
    "Expectation",
    "Fix",
    "FrequencyBasis",
    "Instant",
    "Ionosphere",
    "Measurement",
    "Method",
    "Motion",
    "Path",
    "Prediction",
    "Residual",
    "RunningFix",
    "Sighting",
    "Site",
    "Sky",
    "TecMap",
    "Track",
    "calibrate",
    "closed_form",
    "counted_once",
    "expect",
    "hour_angle_rate_rad_s",
    "locate",
    "noise_rms_over_m",
    "predict",
    "range_rate_terms_m_s",
    "table_warnings",
    "trace",
]
