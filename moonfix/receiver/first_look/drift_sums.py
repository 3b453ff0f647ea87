"""Power added up along every straight path through a spectrogram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..types import Power

WIDTHS = (1, 2, 4, 8, 16)  # in bins


@dataclass(frozen=True, slots=True)
class Streak:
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
    sums = np.broadcast_to(cells[:, None], (rows, 3, bins))
    n = 1
    while n < rows:
        early, late = sums[0::2], sums[1::2]
        merged = np.empty((len(early), 4 * n + 1, bins), np.float32)
        for drift in range(-2 * n, 2 * n + 1):
            first = drift // 2
            begin, end = min(max(-first, 0), bins), max(bins - max(first, 0), 0)
            out, head = merged[:, 2 * n + drift], early[:, n + first]
            tail = late[:, n + drift - first, begin + first : end + first]
            np.add(head[:, begin:end], tail, out=out[:, begin:end])
            out[:, :begin], out[:, end:] = head[:, :begin], head[:, end:]
        sums, n = merged, 2 * n
    return np.asarray(sums[0])


def best_streak(cells: Power, thresholds: list[float], moving: bool) -> tuple[Streak, float] | None:
    """The path furthest over the threshold for its width, and by what factor, if any is.

    With `moving`, a path counts only if it leaves its own width well behind: a steady line never does.
    """
    rows = len(cells)
    padded = 1 << (rows - 1).bit_length()
    sums = drift_sums(np.concatenate([cells, np.zeros((padded - rows, cells.shape[1]), np.float32)]))
    slopes = np.arange(-padded, padded + 1) / padded
    best = None
    for width, threshold in zip(WIDTHS, thresholds, strict=True):
        if width > 1:
            sums = sums[:, : -(width // 2)] + sums[:, width // 2 :]
        if not sums.shape[1]:
            break
        peaks = sums.max(axis=1) * (np.abs(slopes) * rows >= (width + 4) * moving)
        d = int(peaks.argmax())
        if peaks[d] > threshold * (best[1] if best else 1.0):
            middle = int(sums[d].argmax()) + (width - 1) / 2 + slopes[d] * rows / 2
            best = Streak(float(middle), float(slopes[d]), width), float(peaks[d] / threshold)
    return best
