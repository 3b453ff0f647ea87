"""Fast averages of short arrays, on which numpy's own functions spend most of their time on checks."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def median(values: NDArray[Any]) -> float:
    ranked = np.sort(values)
    return (float(ranked[(len(ranked) - 1) // 2]) + float(ranked[len(ranked) // 2])) / 2


class MovingMean:
    """A centred moving mean over `width` values in an array of `length`, and over fewer at its ends."""

    def __init__(self, length: int, width: int) -> None:
        begins = np.arange(length) - width // 2
        self._begins, self._ends = np.maximum(begins, 0), np.minimum(begins + width, length)
        self._weights = 1 / (self._ends - self._begins)

    def __call__(self, values: NDArray[Any]) -> NDArray[np.complex128]:
        sums = np.zeros(len(values) + 1, np.complex128)
        sums[1:] = values
        sums = sums.cumsum()
        return np.asarray((sums.take(self._ends) - sums.take(self._begins)) * self._weights)
