"""Summing power along paths: one place's, over the receiver's offset and drift, or those of all places."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, Array, Mask
from moonfix.model.limits import BIRDIE_WOBBLE_HZ_PER_ROOT_S
from moonfix.model.outliers import MAD_TO_SIGMA

from ..dsp.cfar import normal_sigmas, normal_threshold
from .path_spectrogram import Cells, PathSpectrogram, on_path
from .waterfall import Index, sums_along

FALSE_ALARMS_PER_SEARCH = 1e-3  # on noise. Half is spent on a steady receiver, and half on all the drifts.
FALSE_ALARMS_PER_PLACE_SEARCH = 1e-5  # far fewer, since this one ends in a position
_BENT_CHI2 = 4.0  # that the Moon's curve must gain over any straight line
_CENTRING_STEPS = (0.5, 0.25, 0.25)  # in widths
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
    threshold_sigmas: float = 0.0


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
        for best in (
            *_strong(cells, width, paths[None, moving], allowed),
            _faint(cells, width, paths[None, moving], thresholds[moving], allowed)[0],
        )
        if best
    ]
    duration_s = float(cells.independent.sum(axis=0).max()) / gram.cell_hz
    # The matched filter's deflection is C/N0 × √(T ∫S² df), and for this peak ∫S² df = 3π / 32 w.
    gain = _TYPICAL_PEAK_SHARE * math.sqrt(duration_s * 3 * math.pi / 32 / (widths[1] * gram.cell_hz))
    detectable_hz = (
        float(thresholds[steps] + _FOUND_SIGMAS) / gain if moved[steps] > _MOVING_WIDTHS * widths[1] else None
    )
    return PathDetection(
        max(found, key=lambda each: each[0], default=None),
        detectable_hz,
        allowed,
        widths[1],
        float(thresholds[steps]),
    )


def search_all_places(
    gram: PathSpectrogram, cells: Cells, followed_hz: Array, drifts_hz_s: tuple[float, float], width: float
) -> PathDetection:
    """The spectrogram followed a pole's path plus `followed_hz`. Bright patches are left out of `cells`.

    Against a pole, a place adds a sine of the hour angle. Its two coordinates are the shift and the drift
    at the middle of the time, and the shift also sets the bend.
    """
    later_s = cells.times_s - cells.times_s.mean()
    angle, width_hz, reach_s = (
        HOUR_ANGLE_RATE_RAD_S * later_s,
        width * gram.cell_hz,
        float(np.abs(later_s).max()),
    )
    drifts = np.arange(*drifts_hz_s, width_hz / reach_s)
    # Shifts share one bend as long as its error stays under half a width.
    blocks = math.ceil(float(np.ptp(gram.offsets_hz) * (1 - np.cos(angle)).max()) / width_hz)
    middle_hz = float(followed_hz.mean())
    shifts_hz = middle_hz + np.array([each.mean() for each in np.array_split(gram.offsets_hz, blocks)])
    paths_hz = (
        shifts_hz[:, None, None] * (np.cos(angle) - 1)
        + drifts[:, None] * np.sin(angle) / HOUR_ANGLE_RATE_RAD_S
    )
    paths = np.rint((paths_hz - (followed_hz - middle_hz)) / gram.cell_hz).astype(int)
    allowed: Mask = np.asarray(cells.independent.any(axis=0))
    threshold = normal_threshold(FALSE_ALARMS_PER_PLACE_SEARCH, int(allowed.sum()) / width * len(drifts))
    best, kept = _faint(cells, width, paths, np.full(len(drifts), threshold), allowed)
    if best is None:
        return PathDetection(None, None, allowed, width)
    cells.independent *= kept
    own = np.array([gram.path_hz(each) for each in cells.times_s.tolist()]) / gram.cell_hz
    if not _bends_as_the_moon(cells, width, best[1], own):
        return PathDetection(None, None, allowed, width)
    return PathDetection((best[0], _centred(cells, width, best[1]), width), None, allowed, width)


def _bends_as_the_moon(cells: Cells, width: float, at: Index, own: Array) -> bool:
    """Fading does not show in so faint a signal, so only its bend tells it from a birdie that drifts.

    `own` is the path that the spectrogram followed, in cells.
    """
    (sums, variances), span_s = cells.filtered(width), float(np.ptp(cells.times_s))
    x = 2 * (cells.times_s - cells.times_s[0]) / span_s - 1
    line = np.polyval(np.polyfit(x, own + at, 1), x) - own
    sag = float(np.ptp(np.polyval(np.polyfit(x, at - line, 2), x)))
    if sag < width + BIRDIE_WOBBLE_HZ_PER_ROOT_S * math.sqrt(span_s) / cells.cell_hz:
        return False

    def sigmas2(path: Array | Index) -> float:
        cell = np.rint(path).astype(int)
        return max(float(_heights(on_path(sums, cell).sum(), on_path(variances, cell).sum())), 0.0) ** 2

    steps = np.arange(-2 * sag, 2 * sag, width / 2)[:: max(int(sag / width / 4), 1)]
    straight = max(sigmas2(line + level + tilt * x) for level in steps for tilt in steps)
    return sigmas2(at) > straight + _BENT_CHI2


def _centred(cells: Cells, width: float, at: Index) -> Index:
    """The cubic near this path that gathers the most, so that the measurements owe nothing to the grid."""
    sums, x = cells.filtered(width)[0], cells.times_s - cells.times_s[0]
    shapes = np.polynomial.legendre.legvander(2 * x / x[-1] - 1, 3)
    path = shapes @ np.linalg.lstsq(shapes, at)[0]
    for step in width * np.array(_CENTRING_STEPS):
        for shape in shapes.T:
            trials = path + step * np.arange(-2, 3)[:, None] * shape
            path = max(trials, key=lambda each: on_path(sums, np.rint(each).astype(int)).sum())
    return np.asarray(np.rint(path), np.intp)


def _strong(cells: Cells, width: float, paths: Index, allowed: Mask) -> Iterator[tuple[float, Index]]:
    """Yield the sigmas and the cells of a path that is bright in nearly every slice, if there is one."""
    sums, variances = cells.filtered(width)
    if ((z := _heights(sums, variances)) > _BRIGHT_SIGMAS).any():
        # Sum logarithms, so that persistence counts for more than strength.
        totals = _along_each(np.log1p(np.maximum(z, 0)), paths) * allowed
        path, cell = np.unravel_index(totals.argmax(), totals.shape)
        at = paths[0, path] + cell
        heights = on_path(z, at)[on_path(variances, at) > 0]
        if np.mean(heights > _STAYING_SIGMAS) >= _STAYING_SHARE:
            yield float(heights.sum() / math.sqrt(len(heights))), at


def _faint(
    cells: Cells, width: float, paths: Index, thresholds: Array, allowed: Mask
) -> tuple[tuple[float, Index] | None, Mask]:
    """The best path that passes with the bright patches left out; and which cells were kept.

    `paths` is (blocks, trials, slices): the cells are cut into equal blocks, and each has its own paths.
    """
    sums, variances = cells.filtered(width)
    z, kept = _heights(sums, variances), np.ones(sums.shape, bool)
    left_out, firsts = z > _BRIGHT_SIGMAS, _block_edges(len(allowed), len(paths))
    for _ in range(_ATTEMPTS if paths.size else 0):
        if left_out.any():
            kept = ~maximum_filter1d(left_out, 2 * math.ceil(_SKIRT_WIDTHS * width) + 1)
            sums, variances = cells.filtered(width, kept)
        totals = _normal(_along_each(sums, paths), _along_each(variances, paths))
        margins = np.where(allowed, totals - thresholds[:, None], -1.0)
        path, cell = np.unravel_index(margins.argmax(), margins.shape)
        if margins[path, cell] <= 0:
            break
        at = np.clip(paths[np.searchsorted(firsts, cell, "right") - 1, path] + cell, 0, z.shape[1] - 1)
        if _lasts(on_path(sums, at), on_path(variances, at)):
            return (float(totals[path, cell]), at), kept
        left_out[np.arange(len(at)), at] |= on_path(z, at) > _PASSING_SIGMAS
    return None, kept


def _block_edges(count: int, blocks: int) -> Index:
    return np.arange(blocks + 1) * count // blocks


def _heights(sums: Array, variances: Array) -> Array:
    return np.asarray(sums / np.sqrt(np.maximum(variances, 1e-9)))


def _along_each(values: Array, paths: Index) -> Array:
    """For each path and each cell that it may start from, the sum over the slices."""
    rows, values = np.broadcast_to(np.arange(len(values)), paths.shape[1:]), values.astype(np.float32)
    edges = pairwise(_block_edges(values.shape[1], len(paths)).tolist())
    return np.hstack(
        [
            sums_along(values, rows, first + each.astype(float), end - first)
            for each, (first, end) in zip(paths, edges, strict=True)
        ]
    )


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
