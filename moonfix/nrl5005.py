"""The equations of NRL Report 5005 (1957), for your own numbers or numpy arrays.

They are for a station that hears its own echo, on a turning sphere under a distant Moon at rest. Angles are
in degrees. The local hour angle is 0 when the Moon crosses the meridian, and 90 as it sets.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = [
    "LIGHT_M_S",
    "OMEGA_RAD_S",
    "RADIUS_M",
    "drift_hz_s",
    "place_deg",
    "radius_hz_s",
    "shift_hz",
    "velocity_m_s",
]

_Numbers = NDArray[np.floating[Any]] | float

# Appendix A, as printed.
LIGHT_M_S = 2.997893e8
RADIUS_M = 6.378260e6
OMEGA_RAD_S = 7e-5  # the Earth's turning against the Moon


def velocity_m_s(
    latitude_deg: ArrayLike, hour_angle_deg: ArrayLike, declination_deg: ArrayLike = 0.0
) -> _Numbers:
    """Equation 3: the station's speed towards the Moon. Appendix E adds the declination."""
    cosines = np.cos(np.radians(latitude_deg)) * np.cos(np.radians(declination_deg))
    speed: _Numbers = -OMEGA_RAD_S * RADIUS_M * cosines * np.sin(np.radians(hour_angle_deg))
    return speed


def shift_hz(
    carrier_hz: float, latitude_deg: ArrayLike, hour_angle_deg: ArrayLike, declination_deg: ArrayLike = 0.0
) -> _Numbers:
    """Equation 4: Δf."""
    return 2 * carrier_hz / LIGHT_M_S * velocity_m_s(latitude_deg, hour_angle_deg, declination_deg)


def drift_hz_s(
    carrier_hz: float, latitude_deg: ArrayLike, hour_angle_deg: ArrayLike, declination_deg: ArrayLike = 0.0
) -> _Numbers:
    """Equation 6: Δḟ, which is ω times the shift a quarter of a turn later."""
    return OMEGA_RAD_S * shift_hz(carrier_hz, latitude_deg, np.add(hour_angle_deg, 90.0), declination_deg)


def radius_hz_s(carrier_hz: float) -> float:
    """The nomograph's r: the radius of the sphere that equations 6 and 7 describe."""
    return 2 * carrier_hz * OMEGA_RAD_S**2 * RADIUS_M / LIGHT_M_S


def place_deg(
    carrier_hz: float, shift_hz: ArrayLike, drift_hz_s: ArrayLike, declination_deg: ArrayLike = 0.0
) -> tuple[_Numbers, _Numbers]:
    """Equations 6 and 7 solved for the latitude, north or south, and the hour angle from 0 to 360.

    The latitude is NaN for a reading that is off the chart.
    """
    scale = -radius_hz_s(carrier_hz) * np.cos(np.radians(declination_deg))
    abscissa, ordinate = np.divide(drift_hz_s, scale), OMEGA_RAD_S * np.divide(shift_hz, scale)
    with np.errstate(invalid="ignore"):
        latitude_deg = np.degrees(np.arccos(np.round(np.hypot(abscissa, ordinate), 14)))
    return latitude_deg, np.degrees(np.arctan2(ordinate, abscissa)) % 360
