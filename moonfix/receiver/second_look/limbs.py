"""The two edges of the echo's spectrum, which are the Moon's limbs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..types import Array
from .shape import Periodogram, mix

INNER, OUTER = 0.65, 1.3  # the part of each side that is fitted, in units of the expected limb
SEEN_CHI2 = 12.0  # how much better a sharp edge must fit than any gentle slope
_COARSE = 0.008
_LEAST_SOFTNESS = 0.002  # the limb's mountains, as a share of the Moon's radius
_POWERS = (0.0, 0.5, 1.5)  # a cliff, a uniformly bright disc, and a darkened one
_ROUNDS = 40
_LEAST_SHARPNESS = 8.0


@dataclass(frozen=True, slots=True)
class Edge:
    """One side of the spectrum: a mix of ways to fall to the noise, blurred alike."""

    side: int
    at: float  # positive on both sides
    softness: float
    amounts: Array

    def __call__(self, x: Array) -> Array:
        return np.asarray(self.amounts @ _atoms(self.side * x, np.array(self.at), np.array(self.softness)))


def evidence(spectrum: Periodogram, side: int) -> tuple[float, float]:
    """Where this side's sharpest fall lies, and by how much χ² an edge there beats a gentle slope."""
    edges = np.arange(INNER, OUTER, _COARSE)
    sharp_at, gentle_at = np.arange(0.76, 1.24, _COARSE), np.arange(0.4, 1.5, 0.04)
    sharp = _deviances(spectrum, side, edges, sharp_at, np.array([0.006, 0.016]))[1].min(axis=0)
    gentle = _deviances(spectrum, side, edges, gentle_at, np.array([0.05, 0.08, 0.13, 0.2]))[1]
    return float(sharp_at[sharp.argmin()]), float(gentle.min() - sharp.min())


def fit_edges(spectrum: Periodogram, near: tuple[float, float]) -> tuple[Edge, Edge]:
    """The lower and upper edge, each close to a place already known, with one softness for both."""
    # An edge narrower than a few independent values would only be fitted to their noise.
    softness = max(_LEAST_SOFTNESS, 6 / spectrum.cycles) * 1.4 ** np.arange(7)
    step, fits = softness[0] / 2, []
    for side, at in zip((-1, 1), near, strict=True):
        fine = at + step * np.arange(-30, 31)
        fine = fine[(fine > INNER + _COARSE) & (fine < OUTER - _COARSE)]
        edges = np.concatenate(
            [np.linspace(INNER, fine[0], 16)[:-1], fine, np.linspace(fine[-1], OUTER, 12)[1:]]
        )
        places = at + step * np.arange(-12, 13)
        fits.append((side, places, *_deviances(spectrum, side, edges, places, softness)))
    # Of the softnesses that fit about alike, the softest claims least.
    total = sum(deviance.min(axis=1) for *_, deviance in fits)
    k = int(np.flatnonzero(total <= np.min(total) + 2.0)[-1])
    # A faint edge is found only roughly, and must be modelled at least that soft for its sigma to be true.
    while (
        k + 1 < len(softness)
        and min(_sharpness(_edge(fit, softness, k), spectrum.cycles) for fit in fits) < _LEAST_SHARPNESS
    ):
        k += 1
    return _edge(fits[0], softness, k), _edge(fits[1], softness, k)


def _edge(fit: tuple[int, Array, Array, Array], softness: Array, k: int) -> Edge:
    side, places, amounts, deviance = fit
    best = int(deviance[k].argmin())
    return Edge(side, float(places[best]), float(softness[k]), amounts[k, best])


def _sharpness(edge: Edge, cycles: float) -> float:
    """The square of its softness over the sigma of its place."""
    x = edge.at + edge.softness * np.arange(-10, 6, 0.2)
    return float(np.sum(np.diff(np.log(edge(edge.side * x))) ** 2) / 0.2 * edge.softness * cycles)


def _deviances(
    spectrum: Periodogram, side: int, edges: Array, places: Array, softness: Array
) -> tuple[Array, Array]:
    """Amounts and deviance for each softness and place."""
    atoms = _atoms((edges[1:] + edges[:-1]) / 2, places[None, :], softness[:, None])
    return mix(atoms, spectrum.binned(side * edges), np.diff(edges) * spectrum.cycles, _ROUNDS)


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
    """Each power of the depth inside the edge, blurred by a unit Gaussian."""
    depth = np.concatenate([np.arange(-8, 8, 0.04), np.geomspace(8, 1000, 120)])
    blur = np.arange(-9, 9, 0.04) + 0.02
    weights = np.exp(-0.5 * blur**2) / np.exp(-0.5 * blur**2).sum()
    inside = np.maximum(depth[:, None] + blur, 0.0)
    return depth, [(inside**power * (inside > 0)) @ weights for power in _POWERS]
