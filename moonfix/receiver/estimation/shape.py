"""Fitting the shape of the echo's spectrum. Frequencies are in units of the limb's Doppler shift."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array
from moonfix.model.line_shape import bell

from ..dsp.jit import kernel

_BINS = 60  # of the fit, spaced logarithmically
BELL_RATIO = 1.5  # between the sigmas of neighbouring bells (Gaussians)
ROUNDS = 150  # of the multiplicative fit; by trial
_ALIKE_DEVIANCE = 5.0  # a narrower bell must gain this much; by trial


@dataclass(frozen=True, slots=True)
class Periodogram:
    """The power density of a whole segment, to be averaged over bins of any size."""

    x: Array  # ascending
    density: Array
    cycles: float  # of the limb's Doppler while the echo was present: independent values per unit of x

    def binned(self, edges: Array) -> Array:
        """The mean density between edges that run either up or down."""
        step = self.x[1] - self.x[0]
        # Summed from the outside in, so that the peak's power does not swamp the far bins' in rounding.
        side = -1 if edges[-1] > 0 else 1
        total = np.concatenate([[0.0], np.cumsum(self.density[::side])])[::side] * side * step
        bounds = np.append(self.x - step / 2, self.x[-1] + step / 2)
        return np.asarray(
            np.maximum(np.diff(np.interp(edges, bounds, total)) / np.diff(edges), 1e-12 * self.density.max())
        )


def mix(atoms: Array, observed: Array, counts: Array, rounds: int) -> tuple[Array, Array]:
    """Fit positive amounts of basis shapes, `atoms` (..., atoms, bins). Return them and the deviance.

    Each bin is a mean of `counts` exponential values (Whittle's likelihood), for which these
    multiplicative steps never overshoot and never turn an amount negative.
    """
    # No atom can have more than fits under the data; half of that is a good start.
    amounts = 1 / np.maximum(np.sum(atoms**2 / observed**2 * counts, axis=-1), 1e-300)
    amounts = np.ascontiguousarray(amounts * np.sum(atoms / observed * counts, axis=-1), np.float64)
    kinds, bins = atoms.shape[-2:]
    given = (
        np.ascontiguousarray(each, np.float64) for each in (atoms.reshape(-1, kinds, bins), observed, counts)
    )
    _improve(tuple(given), rounds, amounts.reshape(-1, kinds), np.empty((2, bins)))
    ratio = observed / (amounts[..., None, :] @ atoms)[..., 0, :]
    return amounts, 2 * (ratio - 1 - np.log(ratio)) @ counts


def fewest_bells(atoms: Array, observed: Array, counts: Array) -> tuple[int, Array, float]:
    """Fit bells, narrowest first, and last a floor. Return the first bell kept, the amounts and the deviance.

    Noise makes narrow spikes, so the narrowest bells are left out until that plainly hurts the fit.
    """
    kept = np.triu(np.ones((len(atoms) - 1, len(atoms))))[:, :, None]
    amounts, deviance = mix(atoms * kept, observed, counts, ROUNDS)
    first = int(np.flatnonzero(deviance <= deviance.min() + _ALIKE_DEVIANCE)[-1])
    return first, amounts[first, first:], float(deviance[first])


def ladder(lowest: float, highest: float, ratio: float) -> Array:
    """Values from the lowest to the highest, each at most `ratio` times the last."""
    return np.geomspace(lowest, highest, math.ceil(math.log(highest / lowest, ratio)) + 1)


@kernel
def _improve(given: tuple[Array, ...], rounds: int, amounts: Array, spare: Array) -> None:
    """Run the multiplicative updates one fit at a time, so that each stays in the CPU's cache."""
    (atoms, observed, counts), weight, pull = given, spare[0], spare[1]
    for fit in range(len(atoms)):
        for _ in range(rounds):
            for k in range(len(weight)):
                weight[k] = 1e-300
            for j in range(atoms.shape[1]):
                amount = amounts[fit, j]
                for k in range(len(weight)):
                    weight[k] += amount * atoms[fit, j, k]
            for k in range(len(weight)):
                inverse = 1 / weight[k]
                weight[k], pull[k] = counts[k] * inverse, (counts[k] * inverse) * (observed[k] * inverse)
            for j in range(atoms.shape[1]):
                over = under = 0.0
                for k in range(len(weight)):
                    over += atoms[fit, j, k] * pull[k]
                    under += atoms[fit, j, k] * weight[k]
                amounts[fit, j] *= over / max(under, 1e-300)


@dataclass(frozen=True, slots=True)
class SpecularPeak:
    """The fitted specular peak: a sum of Gaussians on a flat floor, which fits any smooth, symmetric peak."""

    sigmas: Array
    amounts: Array  # the floor's comes last

    @classmethod
    def fit(cls, spectrum: Periodogram, reach: float, narrowest: float) -> SpecularPeak:
        narrowest = min(max(narrowest, 2 / spectrum.cycles), reach / 3)
        edges = np.concatenate([[0.0], np.geomspace(narrowest / 3, reach, _BINS)])
        x, counts = (edges[1:] + edges[:-1]) / 2, 2 * np.diff(edges) * spectrum.cycles
        observed = (spectrum.binned(edges) + spectrum.binned(-edges)) / 2
        sigmas = ladder(narrowest, reach, BELL_RATIO)
        first, amounts, _ = fewest_bells(_bells(x, sigmas), observed, counts)
        return cls(sigmas[first:], amounts)

    def __call__(self, x: Array) -> Array:
        grid = np.linspace(0, math.sqrt(float(np.abs(x).max())), 2000) ** 2
        return np.interp(np.abs(x), grid, self.amounts @ _bells(grid, self.sigmas))

    @property
    def half_width(self) -> float:
        """The half width at half of the peak's height above the floor."""
        x = np.geomspace(self.sigmas[0] / 4, 2 * self.sigmas[-1], 200)
        height = self.amounts[:-1] @ _bells(x, self.sigmas)[:-1]
        return float(x[np.argmax(height <= self.amounts[:-1].sum() / 2)])


def _bells(x: Array, sigmas: Array) -> Array:
    return np.vstack([bell(x, sigmas[:, None]), np.ones_like(x)])
