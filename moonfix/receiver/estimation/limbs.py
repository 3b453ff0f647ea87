"""The two edges of the echo's spectrum, which are the Moon's limbs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from moonfix.model import Array

from .shape import Periodogram, mix

INNER, OUTER = 0.65, 1.3  # the part of each side that is fitted, in units of the expected limb
SEEN_CHI2 = 12.0  # how much better a sharp edge must fit than any gentle slope
_COARSE = 0.008  # limbs: the bins in which an edge is first sought
_MIN_SOFTNESS = 0.002  # the limb's mountains, as a share of the Moon's radius
_POWERS = (0.0, 0.5, 1.5)  # a cliff, a uniformly bright disc, and a darkened one
ALIKE_CHI2 = 2.0  # fits this close are not told apart
EDGE_VALUES = 6.0  # independent ones within the sharpest edge tried; by trial
_ROUNDS = 40  # of the multiplicative fit; by trial
TALLEST = 300.0  # leakage shapes the foot of a taller edge, so a floor is added to hide it
_MIN_SHARPNESS = 8.0  # as Limbs.sharpness; by trial
_SHAPE_GRID = (60, 0.08)  # softnesses: how far each side of an edge its shape is tabulated, and how finely
_PEDESTAL_BINS = 20  # the innermost, which give the edge's height
_SHARP_PLACES = (0.76, 1.24)  # limbs: a first fix predicts the spread at least this well; by trial
_GENTLE_PLACES = (0.4, 1.5, 0.04)  # limbs: from, to and step, for the slopes that an edge must beat
_SHARP_SOFTNESS = (0.006, 0.016)  # limbs: one bin and two; by trial
_GENTLE_SOFTNESS = (0.05, 0.08, 0.13, 0.2)  # limbs; by trial
_SOFTNESS_RATIO = 1.4  # between those tried
_SOFTNESSES = 7  # so the softest is 7.5 times the sharpest
_BRIGHTNESS_SPAN = (0.8, 0.97)  # limbs: where each side's brightness is read
_TILT_SIGMA = 0.3  # the prior, from terrain and pointing; a guess
_SHIFT_SIGMA = 0.1  # limbs; it only keeps the fit finite where no edge is left
_MAX_TILT = 0.9  # so that the dimmer side keeps an edge


@dataclass(frozen=True, slots=True)
class Limbs:
    """The fitted limbs. Both edges share one shape, or a change of shape would be mistaken for a shift."""

    middle: float
    half_width: float
    softness: float
    amounts: Array  # of each edge shape, and last of the noise floor
    added_floor: float  # a floor that was added to the data before the fit, and so is in the model
    tilt: float = 0.0  # the upper side is brighter by this share, and the lower dimmer
    tilt_sigma: float = 0.0  # the sigma that the tilt's uncertainty adds to `middle`

    def __call__(self, x: Array) -> Array:
        away = self.half_width + self.softness * np.arange(-_SHAPE_GRID[0], _SHAPE_GRID[0], _SHAPE_GRID[1])
        away = np.concatenate(
            [np.linspace(0, away[0], 200)[:-1] if away[0] > 0 else [], away, [away[-1] + 1]]
        )
        fall = self.amounts[:-1] @ _atoms(away, np.array(self.half_width), np.array(self.softness))[:-1]
        brightness = 1 + self.tilt * np.sign(x - self.middle)
        return np.asarray(np.interp(np.abs(x - self.middle), away, fall) * brightness + self.amounts[-1])

    def sharpness(self, cycles: float) -> float:
        """The square of an edge's softness over the sigma of its place."""
        x = self.middle + self.half_width + self.softness * np.arange(-10, 6, 0.2)
        return float(np.sum(np.diff(np.log(self(x))) ** 2) / 0.2 * self.softness * cycles)


def evidence(spectrum: Periodogram, side: int, blur: float = 0.0) -> tuple[float, float]:
    """Where this side's sharpest fall lies, and by how much χ² an edge there beats a gentle slope."""
    edges = np.arange(INNER, OUTER, _COARSE)
    observed = spectrum.binned(side * edges)
    observed = observed + np.median(observed[:_PEDESTAL_BINS]) / TALLEST
    sharp_at, gentle_at = np.arange(*_SHARP_PLACES, _COARSE), np.arange(*_GENTLE_PLACES)
    sharp = _fits(edges, observed, spectrum.cycles, sharp_at, np.hypot(_SHARP_SOFTNESS, blur))[1].min(axis=0)
    gentle = _fits(edges, observed, spectrum.cycles, gentle_at, np.array(_GENTLE_SOFTNESS) + 2 * blur)[1]
    return float(sharp_at[sharp.argmin()]), float(gentle.min() - sharp.min())


def fit_limbs(spectrum: Periodogram, middle: float, near: float, blur: float = 0.0) -> Limbs:
    """Fit the limbs to the spectrum folded about `middle`, with a half width close to `near`."""
    # An edge narrower than a few independent values would only be fitted to their noise.
    softness = max(
        _MIN_SOFTNESS, blur / _SOFTNESS_RATIO, EDGE_VALUES / spectrum.cycles
    ) * _SOFTNESS_RATIO ** np.arange(_SOFTNESSES)
    step = softness[0] / 2
    fine = near + step * np.arange(-30, 31)
    fine = fine[(fine > INNER + _COARSE) & (fine < OUTER - _COARSE)]
    edges = np.concatenate([np.linspace(INNER, fine[0], 16)[:-1], fine, np.linspace(fine[-1], OUTER, 12)[1:]])
    lower, upper = spectrum.binned(middle - edges), spectrum.binned(middle + edges)
    observed = (lower + upper) / 2
    brightness = [spectrum.binned(middle + side * near * np.array(_BRIGHTNESS_SPAN))[0] for side in (-1, 1)]
    added_floor = float(np.mean(brightness)) / TALLEST
    places = near + step * np.arange(-12, 13)
    amounts, deviance = _fits(edges, observed + added_floor, 2 * spectrum.cycles, places, softness)

    # Of the softnesses that fit about equally, the softest is safest. And a faint edge is found only
    # roughly, so it must be modelled at least that soft for its sigma to be true.
    least = deviance.min(axis=1)
    for k in range(int(np.flatnonzero(least <= least.min() + ALIKE_CHI2)[-1]), len(softness)):
        best = int(deviance[k].argmin())
        limbs = Limbs(middle, float(places[best]), float(softness[k]), amounts[k, best], added_floor)
        if limbs.sharpness(spectrum.cycles) >= _MIN_SHARPNESS:
            break
    return _tilted(limbs, edges, (upper - lower) / 2, spectrum.cycles)


def _tilted(limbs: Limbs, edges: Array, excess: Array, cycles: float) -> Limbs:
    """Fit the tilt that explains the upper side's `excess`. On a soft edge a shift looks much the same."""
    at_edges = limbs(limbs.middle + edges)
    model = limbs(limbs.middle + (edges[1:] + edges[:-1]) / 2)
    design = np.array([-np.diff(at_edges) / np.diff(edges), model - limbs.amounts[-1]])
    weighted = design * (2 * np.diff(edges) * cycles / model**2)
    information = weighted @ design.T + np.diag([_SHIFT_SIGMA**-2, _TILT_SIGMA**-2])
    covariance = np.linalg.inv(information)
    tilt = float(np.clip(covariance[1] @ weighted @ excess, -_MAX_TILT, _MAX_TILT))
    return replace(
        limbs, tilt=tilt, tilt_sigma=float(max(covariance[0, 0] - 1 / information[0, 0], 0) ** 0.5)
    )


def _fits(
    edges: Array, observed: Array, cycles: float, places: Array, softness: Array
) -> tuple[Array, Array]:
    """Return the fitted amounts and the deviance, for each softness and position of the edge."""
    atoms = _atoms((edges[1:] + edges[:-1]) / 2, places[None, :], softness[:, None])
    return mix(atoms, observed, np.diff(edges) * cycles, _ROUNDS)


def _atoms(x: Array, at: Array, softness: Array) -> Array:
    inside = (at[..., None] - x) / softness[..., None]
    depth, falls = _falls()
    shapes = [
        np.interp(inside, depth, fall) * softness[..., None] ** power
        for power, fall in zip(_POWERS, falls, strict=True)
    ]
    # Keying and gaps leak power past the edge, in a tail that falls as 1/x.
    tail = 1 / np.hypot(1.0, np.minimum(inside, 0.0))
    return np.stack([*shapes, tail, np.ones_like(inside)], axis=-2)


@cache
def _falls() -> tuple[Array, list[Array]]:
    """Return the edge shapes: each of _POWERS of the depth inside the edge, blurred by a unit Gaussian."""
    depth = np.concatenate([np.arange(-8, 8, 0.04), np.geomspace(8, 1000, 120)])
    blur = np.arange(-9, 9, 0.04) + 0.02
    weights = np.exp(-0.5 * blur**2) / np.exp(-0.5 * blur**2).sum()
    inside = np.maximum(depth[:, None] + blur, 0.0)
    return depth, [(inside**power * (inside > 0)) @ weights for power in _POWERS]
