"""The noise floor under a spectrum."""

from __future__ import annotations

import numpy as np

from moonfix.model import Array

from ..types import Power
from .jit import kernel

_BLOCK_BINS, _FLOOR_BLOCKS = 7, 11  # the floor is a median over twice as many bins as an echo can cover


def noise_floor(usual: Power) -> Array:
    """A running median of the medians of short blocks. It follows a filter's slope, however steep."""
    count = -(-len(usual) // _BLOCK_BINS)
    blocks = np.pad(usual, (0, count * _BLOCK_BINS - len(usual)), "symmetric").reshape(count, -1).T.copy()
    sort_columns(blocks)
    padded = np.pad(blocks[_BLOCK_BINS // 2], _FLOOR_BLOCKS // 2, "edge")
    around = np.array([padded[k : k + count] for k in range(_FLOOR_BLOCKS)])
    sort_columns(around)
    middles = np.arange(count) * _BLOCK_BINS + _BLOCK_BINS // 2
    return np.asarray(np.exp(np.interp(np.arange(len(usual)), middles, np.log(around[_FLOOR_BLOCKS // 2]))))


@kernel
def sort_columns(rows: Power) -> None:
    """Odd-even transposition, which sorts thousands of short columns side by side."""
    for turn in range(len(rows)):
        for upper in range(turn % 2, len(rows) - 1, 2):
            a, b = rows[upper], rows[upper + 1]
            for k in range(len(a)):
                x, y = a[k], b[k]
                a[k], b[k] = x if x < y else y, y if x < y else x
