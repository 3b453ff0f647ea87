"""Finding an echo along its path: over the receiver's offset and drift, and the width of its peak."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtri

from moonfix.solver.outliers import MAD_TO_SIGMA

from ..types import Array, Mask
from .cells import Cells, Index, on_path, smoothed
from .measurement import PathEcho, measured
from .spectrogram import PathSpectrogram

FALSE_ALARMS_PER_SEARCH = 1e-3  # on noise; an upper bound, as neighbouring trials share their cells
PEAK_WIDTHS = (0.08, 0.17, 0.36)  # of the limb's shift: from a smooth Moon at VHF to a rough one at 10 GHz
_MAX_DRIFT_STEPS = 40  # each way
_BRIGHT_SIGMAS = (
    6.0  # in one slice: that is no faint echo, and counts only if it stays on the path throughout
)
_STAYING_SIGMAS, _STAYING_SHARE = 3.0, 0.8
_LASTING_SHARE = 0.45  # of the threshold, which must be left without the best third of the time
_MOVING_WIDTHS = 8.0  # a path that moves less cannot be told from a steady line
_FOUND_SIGMAS = 1.28  # an echo this far over the threshold is found nine times in ten
_TYPICAL_PEAK_SHARE = 0.75  # of an echo's power; the rest is in the pedestal
_LEAST_SCALE = 0.85  # of the noise that theory gives: cells finer than a piece resolves scatter a little less
_FLANK_LOSS = 0.79  # of the filter's squared deflection: the price of taking its flanks off
_NARROWEST_CELLS = 1.5  # what the pieces' own length adds to a peak's width
_SKIRT_WIDTHS = 4  # each side of a bright cell, which are left out with it


@dataclass(frozen=True, slots=True)
class PathSearch:
    """The outcome, and the sum to show for it: about the echo, or over all that was searched."""

    echo: PathEcho | None
    detectable_cn0_hz: float
    offsets_hz: Array
    over_noise: Array


def search_along_path(
    gram: PathSpectrogram, limb_hz: float, reach_hz: float, drift_hz_s: float
) -> PathSearch:
    """The receiver may be `reach_hz` off, and drift by `drift_hz_s`. The spectrogram must not be empty."""
    cells = Cells(gram, limb_hz)
    widths = [math.hypot(share * cells.limb, _NARROWEST_CELLS) for share in PEAK_WIDTHS]
    span_s, middle_s = max(float(np.ptp(cells.times_s)), 1.0), float(cells.times_s.mean())
    steps = min(int(drift_hz_s * span_s / gram.cell_hz / widths[1]), _MAX_DRIFT_STEPS)
    slopes = np.arange(-steps, steps + 1) * widths[1] / span_s  # cells a second
    paths = np.rint(slopes[:, None] * (cells.times_s - middle_s)).astype(int)
    allowed = (np.abs(gram.offsets_hz) <= reach_hz + limb_hz) & cells.looks.any(axis=0)
    trials = max(int(allowed.sum()), 1) * len(paths) * len(widths)
    threshold = -float(ndtri(FALSE_ALARMS_PER_SEARCH / trials))
    moved = np.array([gram.path_hz(each) for each in cells.times_s.tolist()]) / gram.cell_hz
    found = [
        (*best, width)
        for width in widths
        for best in _candidates(
            cells, width, paths[np.ptp(moved + paths, axis=1) > _MOVING_WIDTHS * width], allowed, threshold
        )
    ]
    heard_s = float(cells.looks.sum(axis=0).max()) / gram.cell_hz
    # The matched filter's deflection is C/N0 × √(T ∫S² df), and for this peak ∫S² df = 3π / 32 w.
    gain = _TYPICAL_PEAK_SHARE * math.sqrt(
        heard_s * 3 * math.pi / 32 / (widths[1] * gram.cell_hz) * _FLANK_LOSS
    )
    detectable_hz = (threshold + _FOUND_SIGMAS) / gain
    if not found:
        total = (cells.excess * cells.looks).sum(axis=0) / np.maximum(cells.looks.sum(axis=0), 1e-9)
        return PathSearch(
            None, detectable_hz, gram.offsets_hz[allowed], 1 + smoothed(total, widths[1])[allowed]
        )
    sigmas, at, width = max(found, key=lambda each: each[0])
    echo, x, excess = measured(cells, at, width, sigmas, float(gram.offsets_hz[0]))
    return PathSearch(echo, detectable_hz, x * gram.cell_hz, 1 + smoothed(excess, width / 2))


def _candidates(
    cells: Cells, width: float, paths: Index, allowed: Mask, threshold: float
) -> Iterator[tuple[float, Index]]:
    """The best bright path and the best faint one, if they pass: each one's height, and its cells."""
    sums, variances = cells.filtered(width)
    z = sums / np.sqrt(np.maximum(variances, 1e-9))
    bright = z > _BRIGHT_SIGMAS
    if bright.any() and len(paths):  # in logarithms, so that lasting counts for more than brightness
        _, at = _highest(np.log1p(np.maximum(z, 0)), np.ones_like(z), paths, allowed, calibrate=False)
        along = on_path(z, at)[on_path(variances, at) > 0]
        if np.mean(along > _STAYING_SIGMAS) >= _STAYING_SHARE and np.median(along) > _BRIGHT_SIGMAS / 2:
            yield float(along.sum() / math.sqrt(len(along))), at
        sums, variances = cells.filtered(
            width, ~maximum_filter1d(bright, 2 * math.ceil(_SKIRT_WIDTHS * width) + 1)
        )
    if len(paths):
        sigmas, at = _highest(sums, variances, paths, allowed, calibrate=True)
        # Wilson and Hilferty's cube root: a short sum of powers has a longer tail than a normal one.
        shape = float(on_path(cells.looks, at).sum()) * 2 * width
        sigmas = 3 * math.sqrt(shape) * (math.cbrt(1 + sigmas / math.sqrt(shape + 1e-9)) - 1)
        if sigmas > threshold and _lasts(on_path(sums, at), on_path(variances, at), sigmas, threshold):
            yield sigmas, at


def _highest(
    sums: Array, variances: Array, paths: Index, allowed: Mask, calibrate: bool
) -> tuple[float, Index]:
    margin, count = int(np.abs(paths).max()), sums.shape[1]
    both = np.pad(np.stack([sums, variances], axis=1), ((0, 0), (0, 0), (margin, margin)))
    best = (-math.inf, paths[0])
    for path in paths:
        total, variance = sum(
            row[:, margin + by : margin + by + count] for row, by in zip(both, path.tolist(), strict=True)
        ) + np.zeros((2, 1))
        z = total / np.sqrt(np.maximum(variance, 1e-9))
        if (
            calibrate and (variance > 0).any()
        ):  # the cells are not quite independent, and the band may not be plain noise
            z /= max(MAD_TO_SIGMA * float(np.median(np.abs(z[variance > 0]))), _LEAST_SCALE)
        k = int(np.where(allowed, z, -np.inf).argmax())
        best = max(best, (float(z[k]), path + k), key=lambda each: each[0])
    return best


def _lasts(sums: Array, variances: Array, sigmas: float, threshold: float) -> bool:
    """A birdie may run along the path for a while; an echo stays on it."""
    third = np.ones(max(len(sums) // 3, 1))
    rest = (sums.sum() - np.convolve(sums, third, "valid")) / np.sqrt(
        np.maximum(variances.sum() - np.convolve(variances, third, "valid"), 1e-9)
    )
    whole = sums.sum() / math.sqrt(variances.sum())
    return bool(rest.min() / whole * sigmas > _LASTING_SHARE * max(threshold, sigmas))
