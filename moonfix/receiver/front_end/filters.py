"""Low-pass prototypes of odd length and unit gain. Frequencies are in cycles per input sample."""

from __future__ import annotations

import math
from functools import lru_cache, reduce

import numpy as np

from moonfix.model import Array

STOPBAND_DB = 78.0


@lru_cache(maxsize=32)
def lowpass(factor: int, half_band: float) -> Array:
    """Design a Kaiser-window low-pass. Aliases outside the band are harmless, so the transition is wide."""
    if factor == 1:
        return np.ones(1)
    transition = 1 / factor - 2 * half_band
    half = math.ceil((STOPBAND_DB - 8) / (2.285 * math.tau * transition) / 2)
    n = np.arange(-half, half + 1)
    taps = np.sinc(n / factor) * np.kaiser(len(n), 0.1102 * (STOPBAND_DB - 8.7))
    return np.asarray(taps / taps.sum())


@lru_cache(maxsize=32)
def notched(factor: int, half_band: float, nulls: int) -> Array:
    """Design a CIC-like low-pass with `nulls` taps per input sample, where a window design needs six.

    Only narrow strips around multiples of the output rate alias into the band. Each of a few detuned
    moving averages puts a null at one of Chebyshev's points in every strip.
    """
    n = np.arange(factor) - (factor - 1) / 2
    points = half_band * np.cos(np.pi * (np.arange(nulls) + 0.5) / nulls)
    taps = reduce(np.convolve, np.exp(1j * math.tau * np.outer(points, n))).real
    if len(taps) % 2 == 0:
        taps = np.convolve(taps, [1, 1])  # so that the delay is a whole sample
    return np.asarray(taps / taps.sum())


def levelling(taps: Array, factor: int, half_band: float) -> Array:
    """Three taps, at the lower rate, that make up for the droop of `taps` towards the band's edge."""
    at_edge = taps @ np.cos(math.tau * half_band * (np.arange(len(taps)) - len(taps) // 2))
    side = (1 / at_edge - 1) / (2 * math.cos(math.tau * half_band * factor) - 2)
    return np.array([side, 1 - 2 * side, side])
