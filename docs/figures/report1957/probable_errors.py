"""Appendices C, E and F, read literally, with the Moon over the equator.

The appendices drop signs freely, so angles are taken in the first quadrant; the others mirror it.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from moonfix.model import Array
from moonfix.nrl5005 import LIGHT_M_S, OMEGA_RAD_S, RADIUS_M

from .constants import LATITUDE_ERROR_RAD, LIGHT_ERROR_M_S, OMEGA_ERROR_RAD_S, RADIUS_ERROR_M, TIME_ERROR_S
from .ideal import Angle, drift_hz_s, shift_hz

LINE_OF_SIGHT_M = 10e3


def combined(*errors: Array | float) -> Array:
    """Equation C5."""
    return np.asarray(reduce(np.hypot, errors))


def velocity_error_m_s(latitude_deg: Angle, hour_angle_deg: Angle) -> Array:
    """Equations E5 to E10. The declination's term is zero here."""
    latitude, angle, w = np.radians(latitude_deg), np.radians(hour_angle_deg), OMEGA_RAD_S
    return combined(
        w * np.cos(latitude) * np.sin(angle) * RADIUS_ERROR_M,
        w**2 * RADIUS_M * np.cos(latitude) * np.cos(angle) * TIME_ERROR_S,
        RADIUS_M * np.cos(latitude) * (np.sin(angle) + angle * np.cos(angle)) * OMEGA_ERROR_RAD_S,
        w * RADIUS_M * np.sin(latitude) * np.sin(angle) * LATITUDE_ERROR_RAD,
    )


def acceleration_error_m_s2(latitude_deg: Angle, hour_angle_deg: Angle) -> Array:
    """Equations E11 to E16. E14's ω³ is as printed; the derivative has ω × LHA there."""
    latitude, angle, w = np.radians(latitude_deg), np.radians(hour_angle_deg), OMEGA_RAD_S
    return combined(
        w**2 * np.cos(latitude) * np.cos(angle) * RADIUS_ERROR_M,
        w**3 * RADIUS_M * np.cos(latitude) * np.sin(angle) * TIME_ERROR_S,
        RADIUS_M * np.cos(latitude) * (2 * w * np.cos(angle) - w**3 * np.sin(angle)) * OMEGA_ERROR_RAD_S,
        w**2 * RADIUS_M * np.sin(latitude) * np.cos(angle) * LATITUDE_ERROR_RAD,
    )


def shift_error_hz(carrier_hz: float, latitude_deg: Angle, hour_angle_deg: Angle) -> Array:
    """Equation E2, for a perfect transmitter."""
    return combined(
        2 * carrier_hz / LIGHT_M_S * velocity_error_m_s(latitude_deg, hour_angle_deg),
        shift_hz(carrier_hz, latitude_deg, hour_angle_deg) * LIGHT_ERROR_M_S / LIGHT_M_S,
    )


def _chart_errors_m(carrier_hz: float, latitude_deg: Angle, hour_angle_deg: Angle) -> tuple[Array, Array]:
    """Appendix F's Δx and Δy, scaled from the nomograph to the Earth."""
    place = (latitude_deg, hour_angle_deg)
    across = combined(  # equation E3
        2 * carrier_hz / LIGHT_M_S * acceleration_error_m_s2(*place),
        drift_hz_s(carrier_hz, *place) * LIGHT_ERROR_M_S / LIGHT_M_S,
    )
    up = combined(
        OMEGA_RAD_S * shift_error_hz(carrier_hz, *place), shift_hz(carrier_hz, *place) * OMEGA_ERROR_RAD_S
    )
    scale = LIGHT_M_S / (2 * carrier_hz * OMEGA_RAD_S**2)
    return scale * across, scale * up


def latitude_error_m(latitude_deg: Angle, hour_angle_deg: Angle, carrier_hz: float = 301e6) -> Array:
    """Figures 7 and 9: equation F8, until near the equator it passes its limit, F9."""
    across_m, up_m = _chart_errors_m(carrier_hz, latitude_deg, hour_angle_deg)
    angle = np.radians(hour_angle_deg)
    outward_m = across_m * np.cos(angle) + up_m * np.sin(angle)
    sine = np.maximum(np.sin(np.radians(latitude_deg)), 1e-12)
    return np.asarray(np.minimum(outward_m / sine, np.sqrt(2 * RADIUS_M * outward_m)))


def longitude_error_m(
    latitude_deg: Angle, hour_angle_deg: Angle, carrier_hz: float = 301e6, in_quadrature: bool = False
) -> Array:
    """Figure 8: equation F10, which subtracts two probable errors that appendix C would combine."""
    across_m, up_m = _chart_errors_m(carrier_hz, latitude_deg, hour_angle_deg)
    angle = np.radians(hour_angle_deg)
    first_m, second_m = up_m * np.cos(angle), across_m * np.sin(angle)
    return combined(first_m, second_m) if in_quadrature else np.abs(first_m - second_m)


def share_within(error_m: float = LINE_OF_SIGHT_M) -> float:
    """Of the area of the hemisphere that faces the Moon."""
    even = (np.arange(600) + 0.5) / 600
    return float(np.mean(latitude_error_m(np.degrees(np.arcsin(even))[:, None], 90 * even) <= error_m))


def stability_needed(velocity_error: float) -> float:
    """The report's rule: an order of magnitude under the velocity's error in m/s, over c."""
    return velocity_error / LIGHT_M_S / 10
