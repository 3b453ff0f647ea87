"""A periodic signal as it was measured, and where on Earth each pair of dials would put its station."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, LIGHT_M_S, MAX_DRIFT_PER_S, Array, Mask, Sky
from moonfix.model.link import LinkGeometry
from moonfix.model.movements import Pair
from moonfix.model.site import EQUATORIAL_RADIUS_M

from .readings import Readings

# How far from its locator a station is: pairs of a sigma in metres and a chance. The rest is "anywhere".
# These only tell methods and stations apart, whose readings differ grossly. No fix ever sees them.
NEAR_LOCATOR = ((30e3, 0.9), (300e3, 0.07))
IN_LOCATOR = ((4e3, 0.8), (30e3, 0.1), (300e3, 0.07))
UNSURE_TUNING = ((0.0, 0.3), (1e-7, 0.3), (2e-6, 0.4))  # likewise, as shares of the carrier
IMPOSSIBLE = 1e-6  # the chance left to a reading that no place on Earth would give
_PARALLAX = 0.04  # in Earth radii: what treating the Moon as far away leaves out
UNLIKE_AN_ECHO = 5.0  # what a station loses for being steady, or for coming without the Moon's delay
EARLY_S = 1.5
STEADY_SHARE = 0.01  # of the fastest drift


@dataclass(frozen=True, slots=True)
class Places:
    """Shift and drift as a point in the equator's plane, in Earth radii: a row for each pair of dials."""

    from_axis: Array  # across the Moon's direction, and along it
    from_hint: Array | None
    sigmas: tuple[float, float]
    tuning: tuple[tuple[float, float], ...]  # sigmas of the first coordinate, and their chances
    declination_rad: float

    @classmethod
    def of(
        cls,
        link: LinkGeometry,
        at_s: float,
        readings: Array,
        sigmas: tuple[float, float],
        hinted_hz: Callable[[Array], Array] | None,
    ) -> Places:
        """`readings` has the columns Hz and Hz/s. `hinted_hz` is the shift at the locator, if any."""
        around_s = at_s + np.array([-0.5, 0.5])
        declination_rad = float(Sky.at(link.start, around_s).declination_rad[0])
        speed_m_s = HOUR_ANGLE_RATE_RAD_S * EQUATORIAL_RADIUS_M * math.cos(declination_rad)
        hz_per_radius = (1 if link.far_site else 2) * link.carrier_hz * speed_m_s / LIGHT_M_S
        scale = hz_per_radius * np.array([1.0, -HOUR_ANGLE_RATE_RAD_S])

        def apart(shifts_hz: Array) -> Array:
            before, after = shifts_hz
            return np.asarray((readings - [(before + after) / 2, after - before]) / scale)

        unsure = tuple((share * link.carrier_hz / hz_per_radius, chance) for share, chance in UNSURE_TUNING)
        across, along = np.abs(np.array([math.hypot(sigmas[0], link.offset_sigma_hz), sigmas[1]]) / scale)
        far = link.far_site.sigma_m / EQUATORIAL_RADIUS_M if link.far_site else 0.0
        return cls(
            apart(link.doppler_hz(around_s, None)),
            apart(hinted_hz(around_s)) if hinted_hz else None,
            (math.hypot(across, far), math.hypot(along, far)),
            ((0.0, 1.0),) if link.on_frequency else unsure,
            declination_rad,
        )

    def log_density(self, near: tuple[tuple[float, float], ...] = NEAR_LOCATOR) -> Array:
        """How likely each point is, over what it is for a station that could be anywhere."""
        total = np.zeros(len(self.from_axis))
        for tuning, chance in self.tuning:
            across, along = math.hypot(self.sigmas[0], tuning), self.sigmas[1]
            area = math.pi / 2 * math.hypot(1, across) * math.hypot(1, 2 * along)
            anywhere = np.where(self._possible(across, along), 1.0, IMPOSSIBLE) / area
            if self.from_hint is None:
                total += chance * anywhere
                continue
            total += chance * anywhere * (1 - sum(share for _, share in near))
            for sigma_m, share in near:
                sigmas = np.hypot([across, along], sigma_m / EQUATORIAL_RADIUS_M)
                squares = np.square(self.from_hint / sigmas).sum(axis=1)
                total += chance * share * np.exp(-squares / 2) / (math.tau * sigmas.prod())
        return np.log(total * math.pi / 2)

    def apart_m(self, pair: int) -> Array:
        return np.asarray(np.linalg.norm(self.from_axis - self.from_axis[pair], axis=1) * EQUATORIAL_RADIUS_M)

    def _possible(self, across: float, along: float) -> Array:
        """On the Earth, and with the Moon up at one of the two latitudes."""
        slack = 3 * np.array([across, along]) + _PARALLAX
        radius2 = np.square(np.maximum(np.abs(self.from_axis) - slack, 0.0)).sum(axis=1)
        lowest = -abs(math.tan(self.declination_rad)) * np.sqrt(np.maximum(1 - radius2, 0.0))
        return np.asarray((radius2 <= 1) & (self.from_axis[:, 1] + slack[1] >= lowest))


@dataclass(frozen=True, slots=True, eq=False)
class PeriodicArc:
    """One station over one segment. Arrays have an entry for each of `pairs`."""

    readings: Readings
    pairs: Sequence[Pair]
    log_prior: Array
    places: Places

    @classmethod
    def of(
        cls,
        readings: Readings,
        chances: dict[Pair, float],
        link: LinkGeometry,
        hinted_hz: Callable[[Array], Array] | None,
    ) -> PeriodicArc:
        weights = readings.sigma_hz**-2
        at_s = float(np.average(readings.seconds, weights=weights))
        # The mean of a curve is not its value at the mean time, and the orbit's own curve is a fair likeness.
        model_hz = link.expected_hz(np.append(readings.seconds, at_s))
        doppler_hz = np.average(readings.doppler_hz - model_hz[:-1], axis=1, weights=weights) + model_hz[-1]
        sigmas = (float(weights.sum() ** -0.5), readings.rate_sigma_hz_s)
        places = Places.of(
            link, at_s, np.column_stack([doppler_hz, readings.mean_rate_hz_s]), sigmas, hinted_hz
        )
        return cls(readings, list(chances), np.log(list(chances.values())), places)

    def sender_fit(self, stated: Mask, carrier_hz: float) -> float:
        """The log-weight that this station is the sender, if its dials are among the `stated` pairs."""
        readings = self.readings
        weights = (readings.log_likelihood + self.log_prior + self.places.log_density(IN_LOCATOR))[stated]
        slowest = STEADY_SHARE * MAX_DRIFT_PER_S * carrier_hz
        steady = abs(readings.mean_rate_hz_s[0]) + readings.rate_sigma_hz_s < slowest
        return float(weights.max()) - UNLIKE_AN_ECHO * (int(steady) + int(readings.lag_s < -EARLY_S))

    def dial_sigma_hz(self, log_weights: Array) -> float:
        """The RMS distance of the other pairs' readings from the likeliest's, weighted by their chances."""
        best = int(log_weights.argmax())
        chances = np.exp(log_weights - log_weights[best])
        apart_hz = (self.readings.doppler_hz - self.readings.doppler_hz[best]).mean(axis=1)
        return math.sqrt(float(chances @ apart_hz**2 / chances.sum()))
