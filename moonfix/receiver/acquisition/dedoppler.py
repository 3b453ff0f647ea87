"""Power added up along every straight path through a spectrogram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..jit import kernel
from ..types import Mask, Power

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
    sums, spare = np.empty((2, 3 * rows, bins), np.float32)
    sums.reshape(rows, 3, bins)[:] = cells[:, None]
    for n in 1 << np.arange(rows.bit_length() - 1):
        _merge(sums, spare, rows // n // 2, n)
        sums, spare = spare, sums
    return np.asarray(sums[: 2 * rows + 1])


@kernel
def _merge(sums: Power, merged: Power, pairs: int, n: int) -> None:
    """From the 2n + 1 paths through each run of n rows, the 4n + 1 through each pair of runs."""
    bins = sums.shape[1]
    for pair in range(pairs):
        early = 2 * pair * (2 * n + 1) + n  # the path with no drift
        for drift in range(-2 * n, 2 * n + 1):
            first = drift // 2
            out, head = merged[pair * (4 * n + 1) + 2 * n + drift], sums[early + first]
            begin, end = min(max(-first, 0), bins), max(bins - max(first, 0), 0)
            for k in range(begin):
                out[k] = head[k]
            for k in range(end, bins):
                out[k] = head[k]
            out, head = out[begin:end], head[begin:end]
            tail = sums[early + 2 * n + 1 + drift - first, begin + first :]
            for k in range(len(out)):
                out[k] = head[k] + tail[k]


def best_candidate(
    cells: Power, thresholds: list[float], moving: bool
) -> tuple[DriftCandidate, float] | None:
    """The path furthest over the threshold for its width, and by what factor, if any is.

    With `moving`, a path counts only if it leaves its own width well behind: a steady line never does.
    """
    rows = len(cells)
    padded = 1 << (rows - 1).bit_length()
    sums = drift_sums(np.concatenate([cells, np.zeros((padded - rows, cells.shape[1]), np.float32)]))
    slopes = np.arange(-padded, padded + 1) / padded
    chances = np.flatnonzero(_passes(sums, np.array(thresholds, np.float32)))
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
    """For each slope, whether any of its sums passes the threshold at any width. On noise none does."""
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
