"""Searching for an echo along a predicted path, over the receiver's offset and drift and the peak's width."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from moonfix.model import Array, Mask
from moonfix.model.outliers import MAD_TO_SIGMA

from ..dsp.cfar import normal_sigmas, normal_threshold
from .path_spectrogram import Cells, PathSpectrogram, on_path
from .waterfall import Index, sums_along

FALSE_ALARMS_PER_SEARCH = 1e-3  # on noise. Half is spent on a steady receiver, and half on all the drifts.
PEAK_WIDTHS = (0.08, 0.17, 0.36)  # of the limb's shift: from a smooth Moon at VHF to a rough one at 10 GHz
_NARROWEST_CELLS = 1.5  # what the finite FFT length adds to a peak's width
_MAX_DRIFT_STEPS = 40  # each way
_BRIGHT_SIGMAS = 6.0  # in one slice: too strong for a faint echo, so it counts only if it stays on the path
_STAYING_SIGMAS, _STAYING_SHARE = 3.0, 0.8
_SKIRT_WIDTHS = 2  # each side of a bright cell, which are left out with it
_LASTING_SHARE = 0.45  # of a path's significance, which must remain without its best third
_ATTEMPTS, _PASSING_SIGMAS = 4, 1.5  # if a path does not persist, its slices above this are dropped
_MOVING_WIDTHS = 8.0  # a path that moves less cannot be told from a steady line
_LEAST_SCALE = 0.85  # of the theoretical noise: cells finer than the FFT's resolution scatter a little less
_VALUES_PER_VARIANCE = 1.29  # ∫k² / ∫k³ for the peak k, which sets the skew of a weighted sum
_FOUND_SIGMAS = 1.28  # an echo this far over the threshold is found nine times in ten
_TYPICAL_PEAK_SHARE = 0.8  # of an echo's power; the rest is in the pedestal


@dataclass(frozen=True, slots=True)
class PathDetection:
    """The outcome of a search along a path. Widths are in cells."""

    best: tuple[float, Index, float] | None  # significance in sigmas, cell in each slice, and width
    detectable_cn0_hz: float | None  # None where the path hardly moves, so that nothing could be found
    searched: Mask  # of the cells
    typical_width: float


def search_along_path(
    gram: PathSpectrogram, cells: Cells, reach_hz: float, drift_hz_s: float
) -> PathDetection:
    """Search for an echo in a receiver that may be `reach_hz` off frequency, and drift by `drift_hz_s`."""
    widths = [math.hypot(share * cells.limb, _NARROWEST_CELLS) for share in PEAK_WIDTHS]
    span_s, middle_s = max(float(np.ptp(cells.times_s)), 1.0), float(cells.times_s.mean())
    steps = min(int(drift_hz_s * span_s / gram.cell_hz / widths[1]), _MAX_DRIFT_STEPS)
    slopes = np.arange(-steps, steps + 1) * widths[1] / span_s  # cells a second
    paths = np.rint(slopes[:, None] * (cells.times_s - middle_s)).astype(int)
    allowed = (np.abs(gram.offsets_hz) <= reach_hz + cells.limb * gram.cell_hz) & cells.independent.any(
        axis=0
    )
    # Trials a peak's width apart are about independent, and neighbouring widths nearly the same.
    trials = max(int(allowed.sum()) / widths[0], 1) * np.where(slopes == 0, 1, max(len(slopes) - 1, 1))
    thresholds = normal_threshold(FALSE_ALARMS_PER_SEARCH / 2, trials)
    moved = np.ptp(
        np.array([gram.path_hz(each) for each in cells.times_s.tolist()]) / gram.cell_hz + paths, axis=1
    )
    found = [
        (*best, width)
        for width in widths
        if (moving := moved > _MOVING_WIDTHS * width).any()
        for best in _candidates(cells, width, paths[moving], thresholds[moving], allowed)
    ]
    duration_s = float(cells.independent.sum(axis=0).max()) / gram.cell_hz
    # The matched filter's deflection is C/N0 × √(T ∫S² df), and for this peak ∫S² df = 3π / 32 w.
    gain = _TYPICAL_PEAK_SHARE * math.sqrt(duration_s * 3 * math.pi / 32 / (widths[1] * gram.cell_hz))
    detectable_hz = (
        float(thresholds[steps] + _FOUND_SIGMAS) / gain if moved[steps] > _MOVING_WIDTHS * widths[1] else None
    )
    return PathDetection(
        max(found, key=lambda each: each[0], default=None), detectable_hz, allowed, widths[1]
    )


def _candidates(
    cells: Cells, width: float, paths: Index, thresholds: Array, allowed: Mask
) -> Iterator[tuple[float, Index]]:
    """Yield the best strong path and the best faint one, if they pass: the sigmas and cells of each."""
    sums, variances = cells.filtered(width)
    z = _heights(sums, variances)
    if (left_out := z > _BRIGHT_SIGMAS).any():
        # Sum logarithms, so that persistence counts for more than strength.
        totals = _along_each(np.log1p(np.maximum(z, 0)), paths) * allowed
        path, cell = np.unravel_index(totals.argmax(), totals.shape)
        heights = on_path(z, paths[path] + cell)[on_path(variances, paths[path] + cell) > 0]
        if np.mean(heights > _STAYING_SIGMAS) >= _STAYING_SHARE:
            yield float(heights.sum() / math.sqrt(len(heights))), paths[path] + cell
    for _ in range(_ATTEMPTS):
        if left_out.any():
            sums, variances = cells.filtered(
                width, ~maximum_filter1d(left_out, 2 * math.ceil(_SKIRT_WIDTHS * width) + 1)
            )
        totals = _normal(_along_each(sums, paths), _along_each(variances, paths))
        margins = np.where(allowed, totals - thresholds[:, None], -1.0)
        path, cell = np.unravel_index(margins.argmax(), margins.shape)
        if margins[path, cell] <= 0:
            return
        at = np.clip(paths[path] + cell, 0, z.shape[1] - 1)
        if _lasts(on_path(sums, at), on_path(variances, at)):
            yield float(totals[path, cell]), at
            return
        left_out[np.arange(len(at)), at] |= on_path(z, at) > _PASSING_SIGMAS


def _heights(sums: Array, variances: Array) -> Array:
    return np.asarray(sums / np.sqrt(np.maximum(variances, 1e-9)))


def _along_each(values: Array, paths: Index) -> Array:
    """For each path and each cell that it may start from, the sum over the slices."""
    rows = np.broadcast_to(np.arange(len(values)), paths.shape)
    return sums_along(values.astype(np.float32), rows, paths.astype(float), values.shape[1])


def _normal(sums: Array, variances: Array) -> Array:
    """Return the sums as Gaussian-equivalent sigmas, scaled to the noise measured in this band."""
    z = _heights(sums, variances)
    if len(plain := z[len(z) // 2][variances[len(z) // 2] > 0]):
        middle = np.median(plain)
        z = (z - middle) / max(MAD_TO_SIGMA * float(np.median(np.abs(plain - middle))), _LEAST_SCALE)
    shape = np.maximum(variances, 1.0) * _VALUES_PER_VARIANCE**2  # a short sum of powers has a longer tail
    return normal_sigmas(1 + z / np.sqrt(shape), shape)


def _lasts(sums: Array, variances: Array) -> bool:
    """True if the path holds without its best third. A birdie may follow it for a while; an echo stays."""
    third = np.ones(max(len(sums) // 3, 1))
    rest = _heights(*(each.sum() - np.convolve(each, third, "valid") for each in (sums, variances)))
    return bool(rest.min() > _LASTING_SHARE * _heights(sums.sum(), variances.sum()))
