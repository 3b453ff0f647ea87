"""What a real station adds to an echo. Each is a function of true time, in seconds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Gain = Callable[[Array], NDArray[Any]]

_LIGHT_M_S = 299_792_458.0
_SINUSOIDS = 48  # in a random process: enough for its values to be Gaussian
_MOON_BEAMS_PER_S = 5e-4  # 15° an hour, through beams some 8° apart
# Round figures for the sky near a VHF radar, not measured ones.
_TRAIL_S = (0.05, 5.0)  # how long a meteor's trail lasts
_TRAIL_DB_HZ = (28.0, 55.0)
_WIND_M_S = 15.0  # along the line of sight, at the trails' height
_AIRSPEED_M_S = (120.0, 260.0)
_CLOSEST_M = (10e3, 60e3)
_AIRCRAFT_DB_HZ = (20.0, 42.0)  # at the closest
_HEARD_RANGES = 3.0  # times the closest: it is then below the horizon


@dataclass(frozen=True, slots=True)
class Crystal:
    """How a free-running crystal moves, besides its steady error."""

    warm_up_ppm: float = 0.0  # how far off it begins
    warm_up_s: float = 600.0
    room_ppm: float = 0.0  # RMS, as the temperature changes
    room_s: float = 1200.0  # over about this long

    def ppm(self, seconds: Array, random: np.random.Generator) -> Array:
        rates, phases = random.standard_normal(_SINUSOIDS) / self.room_s, random.random(_SINUSOIDS) * math.tau
        room = sum(np.cos(rate * seconds + phase) for rate, phase in zip(rates, phases, strict=True))
        warming = np.exp(-np.maximum(seconds, 0.0) / self.warm_up_s)
        return np.asarray(self.warm_up_ppm * warming + self.room_ppm * math.sqrt(2 / _SINUSOIDS) * room)


@dataclass(frozen=True, slots=True)
class Radar:
    """A transmitter whose beam steps through a fan of directions, as that of GRAVES does."""

    dwell_s: float = 0.8
    beams: int = 6

    def towards(self, direction: float, moving: bool) -> Gain:
        """The amplitude in a direction that is counted in beams. Each has a uniform aperture's pattern."""

        def gain(seconds: Array) -> Array:
            aside = direction + moving * _MOON_BEAMS_PER_S * seconds - seconds // self.dwell_s
            return np.asarray(np.abs(np.sinc((aside + self.beams / 2) % self.beams - self.beams / 2)))

        return gain


@dataclass(frozen=True, slots=True)
class Birdie:
    """A line from a power supply or a computer nearby."""

    offset_hz: float  # from the carrier, at the start
    cn0_db_hz: float
    drift_hz_s: float = 0.0
    wobble_hz_per_root_s: float = 0.02

    def frequency_hz(self, seconds: Array, random: np.random.Generator) -> Array:
        """At whole seconds."""
        wobble_hz = self.wobble_hz_per_root_s * random.standard_normal(len(seconds)).cumsum()
        return np.asarray(self.offset_hz + self.drift_hz_s * seconds + wobble_hz)


@dataclass(frozen=True, slots=True)
class Scatterer:
    """The transmitter by way of something other than the Moon."""

    begin_s: float
    end_s: float
    gain: Gain  # in units of a carrier of 0 dB-Hz


def troposcatter(spread_hz: float, random: np.random.Generator) -> Gain:
    """Unit power from many blobs of air, whose Doppler shifts have this RMS and a mean of zero."""
    shifts_hz = random.standard_normal(_SINUSOIDS // 2)
    shifts_hz = np.concatenate([shifts_hz, -shifts_hz]) * spread_hz / math.sqrt(np.mean(shifts_hz**2))
    phases = random.random(_SINUSOIDS)

    def gain(seconds: Array) -> NDArray[Any]:
        step_s = 1 / (32 * spread_hz)
        grid_s = np.arange(seconds[0] // step_s, seconds[-1] // step_s + 2) * step_s
        blobs = np.exp(math.tau * 1j * (np.outer(grid_s, shifts_hz) + phases))
        return np.asarray(np.interp(seconds, grid_s, blobs.sum(axis=1) / math.sqrt(_SINUSOIDS)))

    return gain


def meteors(
    per_hour: float, duration_s: float, carrier_hz: float, random: np.random.Generator
) -> Iterator[Scatterer]:
    """Each trail forms at once, drifts in the wind and diffuses away."""

    def trail(at_s: float) -> Scatterer:
        lasts_s, size = (
            math.exp(random.uniform(*np.log(_TRAIL_S))),
            10 ** (random.uniform(*_TRAIL_DB_HZ) / 20),
        )
        rate = math.tau * 2j * random.normal(0, _WIND_M_S) / _LIGHT_M_S * carrier_hz - 1 / lasts_s
        return Scatterer(at_s, at_s + 7 * lasts_s, lambda seconds: size * np.exp(rate * (seconds - at_s)))

    return map(trail, _arrivals(per_hour, duration_s, random))


def aircraft(
    per_hour: float, duration_s: float, carrier_hz: float, random: np.random.Generator
) -> Iterator[Scatterer]:
    """Each flies straight past, and its echo follows the radar equation."""

    def flight(at_s: float) -> Scatterer:
        speed_m_s, closest_m = random.uniform(*_AIRSPEED_M_S), random.uniform(*_CLOSEST_M)
        size, legs = 10 ** (random.uniform(*_AIRCRAFT_DB_HZ) / 20), random.uniform(0.3, 2.0)

        def gain(seconds: Array) -> NDArray[Any]:
            range_m = np.hypot(closest_m, speed_m_s * (seconds - at_s))
            return (
                size
                * (closest_m / range_m) ** 2
                * np.exp(-math.tau * 1j * legs * range_m * carrier_hz / _LIGHT_M_S)
            )

        half_s = _HEARD_RANGES * closest_m / speed_m_s
        return Scatterer(at_s - half_s, at_s + half_s, gain)

    return map(flight, _arrivals(per_hour, duration_s, random))


def _arrivals(per_hour: float, duration_s: float, random: np.random.Generator) -> list[float]:
    return list(random.uniform(0, duration_s, random.poisson(per_hour * duration_s / 3600)))
