"""Least squares on the Earth's curved surface.

The Doppler shift is almost linear in the three coordinates of a place. So χ² is a quadratic in space, a
long needle that pierces the Earth twice, once in each hemisphere, or grazes it near the equator. On the
surface it forms a valley. Walking along that valley finds the minimum where Gauss-Newton would stall,
and gives the true shape of the error where an ellipse would not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array, Site
from moonfix.model.site import MEAN_RADIUS_M

from .fix import CHI2_95

_REACH_M = 0.9 * MEAN_RADIUS_M
_OUTWARD_M = np.geomspace(1e-3, _REACH_M, 200)
_ALONG_M = np.concatenate([-_OUTWARD_M[::-1], [0.0], _OUTWARD_M])
_DEVIATES = np.linspace(-3.5, 3.5, 15)  # sigmas across the valley
_NEGLIGIBLE_CHI2 = 30.0
_TWIN_M = 1e6  # further off, the starts in the two hemispheres find it
_RIDGE_CHI2 = 9.0  # a lower ridge does not part two solutions
_ROOM = 1.01  # of the reach, so that the valley keeps some width at its ends
_MODE_POINTS = 1001
_RIPPLE_CHI2, _RIPPLE_SHARE = 1e-6, 1e-11  # what rounding leaves in χ²
# A mode counts as bent if the equator cuts off this much of it, if it differs by this much from the flat
# Earth's bell, or if its floor strays from a line by this mean square, in widths. All three are by judgement.
_CUT_SHARE, _UNLIKE_SHARE, _CURVED_WIDTHS2 = 0.01, 0.1, 0.05


@dataclass(frozen=True, slots=True)
class Quadratic:
    """χ² as a function of a step east, north and up: chi2 − 2 pull·step + step·information·step."""

    information: Array
    pull: Array
    chi2: float

    @classmethod
    def of(cls, slopes: Array, misfit: Array) -> Quadratic:
        """From rows that are already divided by their sigmas."""
        return cls(slopes.T @ slopes, slopes.T @ misfit, float(misfit @ misfit))

    def __add__(self, other: Quadratic) -> Quadratic:
        return Quadratic(self.information + other.information, self.pull + other.pull, self.chi2 + other.chi2)

    @property
    def flat_covariance_m2(self) -> Array:
        """As if the Earth were flat. A direction that the data leave free is held to the Earth's size."""
        return np.asarray(np.linalg.inv(self.information[:2, :2] + np.eye(2) / MEAN_RADIUS_M**2), np.float64)


@dataclass(frozen=True, slots=True)
class Mode:
    """The probability around one minimum."""

    log_mass: float
    chi2: float  # at its lowest
    covariance_m2: Array  # about the site, and wide enough for its 95 % ellipse to hold 95 %
    bent: bool  # the Earth's curvature matters
    reach_m: tuple[float, float]  # along `axis`
    axis: Array

    def holds(self, east_north_m: Array) -> bool:
        return self.reach_m[0] <= float(self.axis @ east_north_m) <= self.reach_m[1]


class Chi2Profile:
    """The line of least χ² through the neighbourhood of a site."""

    def __init__(self, site: Site, quadratic: Quadratic) -> None:
        self._site, self._quadratic = site, quadratic
        self._axes = np.eye(3)  # columns: along, across, up
        self._axes[:2, :2] = np.linalg.eigh(quadratic.information[:2, :2])[1]
        self._information = self._axes.T @ quadratic.information @ self._axes
        self._pull = quadratic.pull @ self._axes

    def _floor(self, along_m: Array) -> tuple[Array, Array, Array]:
        """For each distance along: the step to the valley's floor, χ² there less ours, and its width."""
        room_m = np.sqrt((_ROOM * _REACH_M) ** 2 - along_m**2)
        across_m = np.zeros_like(along_m)
        for last in (False, False, False, True):
            depth_m = np.sqrt(MEAN_RADIUS_M**2 - along_m**2 - across_m**2)
            step_m = np.column_stack(
                [along_m, across_m, -(along_m**2 + across_m**2) / (depth_m + MEAN_RADIUS_M)]
            )
            sideways = np.column_stack([0 * along_m, 1 + 0 * along_m, -across_m / depth_m])
            pushed = step_m @ self._information
            stiffness = np.sum(sideways @ self._information * sideways, axis=1) + MEAN_RADIUS_M**-2
            if not last:
                across_m = across_m + np.sum((self._pull - pushed) * sideways, axis=1) / stiffness
                across_m = np.clip(across_m, -room_m, room_m)
        return step_m, np.sum((pushed - 2 * self._pull) * step_m, axis=1), stiffness**-0.5

    def lowest(self) -> Site:
        """The nearest minimum."""
        chi2 = self._floor(_ALONG_M)[1]
        return self._minimum(chi2, _downhill(chi2, len(_OUTWARD_M)))

    def twin(self) -> Site | None:
        """A second minimum, over a ridge from the nearest and close to it."""
        chi2 = self._floor(_ALONG_M)[1]
        nearest = _downhill(chi2, len(_OUTWARD_M))
        dips = np.flatnonzero((chi2[1:-1] < chi2[:-2]) & (chi2[1:-1] < chi2[2:])) + 1
        for k in dips.tolist():
            ridge = chi2[min(k, nearest) : max(k, nearest) + 1].max() - chi2[nearest]
            if ridge > _RIDGE_CHI2 and abs(_ALONG_M[k]) < _TWIN_M:
                return self._minimum(chi2, k)
        return None

    def _minimum(self, chi2: Array, k: int) -> Site:
        along_m = _ALONG_M[k]
        if 0 < k < len(chi2) - 1:
            x, y = _ALONG_M[k - 1 : k + 2] - along_m, chi2[k - 1 : k + 2] - chi2[k]
            bend = y[0] * x[2] - y[2] * x[0]
            along_m += (y[0] * x[2] ** 2 - y[2] * x[0] ** 2) / (2 * bend) if bend > 0 else 0.0
        east_m, north_m, _ = self._axes @ self._floor(np.array([along_m]))[0][0]
        sine = math.hypot(east_m, north_m) / MEAN_RADIUS_M
        arc = math.asin(sine) / sine if sine else 1.0
        return self._site.moved(east_m * arc, north_m * arc)

    def mode(self, hemisphere: int = 0) -> Mode:
        """The probability around the nearest minimum; with `hemisphere` ±1, only that side's share."""
        chi2 = self._floor(_ALONG_M)[1]
        k = _downhill(chi2, len(_OUTWARD_M))
        reach_m = (float(_ALONG_M[_rim(chi2, k, -1)]), float(_ALONG_M[_rim(chi2, k, 1)]))
        along_m = np.linspace(*reach_m, _MODE_POINTS)
        step_m, chi2, width_m = self._floor(along_m)
        lowest = float(chi2.min())
        density = np.exp((lowest - chi2) / 2) * width_m * (along_m[1] - along_m[0])
        local_m = step_m @ self._axes.T
        allowed = hemisphere * (self._site.ecef_m[2] + local_m @ self._site.east_north_up[:, 2]) >= 0
        cut = density[~allowed].sum() > _CUT_SHARE * density.sum()
        mass = float(density[allowed].sum())
        share = density * allowed / mass if mass > 0 else density / density.sum()

        across = self._axes[:2, 1]
        flat_m = local_m[:, :2]
        covariance = (flat_m.T * share) @ flat_m + np.outer(across, across) * (share @ width_m**2)
        covariance *= widening(covariance, *_across_the_floor(flat_m, across * width_m[:, None], share))

        plane = self._quadratic.flat_covariance_m2
        flat_chi2 = (along_m - (plane @ self._quadratic.pull[:2]) @ self._axes[:2, 0]) ** 2
        flat_density = np.exp(-flat_chi2 / (2 * self._axes[:2, 0] @ plane @ self._axes[:2, 0])) + 1e-300
        unlike = np.abs(flat_density / flat_density.sum() - density / density.sum()).sum() > _UNLIKE_SHARE
        straight_m = np.polyval(np.polyfit(along_m, step_m[:, 1], 1, w=np.sqrt(share) + 1e-9), along_m)
        curved = share @ ((step_m[:, 1] - straight_m) / width_m) ** 2 > _CURVED_WIDTHS2
        unbounded = max(-reach_m[0], reach_m[1]) >= _REACH_M
        total = self._quadratic.chi2 + lowest
        log_mass = math.log(mass) - total / 2 if mass > 0 else -math.inf
        bent = bool(cut or unlike or curved or unbounded)
        return Mode(log_mass, total, covariance, bent, reach_m, self._axes[:2, 0])


def _downhill(chi2: Array, k: int) -> int:
    """The local minimum reached from `k`, stepping over ripples of rounding."""
    ripple = _RIPPLE_CHI2 + _RIPPLE_SHARE * abs(chi2[k])
    reached = []
    for step in (-1, 1):
        onward = chi2[k::step]
        rising = np.flatnonzero(onward > np.minimum.accumulate(onward) + ripple)
        reached.append(k + step * int(onward[: rising[0] if len(rising) else None].argmin()))
    return min(reached, key=lambda index: float(chi2[index]))


def _rim(chi2: Array, k: int, step: int) -> int:
    """Where the mode ends: at a ridge that parts it from the next, or where nothing is left."""
    onward = chi2[k::step]
    height = onward - np.minimum.accumulate(onward)
    ridge = (height > _RIDGE_CHI2) & (np.diff(onward, append=np.inf) < 0)
    ends = np.flatnonzero(ridge | (height > _NEGLIGIBLE_CHI2))
    return k + step * int(ends[0] if len(ends) else len(onward) - 1)


def _across_the_floor(floor_m: Array, width_m: Array, share: Array) -> tuple[Array, Array]:
    """Points that fill the valley's width, and their weights."""
    points_m = (floor_m + _DEVIATES[:, None, None] * width_m).reshape(-1, 2)
    return points_m, np.outer(np.exp(-(_DEVIATES**2) / 2), share).ravel()


def widening(covariance_m2: Array, points_m: Array, weights: Array) -> float:
    """The factor by which a covariance must grow for its 95 % ellipse to hold 95 % of the weight."""
    distance2 = np.sum(points_m @ np.linalg.inv(covariance_m2) * points_m, axis=1)
    order = np.argsort(distance2)
    held = np.cumsum(weights[order]) / weights.sum()
    return max(1.0, float(distance2[order][np.searchsorted(held, 0.95)]) / CHI2_95)
