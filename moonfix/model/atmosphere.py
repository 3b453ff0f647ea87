"""Delay and bending in a standard atmosphere, and the ionosphere's slant factor."""

from __future__ import annotations

import math

import numpy as np

from .site import MEAN_RADIUS_M, Array

IONOSPHERE_HEIGHT_M = 350e3
IONOSPHERE_M_HZ2_PER_TECU = 40.3e16
LOWEST_SINE = 0.005  # below the horizon the mapping has no meaning, so it is held there
_HEIGHTS_M = (-500.0, 40e3)  # within which the formulas hold
# The standard atmosphere's pressure: at sea level, its lapse for each metre, and the exponent.
_SEA_LEVEL_HPA, _LAPSE_PER_M, _PRESSURE_EXPONENT = 1013.25, 2.2557e-5, 5.2568
_DRY_M_PER_HPA = 2.277e-3  # Saastamoinen's
_WET_ZENITH_M, _WET_SCALE_HEIGHT_M = 0.12, 2000.0  # round values for middle latitudes
_DRY_MAPPING, _WET_MAPPING = (1.25e-3, 2.93e-3, 63.7e-3), (5.8e-4, 1.46e-3, 43.9e-3)  # Marini's a, b and c
_SAEMUNDSSON = (1.02, 10.3, 5.11)  # arcminutes, square degrees and degrees
# Water vapour bends radio waves more than light. Both are in parts per million, at sea level.
_RADIO_REFRACTIVITY, _OPTICAL_REFRACTIVITY, _REFRACTIVITY_SCALE_HEIGHT_M = 315, 283, 7350.0


def troposphere_m(sin_elevation: Array, height_m: float) -> tuple[Array, Array]:
    """Return the troposphere's extra path, and its derivative by the sine of the elevation.

    Saastamoinen's zenith delays, each mapped by Marini's continued fraction with mid-latitude terms.
    """
    height_m = min(max(height_m, _HEIGHTS_M[0]), _HEIGHTS_M[1])
    pressure_hpa = _SEA_LEVEL_HPA * (1 - _LAPSE_PER_M * height_m) ** _PRESSURE_EXPONENT
    dry_m, wet_m = _DRY_M_PER_HPA * pressure_hpa, _WET_ZENITH_M * math.exp(-height_m / _WET_SCALE_HEIGHT_M)
    sine = np.maximum(sin_elevation, LOWEST_SINE)
    dry, dry_slope = _mapping(sine, *_DRY_MAPPING)
    wet, wet_slope = _mapping(sine, *_WET_MAPPING)
    return dry_m * dry + wet_m * wet, (dry_m * dry_slope + wet_m * wet_slope) * (sin_elevation > LOWEST_SINE)


def _mapping(sine: Array, a: float, b: float, c: float) -> tuple[Array, Array]:
    inner = sine + b / (sine + c)
    outer = sine + a / inner
    mapping = (1 + a / (1 + b / (1 + c))) / outer
    return mapping, -mapping / outer * (1 - a / inner**2 * (1 - b / (sine + c) ** 2))


def ionosphere_slant(sin_elevation: Array) -> tuple[Array, Array]:
    """Return slant over vertical TEC for a thin shell, and its derivative by the sine of the elevation."""
    shell2 = (MEAN_RADIUS_M / (MEAN_RADIUS_M + IONOSPHERE_HEIGHT_M)) ** 2
    slant = (1 - shell2 * (1 - sin_elevation**2)) ** -0.5
    return slant, -(slant**3) * shell2 * sin_elevation


def refraction_deg(elevation_deg: Array, height_m: float) -> Array:
    """How much higher a radio source appears than it is: Sæmundsson's curve at radio refractivity."""
    true_deg = np.maximum(elevation_deg, -1.0)
    size, lift, offset = _SAEMUNDSSON
    optical_deg = size / 60 / np.tan(np.radians(true_deg + lift / (true_deg + offset)))
    radio_deg = np.maximum(optical_deg, 0.0) * _RADIO_REFRACTIVITY / _OPTICAL_REFRACTIVITY
    return np.asarray(radio_deg * math.exp(-height_m / _REFRACTIVITY_SCALE_HEIGHT_M))
