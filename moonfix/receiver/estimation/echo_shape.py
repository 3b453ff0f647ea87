"""The echo's mean spectrum as short looks show it: a peak of any shape, on a disc that ends at the limbs."""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from moonfix.model import Array
from moonfix.model.line_shape import SPECULAR_WIDTH, bell, disc

from .shape import BELL_RATIO, ROUNDS, fewest_bells, ladder, mix

DISC_RATIO = 1.04  # between the widths of the discs that are tried, one at a time
LEAST_DISC_VALUES = 2.0  # of the looks' resolution: a narrower disc is just another bell
DISC_DEVIANCE = 9.0  # a disc, which has a width to choose, must gain this much
ENOUGH_LOOKS = 30.0  # to show the peak, roughly: one period of Q65 has 22
_CELLS = 90


def fit_echo(x_hz: Array, mean: Array, count: float, length_s: float) -> tuple[Array, float]:
    """The echo at `x_hz`, which lie evenly about zero, and the noise. `mean` is over so many looks."""
    half, bin_hz = len(x_hz) // 2, float(x_hz[1] - x_hz[0])
    reach_hz = half * bin_hz
    edges = np.unique(np.round(np.append(0, np.geomspace(1, half + 1, _CELLS))).astype(int))
    edges = np.union1d(edges, np.arange(0, half, max(half // _CELLS, 1)))
    counts = 2 * np.diff(edges) * bin_hz * length_s * count

    def cells(values: Array) -> Array:
        folded = (values[..., half:] + values[..., half::-1]) / 2
        return np.asarray(np.add.reduceat(folded, edges[:-1], axis=-1) / np.diff(edges))

    sigmas = ladder(0.1 / length_s, reach_hz / 3, BELL_RATIO)[:, None]
    bells = _as_seen(bell(x_hz, sigmas), bin_hz, length_s)
    atoms = np.vstack([bells, np.ones_like(x_hz)])
    observed = cells(mean)
    first, best, least = fewest_bells(cells(atoms), observed, counts)
    atoms = atoms[first:]

    limbs = ladder(LEAST_DISC_VALUES / length_s, reach_hz, DISC_RATIO)[:, None]
    discs = _as_seen(disc(x_hz, limbs), bin_hz, length_s)
    others = np.broadcast_to(cells(atoms), (len(discs), len(atoms), len(counts)))
    amounts, deviance = mix(np.concatenate([cells(discs)[:, None], others], axis=1), observed, counts, ROUNDS)
    if deviance[k := int(deviance.argmin())] < least - DISC_DEVIANCE:
        atoms, best = np.vstack([discs[k], atoms]), amounts[k]
    return best[:-1] @ atoms[:-1] + 1e-9, float(best[-1])


def unseen_peak(x_hz: Array, count: float, length_s: float, carrier_hz: float) -> Array:
    """The specular peak that every lunar echo has, and few looks cannot show, over the fitted height."""
    peak = bell(x_hz, SPECULAR_WIDTH * carrier_hz / math.sqrt(2 * math.log(2)))
    seen = _as_seen(peak[None], float(x_hz[1] - x_hz[0]), length_s)[0]
    return np.asarray(seen / (1 + (count / ENOUGH_LOOKS) ** 2))


def _as_seen(spectra: Array, bin_hz: float, length_s: float) -> Array:
    """Through the sidelobes of a look, each with a peak of 1."""
    bins = spectra.shape[1]
    size = next_fast_len(2 * bins, real=True)
    window = np.maximum(1 - np.arange(size // 2 + 1) / (size * bin_hz * length_s), 0.0)
    seen = np.maximum(irfft(rfft(spectra, size) * window, size)[:, :bins], 1e-12)
    return np.asarray(seen / seen.max(axis=1, keepdims=True))
