"""The report's ideal system: a turning sphere, and a Moon at rest far away over its equator."""

from __future__ import annotations

import numpy as np

from moonfix.model import Array
from moonfix.nrl5005 import LIGHT_M_S, OMEGA_RAD_S, RADIUS_M

Angle = Array | float


def velocity_m_s(latitude_deg: Angle, hour_angle_deg: Angle) -> Array:
    """Equation 3, and figures 2 to 4. Positive towards the Moon."""
    speed_m_s = OMEGA_RAD_S * RADIUS_M * np.cos(np.radians(latitude_deg))
    return np.asarray(-speed_m_s * np.sin(np.radians(hour_angle_deg)))


def velocity_slope_m_s_rad(latitude_deg: Angle, hour_angle_deg: Angle) -> Array:
    """Figure 5: its rate of change with the hour angle."""
    return velocity_m_s(latitude_deg, hour_angle_deg + 90)


def shift_hz(carrier_hz: float, latitude_deg: Angle, hour_angle_deg: Angle) -> Array:
    """Equation 4."""
    return 2 * carrier_hz / LIGHT_M_S * velocity_m_s(latitude_deg, hour_angle_deg)


def drift_hz_s(carrier_hz: float, latitude_deg: Angle, hour_angle_deg: Angle) -> Array:
    """Equation 6."""
    return 2 * carrier_hz / LIGHT_M_S * OMEGA_RAD_S * velocity_slope_m_s_rad(latitude_deg, hour_angle_deg)
