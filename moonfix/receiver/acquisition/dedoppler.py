"""De-Doppler search: power summed along every straight path through a spectrogram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from moonfix.model import Mask

from ..dsp.jit import kernel
from ..types import Power

WIDTHS = (1, 2, 4, 8, 16)  # in bins; each is twice the last
_LEAST_MOVE_BINS = 4  # beyond its own width: the main lobe of Hann's window


@dataclass(frozen=True, slots=True)
class DriftCandidate:
    """A path through a spectrogram, in bins."""

    middle: float  # at the middle row
    slope: float  # per row
    width: float
    bend: float = 0.0  # per row squared

    def bins(self, rows: int) -> np.typing.NDArray[np.float64]:
        x = np.arange(rows) - (rows - 1) / 2
        return np.asarray(self.middle + self.slope * x + self.bend / 2 * x * x)


def drift_sums(cells: Power) -> Power:
    """Element [n + d, k] sums the path that starts at bin k and has moved d bins after all n rows.

    Taylor's tree: each sum is made from two of half the length, so n paths cost log n passes. The number
    of rows is a power of two, and paths that leave the spectrogram gather nothing outside it.
    """
    rows, bins = cells.shape
    if rows == 1:
        return np.repeat(cells, 3, axis=0)
    sums, spare = np.ascontiguousarray(cells), np.empty((2, 5 * rows // 2, bins), np.float32)
    for level in range(rows.bit_length() - 1):
        _merge(sums, spare[level % 2], rows >> level + 1, 1 << level)
        sums = spare[level % 2]
    return np.asarray(sums[: 2 * rows + 1])


@kernel
def _merge(sums: Power, merged: Power, pairs: int, n: int) -> None:
    """Merge the 2n + 1 paths through each run of n rows into the 4n + 1 through each pair of runs.

    The three paths through a single row are alike, and are stored once.
    """
    bins = sums.shape[1]
    paths, apart = (2 * n + 1, 1) if n > 1 else (1, 0)
    for pair in range(pairs):
        early = 2 * pair * paths + n * apart  # the path with no drift
        for drift in range(-2 * n, 2 * n + 1):
            first = drift // 2
            out, head = merged[pair * (4 * n + 1) + 2 * n + drift], sums[early + first * apart]
            begin, end = min(max(-first, 0), bins), max(bins - max(first, 0), 0)
            for k in range(begin):
                out[k] = head[k]
            for k in range(end, bins):
                out[k] = head[k]
            out, head = out[begin:end], head[begin:end]
            tail = sums[early + paths + (drift - first) * apart, begin + first :]
            for k in range(len(out)):
                out[k] = head[k] + tail[k]


def best_candidate(
    cells: Power, thresholds: list[float], moving: bool
) -> tuple[DriftCandidate, float] | None:
    """Return the path furthest above the threshold for its width, and the factor; None if none passes.

    With `moving`, a path counts only if it drifts by well over its own width, which excludes steady lines.
    """
    rows = len(cells)
    padded = 1 << (rows - 1).bit_length()
    sums = drift_sums(np.pad(cells, ((0, padded - rows), (0, 0))) if padded > rows else cells)
    slopes = np.arange(-padded, padded + 1) / padded
    chances = np.flatnonzero(_passes(sums, np.array(thresholds, np.float32)))
    if not len(chances):
        return None
    sums, slopes, best = sums[chances], slopes[chances], None
    for width, threshold in zip(WIDTHS, thresholds, strict=True):
        if width > 1:
            sums = sums[:, : -(width // 2)] + sums[:, width // 2 :]
        if not sums.size:
            break
        peaks = sums.max(axis=1) * (np.abs(slopes) * rows >= (width + _LEAST_MOVE_BINS) * moving)
        d = int(peaks.argmax())
        if peaks[d] > threshold * (best[1] if best else 1.0):
            middle = int(sums[d].argmax()) + (width - 1) / 2 + slopes[d] * rows / 2
            best = DriftCandidate(float(middle), float(slopes[d]), width), float(peaks[d] / threshold)
    return best


@kernel
def _passes(sums: Power, thresholds: Power) -> Mask:
    """Mark the slopes with any sum above the threshold at any width. On noise alone there are none."""
    passes, spare = np.empty(len(sums), np.bool_), np.empty((2, sums.shape[1]), np.float32)
    for d in range(len(sums)):
        row, over = sums[d], False
        for k in range(len(row)):
            over |= row[k] > thresholds[0]
        for level in range(1, len(thresholds)):
            half, threshold = 1 << level - 1, thresholds[level]
            later = row[half:]
            wider = spare[level % 2, : len(later)]
            for k in range(len(later)):
                wider[k] = row[k] + later[k]
                over |= wider[k] > threshold
            row = wider
        passes[d] = over
    return passes
