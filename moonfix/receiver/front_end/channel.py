"""One band of the radio's output, at a lower rate, with aliases 70 dB down."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from ..types import Samples
from .decimator import Decimator
from .filters import NOTCHED_OVERSAMPLING, lowpass, notched

OVERSAMPLING = 2.4  # the least output rate, over the half band
_LAST_FACTOR = math.ceil(NOTCHED_OVERSAMPLING / OVERSAMPLING)
_LEAST_FIRST_FACTOR = 4
_MOST_FIRST_FACTOR = 4096  # beyond this, 16-bit taps grow coarse


def decimation_for(sample_rate_hz: float, half_band_hz: float) -> int:
    most = max(int(sample_rate_hz / (OVERSAMPLING * half_band_hz)), 1)
    last = _last_factor(most)
    return most // last * last


def _last_factor(decimation: int) -> int:
    if decimation < _LAST_FACTOR * _LEAST_FIRST_FACTOR:
        return decimation
    return _LAST_FACTOR * -(-decimation // (_LAST_FACTOR * _MOST_FIRST_FACTOR))


class Channel:
    """A cheap filter at the full rate, where nearly all the work is, and a sharp one after it."""

    def __init__(self, sample_rate_hz: float, center_hz: float, half_band_hz: float) -> None:
        self.decimation = decimation_for(sample_rate_hz, half_band_hz)
        self._rate_hz, self.center_hz = sample_rate_hz, center_hz
        last = _last_factor(max(int(sample_rate_hz / (OVERSAMPLING * half_band_hz)), 1))
        first, half_band = self.decimation // last, half_band_hz / sample_rate_hz
        self._stages = [Decimator(first, notched(first, half_band), 0.0)] if first > 1 else []
        self._stages.append(Decimator(last, lowpass(last, half_band * first), 0.0))
        self.lookahead = self._stages[-1].lookahead * first + self._stages[0].lookahead * (first > 1)
        self.tune(center_hz)

    def tune(self, center_hz: float) -> None:
        self.center_hz, center = center_hz, center_hz / self._rate_hz
        for stage in self._stages:
            stage.tune(center)
            center *= stage.factor

    def process(self, samples: NDArray[Any], first_index: int) -> tuple[Samples, int]:
        """The samples that these complete, and the index of the first at the lower rate."""
        for stage in self._stages:
            samples, first_index = stage.process(samples, first_index)
        return samples, first_index
