"""One band of the radio's output, at a lower rate, with aliases 70 dB down."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..types import Samples
from .decimator import Decimator
from .filters import levelling, lowpass, notched

OVERSAMPLING = 2.4  # the least output rate, over the half band
_LAST_FACTORS = {3: 6, 4: 3}  # first filter's nulls -> the last filter's decimation that keeps 74 dB
_FOUR_NULLS_BELOW = 160  # below this decimation, a fourth null costs less than it saves in the last filter
_MIN_FIRST_FACTOR = 8
_MAX_FIRST_FACTOR = 256  # beyond this, integer taps are too coarse


def decimation_for(sample_rate_hz: float, half_band_hz: float) -> int:
    first, last, _ = _design(sample_rate_hz, half_band_hz)
    return first * last


def _design(sample_rate_hz: float, half_band_hz: float) -> tuple[int, int, int]:
    """Return the two filters' decimation factors, and the first filter's number of nulls."""
    most = max(int(sample_rate_hz / (OVERSAMPLING * half_band_hz)), 1)
    nulls = 4 if most < _FOUR_NULLS_BELOW else 3
    last = _LAST_FACTORS[nulls]
    last *= -(-most // (last * _MAX_FIRST_FACTOR))
    return (most // last, last, nulls) if most >= last * _MIN_FIRST_FACTOR else (1, most, 0)


class Channel:
    """A two-stage band-pass decimator: a cheap filter at the costly full rate, then a sharp one."""

    def __init__(self, sample_rate_hz: float, center_hz: float, half_band_hz: float) -> None:
        first, last, nulls = _design(sample_rate_hz, half_band_hz)
        self._rate_hz, self._half_band_hz, self.decimation = sample_rate_hz, half_band_hz, first * last
        half_band = half_band_hz / sample_rate_hz
        sharp, self._stages = lowpass(last, half_band * first), []
        if first > 1:
            cheap = notched(first, half_band, nulls)
            sharp = np.convolve(sharp, levelling(cheap, first, half_band))
            self._stages.append(Decimator(first, cheap, 0.0))
        self._stages.append(Decimator(last, sharp, 0.0))
        self.lookahead = self._stages[-1].lookahead * first + self._stages[0].lookahead * (first > 1)
        self.tune(center_hz)

    def tune(self, center_hz: float) -> None:
        self.center_hz, center = center_hz, center_hz / self._rate_hz
        for stage in self._stages:
            stage.tune(center)
            center *= stage.factor

    def at(self, center_hz: float) -> Channel:
        """Return a copy tuned to `center_hz`. This one is unchanged, as threads may still be using it."""
        return Channel(self._rate_hz, center_hz, self._half_band_hz)

    def window(self, first: int, count: int) -> tuple[int, int]:
        """Return the range of input indices needed to make `count` outputs from index `first`."""
        begin, end = first, first + count
        for stage in reversed(self._stages):
            begin, end = begin * stage.factor - stage.before, (end - 1) * stage.factor + stage.lookahead
        return begin, end

    def filter(self, samples: NDArray[Any], first_index: int) -> tuple[Samples, int]:
        """Filter as `process` would on a new channel. No state is kept, so threads may share the channel."""
        for stage in self._stages:
            samples, first_index = stage.filter(samples, first_index)
        return samples, first_index

    def process(self, samples: NDArray[Any], first_index: int) -> tuple[Samples, int]:
        """Filter the next input. Return the outputs that it completes, and the first one's output index."""
        for stage in self._stages:
            samples, first_index = stage.process(samples, first_index)
        return samples, first_index
