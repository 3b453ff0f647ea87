"""The Earth-Moon-Earth path: two legs of light time by way of the specular point."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .atmosphere import IONOSPHERE_M_HZ2_PER_TECU, troposphere_m
from .ionosphere import Ionosphere
from .site import Array, Site
from .sky import Sky

LIGHT_M_S = 299_792_458.0
MOON_RADIUS_M = 1_737_400.0


def dot(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1] + a[:, 2] * b[:, 2]


def cross(a: Array, b: Array) -> Array:
    """Return the cross product. np.cross spends more on set-up than on the work for a few dozen rows."""
    (ax, ay, az), (bx, by, bz) = a.T, b.T
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx]).T


def unit(a: Array) -> Array:
    return a / np.sqrt(dot(a, a))[:, None]


@dataclass(frozen=True, slots=True)
class Leg:
    """One leg of the path: the geometry between a site and the Moon."""

    site: Site
    from_moon_m: Array  # from the centre
    velocity_m_s: Array  # inertial
    turning_per_s: Array  # the rate of change of the direction from the Moon
    axes: Array  # east, north, up
    sin_elevation: Array
    sin_elevation_per_s: Array

    @property
    def elevation_deg(self) -> Array:
        return np.degrees(np.arcsin(np.clip(self.sin_elevation, -1, 1)))

    @property
    def azimuth_deg(self) -> Array:
        east, north = (-dot(self.from_moon_m, self.axes[:, k]) for k in (0, 1))
        return np.degrees(np.arctan2(east, north)) % 360


@dataclass(frozen=True, slots=True)
class Path:
    """The path of the signal that arrives at each moment of a Sky."""

    up: Leg
    down: Leg
    delay_s: Array
    delay_rate: Array  # the rate of change of the delay
    moon_spin_rad_s: Array
    # From an ionosphere map: the slant TEC of both legs together, its rate, and the mean vertical TEC.
    slant_tecu: Array | float = 0.0
    slant_tecu_s: Array | float = 0.0
    vertical_tecu: Array | float = 0.0

    def doppler_hz(self, carrier_hz: float | Array) -> Array:
        """Return the Doppler shift. Electrons advance the phase, so a rising TEC adds to it."""
        advance_hz = IONOSPHERE_M_HZ2_PER_TECU * self.slant_tecu_s / (LIGHT_M_S * carrier_hz)
        return advance_hz - carrier_hz * self.delay_rate

    def group_delay_s(self, carrier_hz: float) -> Array:
        return self.delay_s + IONOSPHERE_M_HZ2_PER_TECU * self.slant_tecu / (LIGHT_M_S * carrier_hz**2)

    def spread_hz(self, carrier_hz: float | Array) -> Array:
        """Return the limb-to-limb spread, set by how fast the lines of sight turn in the Moon's frame."""
        sight = unit(self.up.from_moon_m) + unit(self.down.from_moon_m)
        libration = self.up.turning_per_s + self.down.turning_per_s - cross(self.moon_spin_rad_s, sight)
        return 2 * carrier_hz / LIGHT_M_S * MOON_RADIUS_M * np.sqrt(dot(libration, libration))


def trace(
    sky: Sky, tx: Site, rx: Site, *, vacuum: bool = False, ionosphere: Ionosphere | None = None
) -> Path:
    """Trace the signal back from the receiver, in an inertial frame aligned with the Earth at reception."""
    spin = sky.earth_spin_rad_s
    rx_m, rx_m_s, rx_axes = rx.state(sky.epoch, sky.seconds)
    tx_m, tx_m_s, tx_axes = tx.state(sky.epoch, sky.seconds)
    if tx.motion and tx.motion.log:  # in a turn, the ship had another velocity when it sent
        sent_s = sky.seconds - 2 * _light_time_s(sky.moon_m)[:, 0] + (sky.epoch - tx.motion.time)
        moving = tx.motion.velocity_m_s(sent_s)[:, None]
        tx_m_s = moving.imag * tx_axes[:, 0] + moving.real * tx_axes[:, 1]
    rx_m_s, tx_m_s = rx_m_s + cross(spin, rx_m), tx_m_s + cross(spin, tx_m)

    # One iteration is enough: the first guess is microseconds out, in which the Moon moves millimetres.
    sight_m = rx_m - sky.moon_m
    down_s = _light_time_s(sight_m + sky.moon_m_s * _light_time_s(sight_m))
    moon_m_s = sky.moon_m_s - sky.moon_m_s2 * down_s
    moon_m = sky.moon_m - (sky.moon_m_s + moon_m_s) / 2 * down_s
    both_s = down_s + _light_time_s(tx_m - moon_m - tx_m_s * (2 * down_s))
    sent_m_s = tx_m_s - cross(spin, tx_m_s) * both_s
    sent_m = tx_m - (tx_m_s + sent_m_s) / 2 * both_s

    up = _leg(tx, sent_m - moon_m, sent_m_s, moon_m_s, tx_axes, spin)
    down = _leg(rx, rx_m - moon_m, rx_m_s, moon_m_s, rx_axes, spin)
    specular_m = MOON_RADIUS_M * unit(unit(up.from_moon_m) + unit(down.from_moon_m))
    up_m, down_m = up.from_moon_m - specular_m, down.from_moon_m - specular_m
    path_m = np.sqrt(dot(up_m, up_m)) + np.sqrt(dot(down_m, down_m))

    # By Fermat's principle the specular point's own wandering does not change the path.
    to_tx, to_rx = unit(up_m), unit(down_m)
    lag_down = dot(to_rx, rx_m_s - moon_m_s) / (LIGHT_M_S - dot(to_rx, moon_m_s))
    lag_up = dot(to_tx, sent_m_s - moon_m_s) / (LIGHT_M_S + dot(to_tx, sent_m_s))
    delay_rate = lag_down + lag_up - lag_down * lag_up
    for leg in () if vacuum else (up, down):
        extra_m, slope_m = troposphere_m(leg.sin_elevation, leg.site.height_m)
        path_m = path_m + extra_m
        delay_rate = delay_rate + slope_m * leg.sin_elevation_per_s / LIGHT_M_S
    path = Path(up, down, path_m / LIGHT_M_S, delay_rate, sky.moon_spin_rad_s)
    if vacuum or ionosphere is None:
        return path
    over_ground_m_s = sky.moon_m_s - cross(spin, sky.moon_m)
    up_tecu, down_tecu = (
        ionosphere.along(sky.epoch, sky.seconds, here_m, sky.moon_m - here_m, over_ground_m_s)
        for here_m in (tx_m, rx_m)
    )
    slant, rate, vertical = up_tecu + down_tecu
    return replace(path, slant_tecu=slant, slant_tecu_s=rate, vertical_tecu=vertical / 2)


def _light_time_s(from_centre_m: Array) -> Array:
    return ((np.sqrt(dot(from_centre_m, from_centre_m)) - MOON_RADIUS_M) / LIGHT_M_S)[:, None]


def _leg(site: Site, from_moon_m: Array, site_m_s: Array, moon_m_s: Array, axes: Array, spin: Array) -> Leg:
    range_m = np.sqrt(dot(from_moon_m, from_moon_m))[:, None]
    direction, relative_m_s, zenith = from_moon_m / range_m, site_m_s - moon_m_s, axes[:, 2]
    turning = (relative_m_s - direction * dot(direction, relative_m_s)[:, None]) / range_m
    rising = -dot(turning, zenith) - dot(direction, cross(spin, zenith))
    return Leg(site, from_moon_m, site_m_s, turning, axes, -dot(direction, zenith), rising)
