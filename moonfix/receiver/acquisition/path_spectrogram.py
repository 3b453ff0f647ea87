"""Power against time and against the offset from a predicted path, in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import correlate1d

from moonfix.model import Array, Mask
from moonfix.model.line_shape import specular_peak

from ..dsp.noise import noise_floor
from ..dsp.spectrogram import dechirped, periodogram
from ..types import Samples
from .waterfall import Index

CELL = 4e-10  # of the carrier: half the specular peak's usual half width
MIN_CELL_HZ = 0.125  # half of what the longest frame resolves
FIRST_SLICE_S, MAX_SLICES = 6.0, 96  # when the slices run out, neighbours are merged
_TAPER = 0.04  # of a frame, at each end: it shortens a strong line's skirts, and costs 0.1 dB
_NODE_S = 10.0  # straight lines between shifts this far apart err by under a millihertz
_NODES_AT_ONCE = 360
_FLOOR_LIMBS, _MIN_FLOOR_CELLS = 8, 61  # the noise floor is the median over this much, far wider than an echo
_PLAIN_SIGMAS = 8.0  # a cell above this holds a signal, not just noise
_FILTER_WIDTHS = 5  # each side of the peak


@dataclass(slots=True)
class Slice:
    """One time slice of the spectrogram: sums over the frames that fall within it."""

    power: Array  # in each cell, over the noise's, times seconds
    duration_s: Array  # in each cell: one outside the sampled band gathers nothing
    weight_s: float
    moment_s2: float  # the sum of time × weight, which gives the mean time

    def add(self, other: Slice) -> None:
        self.power, self.duration_s = self.power + other.power, self.duration_s + other.duration_s
        self.weight_s, self.moment_s2 = self.weight_s + other.weight_s, self.moment_s2 + other.moment_s2


class PathSpectrogram:
    """A spectrogram that follows a predicted Doppler path. Times are seconds from `doppler_hz`'s epoch."""

    def __init__(
        self,
        doppler_hz: Callable[[Array], Array],
        carrier_hz: float,
        reach_hz: float,
        slice_s: float | None = None,
    ) -> None:
        """With a `slice_s` the slices are never merged, and the caller bounds their number."""
        self.cell_hz, self.carrier_hz = max(CELL * carrier_hz, MIN_CELL_HZ), carrier_hz
        count = math.ceil(reach_hz / self.cell_hz)
        self.offsets_hz: Array = np.arange(-count, count + 1) * self.cell_hz
        self.slices: dict[int, Slice] = {}
        self._slice_s, self._most_slices = slice_s or FIRST_SLICE_S, math.inf if slice_s else MAX_SLICES

        @cache
        def nodes_hz(lot: int) -> Array:
            return doppler_hz((lot * _NODES_AT_ONCE + np.arange(_NODES_AT_ONCE + 1.0)) * _NODE_S)

        self._nodes_hz = nodes_hz

    def path_hz(self, time_s: float) -> float:
        lot, node = divmod(time_s / _NODE_S, _NODES_AT_ONCE)
        return float(np.interp(node, np.arange(_NODES_AT_ONCE + 1), self._nodes_hz(int(lot))))

    def add(
        self, samples: Samples, valid: Mask, rate_hz: float, start_s: float, band_hz: tuple[float, float]
    ) -> None:
        """Add a few seconds of samples, usable within `band_hz`. Frequency is Doppler modulo the rate."""
        length_s = len(samples) / rate_hz
        first_hz, last_hz = self.path_hz(start_s), self.path_hz(start_s + length_s)
        shifts_hz = self.offsets_hz + (first_hz + last_hz) / 2
        inside = (shifts_hz > band_hz[0]) & (shifts_hz < band_hz[1])
        if not (valid.any() and inside.any()):
            return
        seconds = np.arange(len(samples)) / rate_hz
        window = np.sin(
            np.pi / 2 * np.minimum(np.minimum(seconds, length_s - seconds) / (_TAPER * length_s), 1)
        )
        window = (window**2 * np.repeat(valid, len(samples) // len(valid))).astype(np.float32)
        cycles = seconds * (first_hz + (last_hz - first_hz) * seconds / length_s / 2)
        power = periodogram(dechirped(samples * window, cycles), next_fast_len(2 * len(samples))).astype(
            float
        )
        edges = (self.offsets_hz[inside][0] + (np.arange(inside.sum() + 1) - 0.5) * self.cell_hz) / rate_hz
        turns, place = np.divmod(edges * len(power) + len(power) // 2 + 0.5, len(power))
        sums = np.concatenate([[0.0], np.cumsum(power)])
        cells = np.diff(np.interp(place, np.arange(len(sums)), sums) + turns * sums[-1])
        # Normalise each frame by its median, so that a click or AGC does not weight it above the rest.
        if (level := float(np.median(cells))) > 0:
            duration_s, whole = float(window @ window) / rate_hz, np.zeros(len(inside), np.float32)
            whole[inside] = cells * (duration_s / level)
            middle_s = start_s + float(window**2 @ seconds / (window @ window))
            self._gather(
                Slice(whole, inside * np.float32(duration_s), duration_s, duration_s * middle_s), start_s
            )

    def _gather(self, piece: Slice, time_s: float) -> None:
        _put(self.slices, int(time_s // self._slice_s), piece)
        while len(self.slices) > self._most_slices:
            finer, self.slices, self._slice_s = self.slices, {}, 2 * self._slice_s
            for number, each in finer.items():
                _put(self.slices, number // 2, each)


def _put(slices: dict[int, Slice], number: int, piece: Slice) -> None:
    if slices.setdefault(number, piece) is not piece:
        slices[number].add(piece)


class Cells:
    """The spectrogram's slices as arrays of excess power, with the noise floor flattened."""

    def __init__(self, gram: PathSpectrogram, limb_hz: float) -> None:
        slices = [gram.slices[k] for k in sorted(gram.slices)]
        self.cell_hz, self.limb = gram.cell_hz, max(limb_hz / gram.cell_hz, 2.0)
        self.times_s = np.array([each.moment_s2 / each.weight_s for each in slices])
        # How many independent values each cell has gathered.
        self.independent = np.array([each.duration_s for each in slices]) * np.float32(gram.cell_hz)
        self.excess = np.zeros_like(self.independent)
        span = max(round(_FLOOR_LIMBS * self.limb), _MIN_FLOOR_CELLS) | 1
        for k, each in enumerate(slices):
            valid = each.duration_s > 0
            level = each.power[valid] / each.duration_s[valid]
            ratio = level / noise_floor(level, span, exact=True)
            # The median underestimates the mean noise, so rescale by the cells that hold only noise.
            self.excess[k, valid] = (
                ratio / np.mean(ratio[ratio < 1 + _PLAIN_SIGMAS / math.sqrt(self.independent[k].max())]) - 1
            )

    def filtered(self, width: float, kept: Mask | bool = True) -> tuple[Array, Array]:
        """Return each slice after a filter matched to a peak of this width, and the output's variance."""
        x = np.arange(-math.ceil(_FILTER_WIDTHS * width), math.ceil(_FILTER_WIDTHS * width) + 1)
        weights = specular_peak(x, width)
        independent = self.independent * kept
        return correlate1d(self.excess * independent, weights, mode="constant"), correlate1d(
            independent, weights**2, mode="constant"
        )


def smoothed(values: Array, width: float) -> Array:
    weights = specular_peak(np.arange(-math.ceil(3 * width), math.ceil(3 * width) + 1), width)
    return np.asarray(correlate1d(values, weights / weights.sum()))


def on_path(values: Array, at: Index) -> Array:
    return np.asarray(values[np.arange(len(at)), np.clip(at, 0, values.shape[1] - 1)])
