"""The noise floor under a spectrum, which is what every threshold is set against."""

from __future__ import annotations

import numpy as np

from moonfix.model import Array

from ..types import Power
from .jit import kernel

_BLOCKS = 11  # in the running median's width
_LEAST_POWER = 1e-30  # it only keeps logarithms and ratios finite
DEAD_BAND = 1e-4  # of the passband's noise: the lowest floor, which limits the gain of whitening
_PASSBAND_SHARE = 0.1  # of the highest floor: a weaker bin is outside a transceiver's filter


def noise_floor(power: Array, width_bins: float, exact: bool = False) -> Array:
    """Return a running median of short blocks' medians. It follows a filter's slope and ignores lines.

    The `exact` median is slower, and rises less under a faint hump: the blocks take 8 % of such an echo.
    """
    if exact:
        from scipy.ndimage import median_filter  # slow to import, and only a check needs it

        size = min(int(width_bins) | 1, len(power))
        return np.asarray(np.maximum(median_filter(power, size, mode="mirror"), _LEAST_POWER))
    size, window = int(width_bins / _BLOCKS) | 1, min(int(width_bins) | 1, _BLOCKS)
    count = -(-len(power) // size)
    padded = np.pad(
        np.maximum(power, _LEAST_POWER, dtype=np.float32), (0, count * size - len(power)), "symmetric"
    )
    blocks = padded.reshape(count, size).T.copy()
    sort_columns(blocks)
    medians = np.pad(blocks[size // 2], window // 2, "edge")
    around = np.array([medians[k : k + count] for k in range(window)])
    sort_columns(around)
    middles = np.arange(count) * size + size // 2
    return np.asarray(np.exp(np.interp(np.arange(len(power)), middles, np.log(around[window // 2]))))


def passband_floor(spectra: Array, width_bins: float) -> tuple[Array, Array, Array]:
    """Return each spectrum's gain, the spectra's mean with the gains taken out, and that mean's floor."""
    rough = noise_floor(spectra.mean(axis=0), width_bins)
    passband = np.flatnonzero(rough > _PASSBAND_SHARE * rough.max())[::4]
    levels = np.median(spectra[:, passband] / rough[passband], axis=1) + _LEAST_POWER
    mean = (1 / levels).astype(spectra.dtype) @ spectra / len(spectra)
    floor = noise_floor(mean, width_bins)
    return levels, mean, np.maximum(floor, DEAD_BAND * floor.max())


@kernel
def sort_columns(rows: Power) -> None:
    """Sort each column in place by odd-even transposition, which vectorises over many short columns."""
    for turn in range(len(rows)):
        for upper in range(turn % 2, len(rows) - 1, 2):
            a, b = rows[upper], rows[upper + 1]
            for k in range(len(a)):
                x, y = a[k], b[k]
                a[k], b[k] = x if x < y else y, y if x < y else x
