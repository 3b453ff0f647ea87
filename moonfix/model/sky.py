"""The Moon as the Earth sees it at a set of moments, ready for any pair of sites."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import ephemeris
from .ephemeris import HOUR_S
from .instant import Instant
from .site import Array

_NODES = np.arange(-2, 4)  # a quintic through six hours follows the Moon to well under a millimetre
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES.astype(float), increasing=True))


@dataclass(frozen=True, slots=True)
class Sky:
    """The Moon's motion and both bodies' spins, along each moment's Earth-fixed axes. Rates are inertial."""

    epoch: Instant
    seconds: Array
    moon_m: Array
    moon_m_s: Array
    moon_m_s2: Array
    earth_spin_rad_s: Array
    moon_spin_rad_s: Array

    @classmethod
    def at(cls, epoch: Instant, seconds: Array) -> Sky:
        """The sky at `seconds` after `epoch`."""
        seconds = np.atleast_1d(np.asarray(seconds, dtype=np.float64))
        first_hour, rest_ns = divmod(epoch.tt_ns, 3600 * 10**9)
        hours, share = np.divmod((seconds + rest_ns / 1e9) / HOUR_S, 1.0)
        cells, cell = np.unique(first_hour + hours.astype(np.int64), return_inverse=True)
        rows = ephemeris.hourly_rows(cells[:, None] + _NODES)
        rows[..., ephemeris.SIDEREAL_RAD] = np.unwrap(rows[..., ephemeris.SIDEREAL_RAD], period=math.tau)
        value, rate, acceleration = _horner(_TO_COEFFICIENTS @ rows, cell, share)

        angle = value[:, ephemeris.SIDEREAL_RAD]
        turning_rad_s = rate[:, ephemeris.SIDEREAL_RAD] / HOUR_S
        cos, sin = np.cos(angle), np.sin(angle)
        pole_x, pole_y = value[:, ephemeris.POLE_RAD].T

        def earth_fixed(of_date: Array) -> Array:
            x, y, z = of_date[:, ephemeris.MOON_M].T
            x, y = cos * x + sin * y, cos * y - sin * x
            return np.column_stack([x + pole_x * z, y - pole_y * z, z - pole_x * x + pole_y * y])

        return cls(
            epoch,
            seconds,
            earth_fixed(value),
            earth_fixed(rate / HOUR_S),
            earth_fixed(acceleration / HOUR_S**2),
            turning_rad_s[:, None] * np.column_stack([pole_x, -pole_y, np.ones_like(angle)]),
            earth_fixed(ephemeris.lunar_spin_rad_s(epoch.tt_ns / 1e9 + seconds)),
        )

    def later(self, by_s: float) -> Sky:
        return Sky.at(self.epoch, self.seconds + by_s)

    def __getitem__(self, rows: NDArray[Any] | slice) -> Sky:
        vectors = (self.moon_m, self.moon_m_s, self.moon_m_s2, self.earth_spin_rad_s, self.moon_spin_rad_s)
        return Sky(self.epoch, self.seconds[rows], *(vector[rows] for vector in vectors))

    @property
    def declination_rad(self) -> Array:
        return np.arctan2(self.moon_m[:, 2], np.hypot(self.moon_m[:, 0], self.moon_m[:, 1]))

    @property
    def greenwich_hour_angle_rad(self) -> Array:
        return -np.arctan2(self.moon_m[:, 1], self.moon_m[:, 0])


def _horner(coefficients: Array, cell: NDArray[np.intp], share: Array) -> tuple[Array, Array, Array]:
    """Evaluate each moment's polynomial and its first two derivatives, by Horner's rule."""
    by_power = coefficients.transpose(1, 2, 0)  # moments last: numpy is slow over a short last axis
    value = by_power[-1].take(cell, axis=1)
    rate, half_acceleration = np.zeros_like(value), np.zeros_like(value)
    for power in range(coefficients.shape[1] - 2, -1, -1):
        lower = by_power[power].take(cell, axis=1)
        for total, term in ((half_acceleration, rate), (rate, value), (value, lower)):
            total *= share
            total += term
    return value.T, rate.T, 2 * half_acceleration.T
