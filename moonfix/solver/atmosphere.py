"""Delay and bending in a standard atmosphere, and the ionosphere's slant factor."""

from __future__ import annotations

import math

import numpy as np

from .site import MEAN_RADIUS_M, Array

IONOSPHERE_HEIGHT_M = 350e3
IONOSPHERE_M_HZ2_PER_TECU = 40.3e16
LOWEST_SINE = 0.005  # below the horizon the mapping has no meaning, so it is held there


def troposphere_m(sin_elevation: Array, height_m: float) -> tuple[Array, Array]:
    """The extra path, and its derivative by the sine of the elevation.

    Saastamoinen's zenith delays, each mapped by Marini's continued fraction with mid-latitude terms.
    """
    height_m = min(max(height_m, -500.0), 40e3)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    dry_m, wet_m = 2.277e-3 * pressure_hpa, 0.12 * math.exp(-height_m / 2000)
    sine = np.maximum(sin_elevation, LOWEST_SINE)
    dry, dry_slope = _mapping(sine, 1.25e-3, 2.93e-3, 63.7e-3)
    wet, wet_slope = _mapping(sine, 5.8e-4, 1.46e-3, 43.9e-3)
    return dry_m * dry + wet_m * wet, (dry_m * dry_slope + wet_m * wet_slope) * (sin_elevation > LOWEST_SINE)


def _mapping(sine: Array, a: float, b: float, c: float) -> tuple[Array, Array]:
    inner = sine + b / (sine + c)
    outer = sine + a / inner
    mapping = (1 + a / (1 + b / (1 + c))) / outer
    return mapping, -mapping / outer * (1 - a / inner**2 * (1 - b / (sine + c) ** 2))


def ionosphere_slant(sin_elevation: Array) -> tuple[Array, Array]:
    """Slant over vertical content for a thin shell, and its derivative by the sine of the elevation."""
    shell2 = (MEAN_RADIUS_M / (MEAN_RADIUS_M + IONOSPHERE_HEIGHT_M)) ** 2
    slant = (1 - shell2 * (1 - sin_elevation**2)) ** -0.5
    return slant, -(slant**3) * shell2 * sin_elevation


def refraction_deg(elevation_deg: Array, height_m: float) -> Array:
    """How much higher a radio source appears than it is: Sæmundsson's curve at radio refractivity."""
    true_deg = np.maximum(elevation_deg, -1.0)
    optical_deg = 1.02 / 60 / np.tan(np.radians(true_deg + 10.3 / (true_deg + 5.11)))
    # Water vapour bends radio waves more than light: 315 against 283 parts per million at sea level.
    return np.asarray(np.maximum(optical_deg, 0.0) * 315 / 283 * math.exp(-height_m / 7350))
