"""From measurements to a position and its error ellipse."""

from .calibration import Calibration, Estimate, calibrate
from .expectation import expect
from .fix import CHI2_95, Alternative, Assumptions, Ellipse, Fix, Residual, Sighting
from .overlap import counted_once
from .position import locate
from .running import RunningFix

__all__ = [
    "CHI2_95",
    "Alternative",
    "Assumptions",
    "Calibration",
    "Ellipse",
    "Estimate",
    "Fix",
    "Residual",
    "RunningFix",
    "Sighting",
    "calibrate",
    "counted_once",
    "expect",
    "locate",
]
