"""Finding which frequencies of a receiver's audio came through its filter, and so from the antenna.

In the stop band a sound card's own hum and whine stand far above the hiss, as nothing hides them.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from moonfix.hardware import Block
from moonfix.model import Array, Mask

from ..dsp.noise import noise_floor
from ..dsp.spectrogram import power_spectrum, smooth_length
from ..types import Power

_SEGMENT_S = 0.2  # so that hum's harmonics lie ten bins apart
_EVERY_SEGMENTS = 10  # only one segment in this many is analysed
_FLOOR_BINS = 77  # about 400 Hz, wide enough to ignore the hum's lines
_LOWEST_HZ = 120.0  # no receiver passes lower audio, and hum is too dense there to show a floor
_VOICE_HZ = 4000.0  # the passband is sought below this
_PASSBAND_QUANTILE = 0.75  # of those bins; a higher one might be a strong neighbour's
_MAINS_HZ, _MAINS_HARMONICS, _MAINS_ERROR = (50.0, 60.0), 10, 1e-3  # a grid keeps within about 0.05 Hz
_STOP_BAND = 0.01  # of the passband's noise: 20 dB down


class Passband:
    """Estimates the passband from the mean spectrum of fixed segments, whatever the block size."""

    def __init__(self, sample_rate_hz: float) -> None:
        self._rate_hz = sample_rate_hz
        self._size = 2 * smooth_length(max(round(_SEGMENT_S * sample_rate_hz / 2), 8))
        self._segment, self._filled = np.zeros(self._size, np.complex64), 0
        self._waiting: deque[tuple[float, Power]] = deque()
        self._total = np.full(self._size // 2, np.finfo(np.float32).tiny, np.float32)

    def process(self, block: Block) -> None:
        size, stride = self._size, self._size * _EVERY_SEGMENTS
        for first in range(block.first_index // stride * stride, block.end_index, stride):
            at = max(block.first_index - first, 0)
            part = block.samples[first + at - block.first_index : max(first + size - block.first_index, 0)]
            if len(part) and at in (0, self._filled):
                self._segment[at : at + len(part)], self._filled = part, at + len(part)
                if self._filled == size:
                    power = power_spectrum(self._segment - self._segment.mean(), size)[: size // 2]
                    self._waiting.append(((first + size) / self._rate_hz, power))

    def advance(self, time_s: float) -> None:
        """Add the segments that end by `time_s` to the mean spectrum."""
        while self._waiting and self._waiting[0][0] <= time_s:
            self._total += self._waiting.popleft()[1]

    def stopped(self, audio_hz: Array) -> Mask:
        """Mark the audio frequencies in the stop band."""
        floor, bin_hz = noise_floor(self._total, _FLOOR_BINS), self._rate_hz / self._size
        passband = np.quantile(floor[: round(_VOICE_HZ / bin_hz)], _PASSBAND_QUANTILE)
        level = np.interp(np.abs(audio_hz) / bin_hz, np.arange(len(floor)), floor)
        return np.asarray((level < _STOP_BAND * passband) | (np.abs(audio_hz) < _LOWEST_HZ))


def is_mains(audio_hz: float, reach_hz: float) -> bool:
    """Whether a line that stands still is within reach of one of the mains' strong harmonics."""
    apart_hz = min(abs(abs(audio_hz) - k * hz) for hz in _MAINS_HZ for k in range(1, _MAINS_HARMONICS + 1))
    return apart_hz < reach_hz + _MAINS_ERROR * abs(audio_hz)
