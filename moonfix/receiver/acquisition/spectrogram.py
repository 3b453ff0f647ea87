"""The spectra of the latest rows, and windows of them made ready for the search."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..averages import median
from ..fft import LEAST_FLOOR, power_spectrum
from ..rate_plan import RatePlan
from ..types import Array, Mask, Power, Row
from .verification import REACH
from .whitening import Flattened, flattened

_SLAB = 4096  # bins searched at once
_MAX_CELLS = 24 << 20  # that are kept: 100 MB
_OVERLAP_LOSS = 1.08  # half-overlapping frames are a little alike; theory gives 1.06 for Hann's window
_LEAST_VALID = 0.1  # share of a row's samples; by trial
_LEVEL_BINS = 2048  # enough for a median good to 3 %


class Spectrogram:
    """It keeps between `fewest_rows` and `most_rows`, as the band's width allows."""

    def __init__(self, plan: RatePlan, fewest_rows: int, most_rows: int) -> None:
        self._plan = plan
        low, high = (round(edge / plan.bin_hz) for edge in plan.search_hz)
        margin = round(min(plan.passband_hz / plan.bin_hz, max(plan.frame - (high - low) - 1, 0) // 2))
        self.bins = np.arange(low - margin, high + margin + 1)
        self.frames = 2 * plan.row / plan.frame / _OVERLAP_LOSS  # independent ones in a row
        kept = min(most_rows, max(_MAX_CELLS // len(self.bins), fewest_rows))
        self._spectra: deque[Power | None] = deque(maxlen=kept)
        self._carrier_at_hz: deque[float] = deque(maxlen=kept)
        self._tail = np.zeros(plan.frame // 2, np.complex64)
        self.end = 0  # the index of the next row

    def __len__(self) -> int:
        return len(self._spectra)

    def add(self, row: Row) -> None:
        spectrum = None
        if row.valid.mean() > _LEAST_VALID:
            power = power_spectrum(np.concatenate([self._tail, row.samples]), self._plan.frame)
            power = power.take(self.bins, mode="wrap")
            level = max(median(power[:: len(power) // _LEVEL_BINS + 1]), LEAST_FLOOR * float(power.max()))
            spectrum = power / np.float32(level) if level > 0 else None
        self._spectra.append(spectrum)
        self._carrier_at_hz.append(row.carrier_hz)
        self._tail = row.samples[len(row.samples) - len(self._tail) :]
        self.end = row.index + 1

    def heard(self, rows: int) -> Mask:
        """Which of so many latest rows have a spectrum."""
        return np.array([each is not None for each in self._spectra], bool)[len(self) - rows :]

    def times_s(self, rows: int) -> Array:
        """Their middles. A row's frames begin half a frame before it does."""
        plan = self._plan
        return (np.arange(self.end - rows, self.end) + 0.5) * plan.row_s - plan.frame / 4 / plan.rate_hz

    def slabs(self, rows: int, within_hz: tuple[float, float] | None) -> Iterator[tuple[Flattened, int]]:
        """The latest rows in overlapping bands, each with its first bin."""
        heard, bin_hz = self.heard(rows), self._plan.bin_hz
        spectra = [each for each in list(self._spectra)[len(self) - rows :] if each is not None]
        carrier_bins = np.array(self._carrier_at_hz)[-rows:] / bin_hz
        begin, end = 0, len(self.bins)
        if within_hz:
            begin, end = np.searchsorted(self.bins, np.array(within_hz) / bin_hz).tolist()
        for first in range(begin, max(end - rows, min(begin + 1, end)), _SLAB):
            slab = slice(first, min(first + _SLAB + rows + REACH, end))
            cells = np.ones((rows, slab.stop - first), np.float32)
            cells[heard] = [each[slab] for each in spectra]
            yield flattened(cells, heard, self.frames, carrier_bins), int(self.bins[first])
