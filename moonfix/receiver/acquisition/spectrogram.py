"""The spectra of the latest frames, cut into whitened bands for the search."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from moonfix.model import Array, Mask

from ..dsp.averages import median
from ..dsp.spectrogram import LEAST_FLOOR, power_spectrum
from ..front_end.rate_plan import RatePlan
from ..types import Frame, Power
from .verification import REACH
from .whitening import Flattened, flattened

_SLAB = 4096  # bins searched at once
_MAX_CELLS = 24 << 20  # that are kept: 100 MB
_OVERLAP_LOSS = 1.08  # half-overlapping FFTs are slightly correlated; theory gives 1.06 for Hann's window
_LEAST_VALID = 0.1  # share of a frame's samples; by trial
_ROUNDING = 1e-12  # of the strongest line: below this lie the spurs of single precision
_LEVEL_BINS = 2048  # enough for a median good to 3 %


class Spectrogram:
    """The spectra of the latest `fewest_frames` to `most_frames` frames, as many as fit in memory."""

    def __init__(self, plan: RatePlan, fewest_frames: int, most_frames: int) -> None:
        self._plan = plan
        low, high = (round(edge / plan.bin_hz) for edge in plan.search_hz)
        margin = round(min(plan.passband_hz / plan.bin_hz, max(plan.fft_size - (high - low) - 1, 0) // 2))
        self.bins = np.arange(low - margin, high + margin + 1)
        self.averages = 2 * plan.frame_size / plan.fft_size / _OVERLAP_LOSS  # independent ones in a frame
        kept = min(most_frames, max(_MAX_CELLS // len(self.bins), fewest_frames))
        self._spectra: deque[Power | None] = deque(maxlen=kept)
        self._carrier_at_hz: deque[float] = deque(maxlen=kept)
        self._tail = np.zeros(plan.fft_size // 2, np.complex64)
        self.end = 0  # the index of the next frame

    def __len__(self) -> int:
        return len(self._spectra)

    def add(self, frame: Frame) -> None:
        spectrum = None
        if frame.valid.mean() > _LEAST_VALID:
            power = power_spectrum(np.concatenate([self._tail, frame.samples]), self._plan.fft_size)
            power = power.take(self.bins, mode="wrap")
            np.maximum(power, _ROUNDING * power.max(), out=power)
            level = max(median(power[:: len(power) // _LEVEL_BINS + 1]), LEAST_FLOOR * float(power.max()))
            spectrum = power / np.float32(level) if level > 0 else None
        self._spectra.append(spectrum)
        self._carrier_at_hz.append(frame.carrier_hz)
        self._tail = frame.samples[len(frame.samples) - len(self._tail) :]
        self.end = frame.index + 1

    def valid(self, frames: int) -> Mask:
        """Mark which of the last `frames` frames have a spectrum."""
        return np.array([each is not None for each in self._spectra], bool)[len(self) - frames :]

    def times_s(self, frames: int) -> Array:
        """Return the middle times of the last `frames` spectra. Each begins half an FFT before its frame."""
        plan = self._plan
        return (
            np.arange(self.end - frames, self.end) + 0.5
        ) * plan.frame_s - plan.fft_size / 4 / plan.rate_hz

    def slabs(self, frames: int, within_hz: tuple[float, float] | None) -> Iterator[tuple[Flattened, int]]:
        """Yield the latest frames' whitened spectra in overlapping bands, each with its first bin."""
        valid, bin_hz = self.valid(frames), self._plan.bin_hz
        spectra = [each for each in list(self._spectra)[len(self) - frames :] if each is not None]
        carrier_bins = np.array(self._carrier_at_hz)[-frames:] / bin_hz
        begin, end = 0, len(self.bins)
        if within_hz:
            begin, end = np.searchsorted(self.bins, np.array(within_hz) / bin_hz).tolist()
        for first in range(begin, max(end - frames, min(begin + 1, end)), _SLAB):
            slab = slice(first, min(first + _SLAB + frames + REACH, end))
            cells = np.ones((frames, slab.stop - first), np.float32)
            cells[valid] = [each[slab] for each in spectra]
            yield flattened(cells, valid, self.averages, carrier_bins), int(self.bins[first])
