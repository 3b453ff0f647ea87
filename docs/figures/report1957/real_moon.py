"""The quantities that the report estimates, from the ephemeris."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from moonfix.model import LIGHT_M_S, Array, Instant, Site, Sky, trace
from moonfix.model.path import MOON_RADIUS_M
from moonfix.nrl5005 import RADIUS_M
from moonfix.solver.closed_form import range_rate_terms_m_s

YEAR_S = 366 * 86_400.0
START_OF_1956 = datetime(1956, 1, 1)
MOON_OVER_EQUATOR = datetime(1956, 5, 18, 19)  # the first crossing after the experiment of May


@dataclass(frozen=True, slots=True)
class Almanac:
    """Appendix A's entries for one moment."""

    declination_deg: float
    parallax_rad: float
    local_hour_angle_rad: float

    @classmethod
    def at(cls, time: Instant, longitude_deg: float) -> Almanac:
        sky = Sky.at(time, np.zeros(1))
        parallax_rad = math.asin(RADIUS_M / np.linalg.norm(sky.moon_m[0]))
        hour_angle_rad = (float(sky.greenwich_hour_angle_rad[0]) + math.radians(longitude_deg)) % math.tau
        return cls(math.degrees(sky.declination_rad[0]), parallax_rad, hour_angle_rad)


def sky_of_1956() -> Sky:
    """Every 13 hours, which meets the peaks of the month to within 0.2 %."""
    return Sky.at(Instant.from_datetime(START_OF_1956), np.arange(0, YEAR_S, 13 * 3600.0))


def peak_terms_m_s(sky: Sky) -> tuple[float, float, float]:
    """The greatest rotation, distance and declination terms of equation D12, anywhere on Earth."""
    places = np.radians([(latitude, angle) for latitude in range(-90, 91, 15) for angle in range(0, 360, 15)])
    terms = [
        range_rate_terms_m_s(sky, latitude, angle - sky.greenwich_hour_angle_rad, RADIUS_M)
        for latitude, angle in places
    ]
    rotation, distance, declination = np.abs(terms).max(axis=(0, 2)).tolist()
    return rotation, distance, declination


def velocity_curve_m_s(latitude_deg: float, time: datetime = MOON_OVER_EQUATOR) -> tuple[Array, Array]:
    """Figure 4 at one moment: hour angles along a parallel, and the speed that an own echo shows at each."""
    sky, angles_deg = Sky.at(Instant.from_datetime(time), np.zeros(1)), np.arange(-180.0, 181.0, 5.0)
    sites = (Site(latitude_deg, each - math.degrees(sky.greenwich_hour_angle_rad[0])) for each in angles_deg)
    return angles_deg, np.array([trace(sky, s, s, vacuum=True).doppler_hz(LIGHT_M_S / 2)[0] for s in sites])


def peak_libration(sky: Sky, latitude_deg: float) -> tuple[float, float]:
    """The fastest on a parallel with the Moon up: in degrees a day, and as the limb's speed in m/s."""
    sites = (Site(latitude_deg, longitude) for longitude in range(0, 360, 15))
    paths = (trace(sky, site, site, vacuum=True) for site in sites)
    # The spread is 4v/λ, so at a wavelength of 4 m it is v.
    limb_m_s = max(float(path.spread_hz(LIGHT_M_S / 4)[path.down.elevation_deg > 0].max()) for path in paths)
    return math.degrees(limb_m_s / MOON_RADIUS_M) * 86_400, limb_m_s
