"""Data for the displays: the waterfall, and the echo mixed against the tracking oscillator."""

from __future__ import annotations

import numpy as np

from ..dsp.spectrogram import LEAST_FLOOR, power_spectrum
from ..types import Frame, Samples, SpectrumLine
from .rate_plan import RatePlan

COLUMNS = 1024
MAX_LINES = 768  # of the whole recording: when they run out, neighbours are merged
RECENT_LINES = 240


class SpectrumMonitor:
    """Keeps display data in bounded memory. Other threads may read it: fields are replaced, never changed."""

    def __init__(self) -> None:
        self.overview: list[SpectrumLine] = []  # from the start
        self.recent: tuple[SpectrumLine, ...] = ()  # one for each frame
        self.lissajous: Samples | None = None  # the last interval; a locked tone stands still in it
        # A save folder's lines are of its whole sound, by audio frequency, and these are around the echo.
        self.around: tuple[SpectrumLine, ...] | None = None
        self._frames_per_line = 1
        self._waiting: list[SpectrumLine] = []

    def process(self, plan: RatePlan, frame: Frame, steered: Samples | None) -> None:
        self.lissajous = steered
        if not frame.valid.any():
            return
        low, high = (round(edge / plan.bin_hz) for edge in plan.search_hz)
        group = -(-(high - low + 1) // COLUMNS)
        bins = low + np.arange(max((high - low + 1) // group, 1) * group)
        power = (
            power_spectrum(frame.samples, plan.fft_size)
            .take(bins, mode="wrap")
            .reshape(-1, group)
            .max(axis=1)
        )
        power /= max(np.median(power), LEAST_FLOOR * power.max(), 1e-30)
        low_hz, high_hz = float(bins[0] - 0.5) * plan.bin_hz, float(bins[-1] + 0.5) * plan.bin_hz
        self.add(
            SpectrumLine(frame.index * plan.frame_s, (frame.index + 1) * plan.frame_s, low_hz, high_hz, power)
        )

    def add(self, line: SpectrumLine) -> None:
        self.recent = (*self.recent, line)[-RECENT_LINES:]
        self._waiting.append(line)
        if len(self._waiting) >= self._frames_per_line:
            self.overview = [*self.overview, _merged(self._waiting)]
            self._waiting = []
        if len(self.overview) >= MAX_LINES:
            self.overview = [_merged(self.overview[k : k + 2]) for k in range(0, len(self.overview), 2)]
            self._frames_per_line *= 2


def _merged(lines: list[SpectrumLine]) -> SpectrumLine:
    """Return the lines' mean on the last one's columns; after a retune the others' columns may differ."""
    last = lines[-1]
    power = np.mean(
        [np.interp(last.frequencies_hz, each.frequencies_hz, each.over_noise) for each in lines], axis=0
    )
    return SpectrumLine(lines[0].begin_s, last.end_s, last.low_hz, last.high_hz, power.astype(np.float32))
