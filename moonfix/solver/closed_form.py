"""The closed form of NRL Report 5005: a place from one Doppler shift and its drift."""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import LIGHT_M_S, Array, Site, Sky
from moonfix.model.path import cross, dot
from moonfix.model.site import MEAN_RADIUS_M

_HALF_STEP_S = 60.0
_ROUNDS = 8  # the terms of appendix D are a few percent of the rotation, so each round gains a digit


def range_rate_terms_m_s(
    sky: Sky, latitude_rad: Array | float, longitude_rad: Array | float, radius_m: float = MEAN_RADIUS_M
) -> tuple[Array, Array, Array]:
    """Equation D12 on a spherical Earth: the rotation, distance and declination terms of the range rate."""
    distance_m = np.sqrt(dot(sky.moon_m, sky.moon_m))
    declination = sky.declination_rad
    receding_m_s = dot(sky.moon_m, sky.moon_m_s) / distance_m
    climbing_rad_s = (sky.moon_m_s[:, 2] - receding_m_s * np.sin(declination)) / (
        distance_m * np.cos(declination)
    )
    hour_angle = sky.greenwich_hour_angle_rad + longitude_rad
    sin_l, cos_l = np.sin(latitude_rad), np.cos(latitude_rad)
    sin_d, cos_d = np.sin(declination), np.cos(declination)
    parallax = radius_m / distance_m
    cos_zenith = cos_l * cos_d * np.cos(hour_angle) + sin_l * sin_d
    d = np.sqrt(parallax**2 - 2 * parallax * cos_zenith + 1)
    return (
        hour_angle_rate_rad_s(sky) * radius_m * cos_l * cos_d * np.sin(hour_angle) / d,
        receding_m_s * (1 - parallax * cos_zenith) / d,
        -climbing_rad_s * radius_m * (sin_l * cos_d - cos_l * np.cos(hour_angle) * sin_d) / d,
    )


def hour_angle_rate_rad_s(sky: Sky) -> Array:
    """The report's ω: the Earth's turning less the Moon's."""
    from_axis_m2 = sky.moon_m[:, 0] ** 2 + sky.moon_m[:, 1] ** 2
    return sky.earth_spin_rad_s[:, 2] - cross(sky.moon_m, sky.moon_m_s)[:, 2] / from_axis_m2


def closed_form(
    sky: Sky, shift: Array, drift_per_s: Array, far_site: Site | None, hemisphere: int
) -> list[Site]:
    """A place for each moment's Δf and Δḟ, both as shares of the carrier. `hemisphere` is +1 or −1."""
    around = (sky.later(-_HALF_STEP_S), sky.later(_HALF_STEP_S))

    def motion(latitude: Array | float, longitude: Array | float) -> Array:
        before, after = (sum(range_rate_terms_m_s(each, latitude, longitude)) for each in around)
        return np.array([(after + before) / 2, (after - before) / (2 * _HALF_STEP_S)])

    wanted = -LIGHT_M_S * np.array([shift, drift_per_s])  # equation 2, both legs together
    if far_site is None:
        wanted = wanted / 2
    else:
        x, y, z = far_site.ecef_m
        wanted = wanted - motion(math.atan2(z, math.hypot(x, y)), math.atan2(y, x))

    omega = hour_angle_rate_rad_s(sky)
    swing_m_s = omega * MEAN_RADIUS_M * np.cos(sky.declination_rad)
    latitude, hour_angle = np.full_like(omega, hemisphere * math.pi / 2), np.zeros_like(omega)
    for _ in range(_ROUNDS):
        # Equations 6 and 7, on what the smaller terms at the last guess leave to the rotation.
        speed, acceleration = wanted - motion(latitude, hour_angle - sky.greenwich_hour_angle_rad)
        ordinate = np.cos(latitude) * np.sin(hour_angle) + speed / swing_m_s
        abscissa = np.cos(latitude) * np.cos(hour_angle) + acceleration / (omega * swing_m_s)
        latitude = hemisphere * np.arccos(np.minimum(np.hypot(ordinate, abscissa), 1.0))
        hour_angle = np.arctan2(ordinate, abscissa)
    longitude_deg = (np.degrees(hour_angle - sky.greenwich_hour_angle_rad) + 180) % 360 - 180
    return [Site(a, b) for a, b in zip(np.degrees(latitude).tolist(), longitude_deg.tolist(), strict=True)]
