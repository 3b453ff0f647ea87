"""A spectrogram along the path, with the noise's shape taken out, and the filter that matches an echo."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import correlate1d, median_filter

from ..types import Array, Mask
from .spectrogram import PathSpectrogram

_FLOOR_LIMBS, _MIN_FLOOR_CELLS = 8, 61  # the noise floor is the median over this much, far wider than an echo
_PLAIN_SIGMAS = 8.0  # a cell that stands higher holds a signal
_FILTER_WIDTHS = 5  # each side of the peak

Index = np.typing.NDArray[np.intp]


class Cells:
    """The slices as arrays, with the noise's shape taken out."""

    def __init__(self, gram: PathSpectrogram, limb_hz: float) -> None:
        slices = [gram.slices[k] for k in sorted(gram.slices)]
        self.cell_hz, self.limb = gram.cell_hz, max(limb_hz / gram.cell_hz, 2.0)
        self.times_s = np.array([each.moment_s2 / each.weight_s for each in slices])
        # How many independent values each cell has gathered.
        self.looks = np.array([each.heard_s for each in slices]) * np.float32(gram.cell_hz)
        self.excess = np.zeros_like(self.looks)
        span = max(round(_FLOOR_LIMBS * self.limb), _MIN_FLOOR_CELLS) | 1
        for k, each in enumerate(slices):
            heard = each.heard_s > 0
            level = each.power[heard] / each.heard_s[heard]
            ratio = level / np.maximum(median_filter(level, min(span, len(level)), mode="mirror"), 1e-30)
            # A median lies under the mean, by as much as the plain cells show.
            self.excess[k, heard] = (
                ratio / np.mean(ratio[ratio < 1 + _PLAIN_SIGMAS / math.sqrt(self.looks[k].max())]) - 1
            )

    def filtered(self, width: float, kept: Mask | bool = True) -> tuple[Array, Array]:
        """Each slice behind a filter matched to a peak, and the variance of that."""
        x = np.arange(-math.ceil(_FILTER_WIDTHS * width), math.ceil(_FILTER_WIDTHS * width) + 1)
        weights = peak(x, width)
        looks = self.looks * kept
        return correlate1d(self.excess * looks, weights, mode="constant"), correlate1d(
            looks, weights**2, mode="constant"
        )


def peak(x: Array | Index, width: float) -> Array:
    """The spectrum that an exponential law of slopes gives."""
    return np.asarray((1 + (x / width) ** 2) ** -1.5)


def smoothed(values: Array, width: float) -> Array:
    weights = peak(np.arange(-math.ceil(3 * width), math.ceil(3 * width) + 1), width)
    return np.asarray(correlate1d(values, weights / weights.sum()))


def on_path(values: Array, at: Index) -> Array:
    return np.asarray(values[np.arange(len(at)), np.clip(at, 0, values.shape[1] - 1)])
