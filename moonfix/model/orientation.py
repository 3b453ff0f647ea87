"""UT1 and polar motion from the IERS tables that astropy-iers-data ships."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from .instant import DAY_S, J2000_MJD, tt_minus_civil_s
from .site import Array
from .tables import reading_table

ARCSECOND = math.pi / 648_000
FIRST_UTC_MJD = 41_317  # 1972-01-01
FIRST_RAPID_MJD = 41_684  # finals2000A begins
FIRST_C04_MJD = 37_665
UNKNOWN_POLE_SIGMA_M = 10.0  # the pole wanders about 0.3 arcseconds
UNKNOWN_UT1_SIGMA_S = 0.6  # leap seconds keep UT1 within 0.9 s of UTC
_TABLE = ("IERS table of the Earth's orientation", "astropy-iers-data")
_C04_UT1_SIGMA_S, _C04_POLE_SIGMA_M = 0.002, 1.0  # round values, for the years before 1973
_POLE_M_PER_ARCSECOND, _LEAST_POLE_SIGMA_M = 31.0, 0.05
_UT1_SIGMA_S_PER_DAY, _POLE_SIGMA_M_PER_DAY = 0.001, 0.1  # past the table's end: about as fast as each moves


@dataclass(frozen=True, slots=True)
class Orientation:
    """The Earth's orientation (UT1 and polar motion) at one moment, and its uncertainty."""

    tt_minus_ut1_s: float
    pole_x_rad: float
    pole_y_rad: float
    ut1_sigma_s: float
    pole_sigma_m: float
    past_table: bool


def orientation(tt_s: float) -> Orientation:
    """Return the orientation at `tt_s` seconds of TT since J2000, interpolated between midnights."""
    mjd, share = divmod((tt_s - tt_minus_civil_s(tt_s)) / DAY_S + J2000_MJD, 1.0)
    today, tomorrow = _midnight(int(mjd)), _midnight(int(mjd) + 1)
    ahead_s, x, y, ut1_sigma_s, pole_sigma_m = (1 - share) * today + share * tomorrow
    return Orientation(ahead_s, x * ARCSECOND, y * ARCSECOND, ut1_sigma_s, pole_sigma_m, mjd >= last_mjd())


@cache
@reading_table(*_TABLE)
def _midnight(mjd: int) -> Array:
    """Return one day's TT − UT1 (which has no leap-second steps), pole in arcseconds, and their sigmas."""
    ahead_s = tt_minus_civil_s((mjd - J2000_MJD) * DAY_S)
    if mjd < FIRST_C04_MJD:
        return np.array([ahead_s, 0.0, 0.0, 0.0, UNKNOWN_POLE_SIGMA_M])
    if mjd < FIRST_RAPID_MJD:
        x, y, ut1_s = map(float, _c04_rows()[mjd - FIRST_C04_MJD].split()[5:8])
        return np.array([ahead_s - ut1_s * (mjd >= FIRST_UTC_MJD), x, y, _C04_UT1_SIGMA_S, _C04_POLE_SIGMA_M])
    row = _rapid_rows()[min(mjd, last_mjd()) - FIRST_RAPID_MJD]
    x, x_sigma, y, ut1_s, ut1_sigma_s = (
        float(row[a:b]) for a, b in ((18, 27), (27, 36), (37, 46), (58, 68), (68, 78))
    )
    days_past = max(mjd - last_mjd(), 0)
    ut1_sigma_s = min(ut1_sigma_s + _UT1_SIGMA_S_PER_DAY * days_past, UNKNOWN_UT1_SIGMA_S)
    pole_sigma_m = min(
        _LEAST_POLE_SIGMA_M + _POLE_M_PER_ARCSECOND * x_sigma + _POLE_SIGMA_M_PER_DAY * days_past,
        UNKNOWN_POLE_SIGMA_M,
    )
    return np.array([ahead_s - ut1_s, x, y, ut1_sigma_s, pole_sigma_m])


def last_mjd() -> int:
    """The last day that the table predicts."""
    return FIRST_RAPID_MJD + len(_rapid_rows()) - 1


@cache
@reading_table(*_TABLE)
def _rapid_rows() -> list[bytes]:
    """Return the rows of finals2000A up to the first empty or damaged one; later days count as future."""
    from astropy_iers_data import IERS_A_FILE

    rows = Path(IERS_A_FILE).read_bytes().splitlines()
    for k, row in enumerate(rows):
        if len(row) < 78 or row[7:12] != b"%d" % (FIRST_RAPID_MJD + k) or row[67] == 32 or b"\0" in row:
            del rows[k:]
            break
    if FIRST_RAPID_MJD + len(rows) < J2000_MJD:
        raise EOFError
    return rows


@cache
def _c04_rows() -> list[bytes]:
    from astropy_iers_data import IERS_B_FILE

    return [row for row in Path(IERS_B_FILE).read_bytes().splitlines() if not row.startswith(b"#")]
