"""Where on the whole Earth the receiver may be, when χ² leaves thousands of kilometres open.

The places that fit lie along a circle, where a plane cuts the Earth. A circle turns back on itself, which
chi2_profile.py cannot follow, so here the probability is summed over points all the way round.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from moonfix.model import HORIZON_DEG, Array, Site
from moonfix.model.site import MEAN_RADIUS_M

from .chi2_profile import Quadratic, widening
from .observations import Observations

NEAR_M = 1.0e6  # how far off a place given with --near may well be
_NEAR_POWER = 4  # its tails fall as twice this power of the distance
_SLICE_SIGMAS = np.linspace(-5.0, 5.0, 15)  # across the circle
_OUTWARD_RAD = np.geomspace(1e-6, np.pi, 300)  # along it: from 6 m, each step 5 % longer
_AROUND_RAD = np.concatenate([-_OUTWARD_RAD[::-1], _OUTWARD_RAD])
_MOMENTS = 6  # of the track, at which the Moon must be up
_NEGLIGIBLE = 1e-9  # of the heaviest point's weight


@dataclass(frozen=True, slots=True)
class Cloud:
    """Points on the Earth, each with the logarithm of its share of the probability, unscaled."""

    ecef_m: Array
    log_weight: Array

    @classmethod
    def of(
        cls, site: Site, quadratic: Quadratic, data: Observations, side: int, log_prior: float = 0.0
    ) -> Cloud:
        """From χ² about `site`. `side` ±1 keeps one hemisphere, and 0 both."""
        strengths, axes = np.linalg.eigh(quadratic.information)
        centre_m = -MEAN_RADIUS_M * axes[2]  # of the Earth, along those axes
        strongest = max(float(strengths[2]), MEAN_RADIUS_M**-2)
        best_m = float(quadratic.pull @ axes[:, 2]) / strongest
        ends_m = best_m + _SLICE_SIGMAS[[0, -1]] / np.sqrt(strongest)
        low_m, high_m = np.clip(ends_m - centre_m[2], -MEAN_RADIUS_M, MEAN_RADIUS_M)
        if high_m <= low_m:  # the plane misses the Earth, so the site is the nearest that it comes
            low_m, high_m = np.clip(ends_m - best_m - centre_m[2], -MEAN_RADIUS_M, MEAN_RADIUS_M)
        height_m = np.linspace(low_m, high_m, len(_SLICE_SIGMAS))[:, None]
        radius_m = np.sqrt(np.maximum(MEAN_RADIUS_M**2 - height_m**2, 0.0))
        angle = np.arctan2(-centre_m[1], -centre_m[0]) + _AROUND_RAD
        around = np.broadcast_arrays(radius_m * np.cos(angle), radius_m * np.sin(angle), height_m)
        step_m = (np.stack(around, axis=-1).reshape(-1, 3) + centre_m) @ axes.T
        chi2 = quadratic.chi2 + np.sum((step_m @ quadratic.information - 2 * quadratic.pull) * step_m, axis=1)
        # By Archimedes, slices of equal thickness have equal area.
        area = np.tile(np.gradient(_AROUND_RAD), len(height_m)) * (high_m - low_m)
        ecef_m = site.ecef_m + step_m @ site.east_north_up
        log_weight = log_prior + np.log(area) - chi2 / 2 + near_log_prior(data, ecef_m)
        moon_m = data.thinned(_MOMENTS).sky.moon_m
        sines = ecef_m @ moon_m.T / np.linalg.norm(moon_m, axis=1) / MEAN_RADIUS_M
        allowed = (sines > np.sin(np.radians(HORIZON_DEG))).all(axis=1) & (side * ecef_m[:, 2] >= 0)
        return cls(ecef_m[allowed], log_weight[allowed])

    def __add__(self, other: Cloud) -> Cloud:
        return Cloud(
            np.vstack([self.ecef_m, other.ecef_m]), np.concatenate([self.log_weight, other.log_weight])
        )

    @property
    def log_mass(self) -> float:
        return float(np.logaddexp.reduce(self.log_weight, initial=-np.inf))

    def covariance_m2(self, about: Site) -> Array:
        """Wide enough for its 95 % ellipse, centred on that place, to hold 95 % of the probability."""
        share = np.exp(self.log_weight - self.log_mass)
        counted = share > _NEGLIGIBLE * share.max()
        flat_m, share = about.arcs_to_m(self.ecef_m[counted]), share[counted]
        moment_m2 = (flat_m.T * share) @ flat_m + np.eye(2)
        return np.asarray(moment_m2 * widening(moment_m2, flat_m, share))


def near_log_prior(data: Observations, ecef_m: Array) -> Array:
    """What --near says of each point. Its tails are long, since people's guesses can be far out."""
    near = data.assumptions.near
    distance_m = np.linalg.norm(ecef_m - near.ecef_m, axis=-1) if near else np.zeros(ecef_m.shape[:-1])
    return np.asarray(-_NEAR_POWER * np.log1p((distance_m / NEAR_M) ** 2))
