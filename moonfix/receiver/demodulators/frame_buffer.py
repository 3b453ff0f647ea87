"""The frames of a radio's Doppler band, kept so that WSJT-X's periods can be cut from them."""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import fft, ifft, next_fast_len

from moonfix.model.fsk import Submode

from ..dsp.spill_buffer import FRAMES_IN_MEMORY_BYTES, SpillBuffer
from ..front_end.periods import Period
from ..front_end.rate_plan import RatePlan
from ..reference.clock import SampleClock
from ..types import Frame

MOST_BYTES = 1 << 30  # the limit on the temporary file, which callers enforce
LATEST_END_S = 4.0  # after the sender has stopped: the Moon's delay, and a clock that is a second out
RECORDED_SHARE = 0.5  # of a period must be present, at either end of a recording
VALID_SHARE = 0.85  # of the samples present: with more lost, the noise cannot be estimated


class FrameBuffer:
    """Stores the frames of one tuning. Seconds count from an epoch `late_s` before the source's start."""

    def __init__(self, plan: RatePlan, clock: SampleClock, late_s: float) -> None:
        self.plan, self._clock, self.late_s = plan, clock, late_s
        self._buffer, self._first, self._valid = SpillBuffer(FRAMES_IN_MEMORY_BYTES), 0, list[float]()

    @property
    def span_s(self) -> tuple[float, float]:
        ends = (self._first, self._first + len(self._valid))
        begin_s, end_s = (self.late_s + self._clock.true_s(each * self.plan.frame_s) for each in ends)
        return begin_s, end_s

    @property
    def bytes(self) -> int:
        return 8 * self.plan.frame_size * len(self._valid)

    def add(self, frame: Frame) -> None:
        self._first = self._first if self._valid else frame.index
        self._valid += [0.0] * (frame.index - self._first - len(self._valid)) + [float(frame.valid.mean())]
        self._buffer.write((frame.index - self._first) * self.plan.frame_size, frame.samples)

    def forget(self, before_s: float) -> None:
        gone = min(int((before_s - self.span_s[0]) / self.plan.frame_s) - 1, len(self._valid) - 1)
        if gone > 0:
            old, self._buffer = self._buffer, SpillBuffer()
            for k in range(gone, len(self._valid)):
                self._buffer.append(old.read(k * self.plan.frame_size, self.plan.frame_size))
            old.close()
            self._first, self._valid = self._first + gone, self._valid[gone:]

    def slots_s(self, submode: Submode, ended: bool) -> list[float]:
        """Return the start times of the periods held; with `ended`, include a last one that is cut short."""
        (begin_s, end_s), period_s = self.span_s, submode.period_s
        needed_s = RECORDED_SHARE * period_s if ended else sum(_window_s(submode))
        first, last = (
            math.ceil(begin_s / period_s - RECORDED_SHARE),
            math.floor((end_s - needed_s) / period_s),
        )
        return [float(k * period_s) for k in range(first, last + 1)]

    def period(self, slot_s: float, submode: Submode, band_hz: tuple[float, float]) -> Period | None:
        """Return one period, filtered and decimated to `band_hz`; None if too much of it is missing."""
        plan, (begin_s, end_s), (after_s, length_s) = self.plan, self.span_s, _window_s(submode)
        held = len(self._valid) * plan.frame_size
        first, last = (
            min(max(round((at_s - begin_s) / (end_s - begin_s) * held), 0), held)
            for at_s in (slot_s + after_s, slot_s + after_s + length_s)
        )
        if (
            last <= first
            or np.mean(self._valid[first // plan.frame_size : -(-last // plan.frame_size)]) < VALID_SHARE
        ):
            return None
        nominal_s = self._first * plan.frame_s + first / plan.rate_hz
        rate_hz = plan.rate_hz * self._clock.true_hz_per_hz(nominal_s)
        size = next_fast_len(round(submode.transform_s * plan.rate_hz))
        bins = np.arange(math.floor(band_hz[0] * size / rate_hz), math.ceil(band_hz[1] * size / rate_hz) + 1)
        narrow = np.zeros(next_fast_len(len(bins)), np.complex64)
        narrow[bins % len(narrow)] = fft(self._buffer.read(first, last - first), size).take(bins, mode="wrap")
        samples = ifft(narrow, overwrite_x=True)[: (last - first) * len(narrow) // size]
        start_s = self.late_s + self._clock.true_s(nominal_s)
        return Period(slot_s, start_s, samples, len(narrow) * rate_hz / size, 0.0) if samples.any() else None

    def close(self) -> None:
        self._buffer.close()


def _window_s(submode: Submode) -> tuple[float, float]:
    """Return a period's start after its slot, and its length. A short period's echo overruns the slot."""
    end_s, longest_s = submode.sent_s + submode.length_s + LATEST_END_S, submode.transform_s
    return max(end_s - longest_s, 0.0), min(end_s, longest_s)
