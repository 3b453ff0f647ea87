"""Narrow samples as the smallest whole numbers that lose nothing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .types import Samples

_NOISE_COUNTS = 3.0  # in 8 bits: rounding then costs 0.04 dB
_PEAK_COUNTS = 40.0  # and the opening's peaks must leave 10 dB of headroom
_RMS_COUNTS = 400.0  # in 16 bits: 38 dB of headroom, and 60 dB above the rounding
_CLIPPED_SHARE = 0.01
CLIPPING = "The narrow recording clips, as the signal has grown since it began; record at the full rate."


class Quantiser:
    """The gain is set once, from the opening samples: a change would modulate the echo."""

    def __init__(self, opening: Samples, warnings: list[str]) -> None:
        parts = opening.view(np.float32).astype(np.float64)
        window = np.blackman(len(opening) + 2)[1:-1]
        density = np.median(np.abs(np.fft.fft(opening * window)) ** 2) / math.log(2) / (window @ window)
        noise, rms = math.sqrt(density / 2), math.sqrt(np.mean(parts**2))
        small = np.abs(parts).max() * _NOISE_COUNTS < _PEAK_COUNTS * noise
        self.datatype = "ci8" if small else "ci16_le"
        self._type, self._most = ("i1", 127) if small else ("i2", 32_767)
        self._gain = _NOISE_COUNTS / noise if small else _RMS_COUNTS / rms if rms else float(self._most)
        self._warnings, self._count, self._clipped = warnings, 0, 0

    def process(self, samples: Samples) -> NDArray[Any]:
        pairs = np.rint(samples.view(np.float32).reshape(-1, 2) * np.float32(self._gain))
        self._count += pairs.size
        self._clipped += int(np.count_nonzero(np.abs(pairs) > self._most))
        if self._clipped > _CLIPPED_SHARE * self._count and CLIPPING not in self._warnings:
            self._warnings.append(CLIPPING)
        return np.asarray(np.clip(pairs, -self._most, self._most), self._type)
