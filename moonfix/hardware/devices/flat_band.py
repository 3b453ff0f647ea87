"""A transceiver's sound as I and Q with a flat noise floor.

Once a moving dial is taken out, the edges of the radio's filter move along a lunar curve, and a search would
take them for an echo. So the passband is levelled, and noise of the same level fills the rest of the band.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, ifft
from scipy.ndimage import median_filter

from ..source import Sideband

FRAME_S = 0.04  # bins of about 25 Hz follow a filter's edge
_FLOOR_HZ = 400.0  # the floor is the median over this: wider than an echo, and narrower than a CW filter
_MEMORY_FRAMES, _LEARNT_EVERY = 500, 25
_DEEPEST = 0.03  # of the passband's level: below this, the radio passes mostly its own hiss
_LOWEST_HZ = 120.0  # below this there is only hum
_LEVEL = 0.02  # the result's RMS, as a share of full scale


class FlatBand:
    """Frames overlap by half. The output's indices are the input's, and a gap starts it afresh."""

    def __init__(self, rate_hz: float, sideband: Sideband | None) -> None:
        self._hop = 1 << int(np.log2(FRAME_S * rate_hz))
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop)).astype(np.float32)
        frequencies_hz = np.fft.fftfreq(2 * self._hop, 1 / rate_hz)
        heard_hz = {"usb": frequencies_hz, "lsb": -frequencies_hz, None: np.abs(frequencies_hz)}[sideband]
        self._heard, self._floor_bins = heard_hz > _LOWEST_HZ, round(_FLOOR_HZ / frequencies_hz[1]) | 1
        self._mean, self._frames = np.zeros(2 * self._hop), 0
        self._gain = self._filling = np.zeros(2 * self._hop, np.float32)
        self._random, self._first = np.random.default_rng(0), 0
        self._waiting = self._tail = np.zeros(0, np.complex64)

    def process(self, samples: NDArray[Any], first_index: int) -> tuple[NDArray[np.complex64], int]:
        """The samples that are now complete, and the index of the first."""
        if first_index != self._first + len(self._waiting):
            self._waiting, self._tail, self._first = self._waiting[:0], self._tail[:0], first_index
        self._waiting, hop, pieces = (
            np.concatenate([self._waiting, samples], dtype=np.complex64),
            self._hop,
            [],
        )
        first = self._first + hop * (not len(self._tail))
        while len(self._waiting) >= 2 * hop:
            frame = self._flattened(self._waiting[: 2 * hop])
            pieces += [self._tail + frame[:hop]] if len(self._tail) else []
            self._waiting, self._tail, self._first = self._waiting[hop:], frame[hop:], self._first + hop
        return np.concatenate([self._waiting[:0], *pieces]), first

    def _flattened(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        spectrum = fft(samples * self._window, norm="ortho")
        self._frames += 1
        self._mean += (np.abs(spectrum) ** 2 - self._mean) / min(self._frames, _MEMORY_FRAMES)
        if self._frames % _LEARNT_EVERY == 0 or self._frames < _LEARNT_EVERY:
            floor = median_filter(self._mean, self._floor_bins, mode="wrap") * self._heard
            gain2 = self._heard / np.maximum(floor, max(_DEEPEST * float(floor.max()), 1e-20))
            # The window halves the sound's power here, and only the second window that of the filling.
            self._gain = np.sqrt(gain2 / 2).astype(np.float32)
            self._filling = np.sqrt(np.maximum(1 - floor * gain2, 0) / 2).astype(np.float32)
        noise = self._random.standard_normal(2 * len(spectrum), np.float32).view(np.complex64)
        flat = ifft(spectrum * self._gain + noise * self._filling, norm="ortho")
        return np.asarray(flat * self._window * np.float32(_LEVEL), np.complex64)
