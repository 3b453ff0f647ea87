"""The fix as NMEA 0183, marked as estimated, and void while it cannot be steered by."""

from __future__ import annotations

import math
from datetime import timedelta
from functools import reduce
from operator import xor

import numpy as np

from moonfix.model import Instant
from moonfix.model.motion import KNOT_M_S, NAUTICAL_MILE_M, course_and_speed
from moonfix.solver import CHI2_95, Ellipse, Fix
from moonfix.solver.fix import WIDEST_ELLIPSE_M

LIMIT_M = 4 * NAUTICAL_MILE_M  # the most that IMO resolution A.529(13) allows at sea, at 95 %
ESTIMATED = 6  # GGA's quality
SATELLITES = 3  # there are none, but gpsd takes fewer for no fix; three says that the height was not measured


def to_nmea(fix: Fix | None, time: Instant | None = None, limit_m: float = WIDEST_ELLIPSE_M) -> str:
    """RMC, GGA and GST, in that order since only RMC has the date. `time` carries the fix forward."""
    time = time or (fix.time if fix else None)
    fix = fix.at(time) if fix and time else fix
    clock = date = ""
    if time:
        utc = time.to_datetime() + timedelta(milliseconds=5)  # round before splitting
        clock, date = f"{utc:%H%M%S}.{utc.microsecond // 10_000:02d}", f"{utc:%d%m%y}"
    if not (fix and time and fix.site and fix.ellipse and _can_be_steered_by(fix, fix.ellipse, limit_m)):
        return _sentence(f"RMC,{clock},V,,,,,,,{date},,,N") + _sentence(f"GGA,{clock},,,,,0,00,,,M,,M,,")
    assert fix.covariance_east_north_m2 is not None
    site, ellipse = fix.site.at(time), fix.ellipse
    place = f"{_angle(site.latitude_deg, 2, 'NS')},{_angle(math.remainder(site.longitude_deg, 360), 3, 'EW')}"
    way = "0.0,"
    if site.motion:
        course_deg, speed_m_s = course_and_speed(site.motion.velocity_m_s(np.zeros(1))[0])
        way = f"{speed_m_s / KNOT_M_S:.1f},{round(course_deg, 1) % 360:.1f}"
    major, minor = (_metres(axis / CHI2_95**0.5) for axis in (ellipse.semi_major_m, ellipse.semi_minor_m))
    east, north = (_metres(math.sqrt(variance)) for variance in fix.covariance_east_north_m2.diagonal())
    return (
        _sentence(f"RMC,{clock},A,{place},{way},{date},,,E")
        + _sentence(f"GGA,{clock},{place},{ESTIMATED},{SATELLITES:02d},,{site.height_m:.1f},M,0.0,M,,")
        + _sentence(f"GST,{clock},,{major},{minor},{ellipse.azimuth_deg:.1f},{north},{east},")
    )


def _can_be_steered_by(fix: Fix, ellipse: Ellipse, limit_m: float) -> bool:
    """A plotter shows the point and drops the ellipse."""
    return fix.status == "fix" and not fix.ellipse_if_on_frequency and ellipse.semi_major_m <= limit_m


def _angle(angle_deg: float, width: int, letters: str) -> str:
    degrees, rest = divmod(round(abs(angle_deg) * 600_000), 600_000)  # so that minutes never read 60
    return f"{degrees:0{width}d}{rest / 10_000:07.4f},{letters[int(angle_deg < 0)]}"


def _metres(sigma_m: float) -> str:
    return f"{sigma_m:.1f}"


def _sentence(body: str) -> str:
    return f"$GP{body}*{reduce(xor, f'GP{body}'.encode()):02X}\r\n"
