"""Low-pass prototypes of odd length and unit gain. Frequencies are in cycles per input sample."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..types import Array

STOPBAND_DB = 78.0
NOTCHED_OVERSAMPLING = 14.0  # output rate over half band, at which three nulls hold aliases 74 dB down


@lru_cache(maxsize=32)
def lowpass(factor: int, half_band: float) -> Array:
    """Kaiser's window design. What aliases outside the band may stay, so the transition is wide."""
    if factor == 1:
        return np.ones(1)
    transition = 1 / factor - 2 * half_band
    half = math.ceil((STOPBAND_DB - 8) / (2.285 * math.tau * transition) / 2)
    n = np.arange(-half, half + 1)
    taps = np.sinc(n / factor) * np.kaiser(len(n), 0.1102 * (STOPBAND_DB - 8.7))
    return np.asarray(taps / taps.sum())


@lru_cache(maxsize=32)
def notched(factor: int, half_band: float) -> Array:
    """Three taps for each input sample, where a window design takes six.

    Only narrow strips around multiples of the output rate alias into the band. Three moving averages,
    two of them detuned, put nulls at Chebyshev's points in each strip.
    """
    n = np.arange(factor) - (factor - 1) / 2
    detuned = np.exp(1j * math.tau * half_band * math.sqrt(3) / 2 * n)
    taps = np.convolve(np.convolve(detuned, detuned.conj()).real, np.ones(factor))
    if factor % 2 == 0:
        taps = np.convolve(taps, [1, 1])  # so that the delay is a whole sample
    return np.asarray(taps / taps.sum())
