"""The Moon and the Earth's rotation at whole hours, from DE421 by way of Skyfield."""

from __future__ import annotations

import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import OutOfRangeError

from .instant import DAY_S, J2000_JD, timescale
from .orientation import orientation
from .site import Array
from .tables import reading_table

HOUR_S = 3600.0
EARTH_ROTATION_RAD_S = 7.292_115_855e-5  # against the equinox of date
MOON_DISTANCE_M = 3.844e8  # the mean; it is always within 8 %
FIRST_JD, LAST_JD = 2_414_864.5, 2_471_184.5  # of DE421

# The columns of a row.
MOON_M = slice(0, 3)  # geocentric, true equator and equinox of date
SIDEREAL_RAD = 3
POLE_RAD = slice(4, 6)

_rows: dict[int, Array] = {}
# The Moon's mean elements at J2000 and their daily changes, in degrees.
_NODE_DEG, _NODE_DEG_DAY, _DRACONIC_DEG_DAY = 125.044_548, -0.052_953_765, 13.229_350_24
_OBLIQUITY_DEG, _OBLIQUITY_DEG_DAY = 23.439_291, -3.5603e-7
_LUNAR_TILT_DEG = 1.5424  # of its equator to the ecliptic


def hourly_rows(hours: NDArray[np.int64]) -> Array:
    """Return a table row for each hour of TT since J2000. Rows are cached, as a fit reuses them."""
    distinct, where = np.unique(hours, return_inverse=True)
    missing = [hour for hour in distinct.tolist() if hour not in _rows]
    if missing:
        _rows.update(zip(missing, _compute(np.array(missing)), strict=True))
    return np.array([_rows[hour] for hour in distinct.tolist()])[where.reshape(hours.shape)]


def _compute(hours: NDArray[np.int64]) -> Array:
    days, rest = np.divmod(hours, 24)
    if J2000_JD + hours.min() / 24 <= FIRST_JD or J2000_JD + hours.max() / 24 >= LAST_JD:
        raise OutOfRangeError("The Moon's ephemeris covers only 1899-07-30 to 2053-10-08; check the date.")
    time = timescale().tt_jd(J2000_JD + days, rest / 24)
    with reading_table("DE421 ephemeris", "skyfield-data"):
        moon_m = np.einsum("ijn,jn->ni", time.M, _moon_from_earth().at(time).position.m)
        if not (np.abs(np.linalg.norm(moon_m, axis=1) - MOON_DISTANCE_M) < MOON_DISTANCE_M / 10).all():
            raise ValueError(moon_m)
    earth = [orientation(hour * HOUR_S) for hour in hours.tolist()]
    # Skyfield's own UT1 table is older than ours, so turn the Earth by the difference.
    newer_s = time.delta_t - np.array([each.tt_minus_ut1_s for each in earth])
    sidereal_rad = time.gast * (math.pi / 12) + newer_s * EARTH_ROTATION_RAD_S
    return np.column_stack([moon_m, sidereal_rad, [(each.pole_x_rad, each.pole_y_rad) for each in earth]])


@cache
def _moon_from_earth() -> Any:
    from skyfield.api import load_file

    # Not skyfield-data's own path helper: it warns about a table that we do not use.
    kernel = load_file(str(files("skyfield_data") / "data" / "de421.bsp"))
    return kernel["moon"] - kernel["earth"]


def lunar_spin_rad_s(tt_s: Array) -> Array:
    """The Moon's angular velocity in the equator of date, by Cassini's laws."""
    days = tt_s / DAY_S
    node_rate, draconic_rate = np.radians([_NODE_DEG_DAY, _DRACONIC_DEG_DAY])
    node = math.radians(_NODE_DEG) + node_rate * days
    tilt = math.radians(_LUNAR_TILT_DEG)
    obliquity = np.radians(_OBLIQUITY_DEG + _OBLIQUITY_DEG_DAY * days)
    x = -draconic_rate * math.sin(tilt) * np.sin(node)
    y = draconic_rate * math.sin(tilt) * np.cos(node)
    z = draconic_rate * math.cos(tilt) + node_rate
    cos, sin = np.cos(obliquity), np.sin(obliquity)
    return np.asarray(np.column_stack([x, y * cos - z * sin, y * sin + z * cos]) / DAY_S)
