"""A moment in time, on a scale without leap seconds, and its conversion to and from UTC."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError, OutOfRangeError

from .tables import reading_table

DAY_S = 86_400.0
TAI_MINUS_UTC_2017_S = 37
TT_MINUS_TAI_S = 32.184
J2000_JD = 2_451_545.0
J2000_MJD = 51_544.5
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True, slots=True, order=True)
class Instant:
    """A moment in time. Adding seconds and subtracting instants are exact across leap seconds."""

    tt_ns: int  # Terrestrial Time since J2000

    @classmethod
    def from_datetime(cls, moment: datetime) -> Instant:
        """Convert a datetime. One without a zone is read as UTC, or as UT1 before 1972."""
        aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        civil_us = (aware - _J2000) // _MICROSECOND
        return cls(civil_us * 1000 + round(tt_minus_civil_s(civil_us / 1e6) * 1e9))

    @classmethod
    def of(cls, time: AnyTime) -> Instant:
        """Convert a datetime, a numpy datetime64 or ISO 8601 text. One without a zone is read as UTC."""
        if isinstance(time, Instant):
            return time
        with suppress(ValueError):
            moment = datetime.fromisoformat(time.strip()) if isinstance(time, str) else time
            if isinstance(moment, np.datetime64):
                moment = moment.astype("datetime64[us]").item()
            if isinstance(moment, datetime) and moment == moment:  # pandas' NaT equals nothing
                return cls.from_datetime(datetime.combine(moment.date(), moment.timetz()))
        raise InputError(
            f"{str(time)[:40]!r} is not a time; give a datetime, an Instant, a datetime64, or text such as "
            "2025-03-08T21:30:00Z."
        )

    def to_datetime(self) -> datetime:
        """Return the time in UTC. A datetime cannot hold a leap second, so that reads as the next."""
        tt_s = self.tt_ns / 1e9
        ahead_s = tt_minus_civil_s(tt_s - tt_minus_civil_s(tt_s - tt_minus_civil_s(tt_s)))
        return _J2000 + round((self.tt_ns - round(ahead_s * 1e9)) / 1000) * _MICROSECOND

    def isoformat(self) -> str:
        """ISO 8601 in UTC, with as many decimals as it takes, up to six."""
        text = self.to_datetime().replace(tzinfo=None).isoformat(timespec="microseconds")
        if self._in_leap_second():
            before = (self + -1.0).to_datetime().replace(tzinfo=None).isoformat(timespec="microseconds")
            text = f"{before[:17]}60{before[19:]}"
        return text.rstrip("0").rstrip(".") + "Z"

    def _in_leap_second(self) -> bool:
        starts_s, offsets_s = _leap_table()
        tt_s = self.tt_ns / 1e9
        k = bisect_right(starts_s, tt_s) - 1
        return k > 0 and -1.0 <= tt_s - starts_s[k] - offsets_s[k] < 0.0

    def __add__(self, seconds: float) -> Instant:
        return Instant(self.tt_ns + round(seconds * 1e9))

    def __sub__(self, other: Instant) -> float:
        return (self.tt_ns - other.tt_ns) / 1e9

    def __str__(self) -> str:
        return self.isoformat()


AnyTime: TypeAlias = Instant | datetime | np.datetime64 | str


def as_datetime64(times: Iterable[Instant]) -> NDArray[np.datetime64]:
    """In UTC, to the microsecond."""
    return np.array([each.to_datetime().replace(tzinfo=None) for each in times], "datetime64[us]")


def tt_minus_civil_s(civil_s: float) -> float:
    """TT − UTC, or TT − UT1 before 1972, at civil seconds since J2000."""
    starts_s, offsets_s = _leap_table()
    k = bisect_right(starts_s, civil_s) - 1
    if k >= 0:
        return offsets_s[k]
    if civil_s < -200 * 365.25 * DAY_S:
        raise OutOfRangeError("That time is before 1800, far outside the ephemeris; check the date.")
    day, share = divmod(civil_s / DAY_S, 1.0)
    return (1 - share) * _delta_t_s(day) + share * _delta_t_s(day + 1)


@cache
def _delta_t_s(day: float) -> float:
    return float(timescale().ut1_jd(J2000_JD + day).delta_t)


@cache
@reading_table("table of time scales", "skyfield")
def timescale() -> Any:
    """Skyfield's time scale, from its built-in tables: it downloads nothing."""
    from skyfield.api import load

    return load.timescale(builtin=True)


@cache
@reading_table("IERS table of leap seconds", "astropy-iers-data")
def _leap_table() -> tuple[list[float], list[float]]:
    """When each value of TT − UTC began, in civil seconds since J2000, and that value."""
    from astropy_iers_data import IERS_LEAP_SECOND_FILE

    lines = Path(IERS_LEAP_SECOND_FILE).read_text(encoding="utf-8").splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    if float(rows[-1][4]) < TAI_MINUS_UTC_2017_S:  # a truncated table would put times seconds out
        raise EOFError
    starts_s = [(float(row[0]) - J2000_MJD) * DAY_S for row in rows]
    return starts_s, [float(row[4]) + TT_MINUS_TAI_S for row in rows]
