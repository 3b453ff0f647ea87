"""WSJT-X's own Doppler model. Its errors are reproduced, since this is the model that tuned the radio."""

from __future__ import annotations

import math
import re
from datetime import datetime

import numpy as np

from .ephemeris import EARTH_ROTATION_RAD_S
from .instant import DAY_S, Instant, tt_minus_civil_s
from .orientation import orientation
from .path import LIGHT_M_S, cross, dot, unit
from .site import Array, Site
from .sky import Sky

# From WSJT-X's lib/moondopjpl.f90, lib/ephem.f90 and lib/astro.f90. None depends on the date.
HEIGHT_M = 40.0
RADIUS_M, FLATTENING = 6_378_140.0, 1 / 298.257
UT1_MINUS_UTC_S = -0.460
TT_MINUS_UTC_S = 69.184
TT_MINUS_UTC_BEFORE_2_6_S = 68.184

_LOCATOR = re.compile(r"[A-R]{2}\d\d(?:[A-X]{2}(?:\d\d)?)?", re.A | re.I)


def as_locator(text: str) -> str | None:
    """The four or six characters that WSJT-X computes with, in their usual case; None for other text."""
    text = text.strip()
    return text[:4].upper() + text[4:6].lower() if _LOCATOR.fullmatch(text) else None


def locator_site(locator: str) -> Site:
    """Return the site that WSJT-X assumes. It pads four characters with "mm", not the square's middle."""
    code = [ord(each) for each in (locator + "mm")[:6].upper()]
    half_east, north = (
        10 * (code[k] - ord("A")) + code[k + 2] - ord("0") + (code[k + 4] - ord("A") + 0.5) / 24 - 90
        for k in (0, 1)
    )
    return Site(north, 2 * half_east, HEIGHT_M)


def one_way_hz(
    locator: str, dial_hz: float, epoch: datetime, seconds: Array, tt_minus_utc_s: float = TT_MINUS_UTC_S
) -> Array:
    """The shift between the Moon's centre and a locator, at `seconds` of the computer's UTC after `epoch`."""
    start = Instant.from_datetime(epoch)
    of_day_s = epoch.hour * 3600 + epoch.minute * 60 + epoch.second + epoch.microsecond / 1e6
    hours = (of_day_s + seconds) % DAY_S / 3600
    seconds = seconds + (hours.astype(np.float32) - hours) * 3600  # WSJT-X's hour is a 32-bit float
    tt_s = start.tt_ns / 1e9 + float(np.mean(seconds))
    sky = Sky.at(start, seconds + tt_minus_utc_s - tt_minus_civil_s(tt_s))

    # The sky is resolved along the true Earth's axes, so the station is put where WSJT-X's Earth has it.
    earth = orientation(tt_s)
    ahead_s = earth.tt_minus_ut1_s - (tt_minus_utc_s - UT1_MINUS_UTC_S)
    x, y, z = _geocentric_m(locator_site(locator), ahead_s * EARTH_ROTATION_RAD_S)
    pole_x, pole_y = earth.pole_x_rad, earth.pole_y_rad
    station_m = np.array([[x + pole_x * z, y - pole_y * z, z - pole_x * x + pole_y * y]])

    sight_m = sky.moon_m - station_m
    sight_m_s = sky.moon_m_s - cross(sky.earth_spin_rad_s, station_m)
    earlier_m = sight_m - sight_m_s * np.sqrt(dot(sight_m, sight_m))[:, None] / LIGHT_M_S
    return -dial_hz * dot(unit(earlier_m), sight_m_s) / LIGHT_M_S


def _geocentric_m(site: Site, turned_rad: float) -> tuple[float, float, float]:
    latitude, longitude = math.radians(site.latitude_deg), math.radians(site.longitude_deg) + turned_rad
    squashed = (1 - FLATTENING) ** 2
    across_m = RADIUS_M / math.sqrt(math.cos(latitude) ** 2 + squashed * math.sin(latitude) ** 2)
    from_axis_m = (across_m + HEIGHT_M) * math.cos(latitude)
    z_m = (across_m * squashed + HEIGHT_M) * math.sin(latitude)
    return from_axis_m * math.cos(longitude), from_axis_m * math.sin(longitude), z_m
