"""The stretches of time in which both ends see the Moon."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from moonfix.model import Array

Span = tuple[float, float]  # its first and last second

_SCAN_S = 120.0  # a shorter window may be missed, and is of no use
_SHORTEST_S = 59.0
_HALVINGS = 8  # to within half a second


def spans_where(is_open: Callable[[Array], NDArray[np.bool_]], duration_s: float) -> list[Span]:
    """The spans between zero and `duration_s` in which the test holds."""
    seconds = np.linspace(0, duration_s, math.ceil(duration_s / _SCAN_S) + 1)
    state = is_open(seconds)
    changes = np.flatnonzero(state[1:] != state[:-1])
    before_s, after_s = seconds[changes], seconds[changes + 1]
    for _ in range(_HALVINGS if len(changes) else 0):
        middle_s = (before_s + after_s) / 2
        same = is_open(middle_s) == state[changes]
        before_s, after_s = np.where(same, middle_s, before_s), np.where(same, after_s, middle_s)
    inside_s = np.where(state[changes], np.floor(before_s), np.ceil(after_s)).tolist()
    edges = [0.0] * bool(state[0]) + inside_s + [duration_s] * bool(state[-1])
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b - a > _SHORTEST_S]
