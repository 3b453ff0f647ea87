"""A test tone: follow the strongest line, steady or sweeping, with no test that it is the Moon's."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from moonfix.model import Array, Mask

from ..estimation.chirp import DRIFT_STEP, POINTS, Chirp, fitted, strongest
from ..reference.doppler_band import DopplerBand
from ..types import Frame, RawObservable, Samples
from .contract import Selection, ToneArc

# Short stretches find a steep sweep, up to 2 kHz a second, and the longest finds 0 dB-Hz.
STRETCHES_S = (0.125, 0.5, 2.0, 8.0, 32.0)
_DRIFT_STEPS, _MOST_SEARCHED = 16, 1 << 25  # each way, at the least; and samples × drifts, at the most
INTERVALS_S = (4.0, 8.0, 16.0, 32.0, 64.0)  # the shortest that gives the next figure is used
_WANTED_SNR = 80.0
_FOUND_MARGIN, _HELD_SNR = 7.0, 18.0  # noise passes the search once in 1000 tries, and a gate once in 10 000
_SURE_SNR = 60.0  # a weaker first row waits for a second
_PATIENCE = 4  # intervals without the line
_STRONGER = 2.0  # another line with this many times the power takes over
_LEAST_VALID = 0.5


class ToneDemodulator:
    """Indices count the band's samples from the source's start."""

    def __init__(self, band: DopplerBand) -> None:
        self._plan, (low_hz, high_hz), guard_hz = band.plan, band.plan.search_hz, band.carrier.guard_hz
        self._bands_hz = [(low_hz, min(high_hz, -guard_hz)), (max(low_hz, guard_hz), high_hz)]
        self._samples: Samples = np.zeros(0, np.complex64)
        self._valid: Mask = np.zeros(0, bool)
        self._first = self._searched = 0  # of the samples that are held, and the end of those searched
        self._line: Chirp | None = None
        self._interval_s, self._misses, self._taken_at = INTERVALS_S[0], 0, -1
        self._rows: list[RawObservable] = []
        self._arcs: list[ToneArc] = []

    def process(self, frame: Frame, held: Selection) -> None:
        if not len(self._samples):
            self._first = self._searched = frame.index * self._plan.frame_size
        self._samples = np.concatenate([self._samples, frame.samples])
        self._valid = np.concatenate([self._valid, np.repeat(frame.valid, self._plan.narrowing)])
        while (
            self._follow(self._size(self._interval_s))
            if self._line
            else self._search(self._size(STRETCHES_S[-2]))
        ):
            pass

    def finish(self, select: Callable[[], Selection]) -> None:
        rest = int(np.flatnonzero(self._valid).max(initial=0))
        if not self._line and (unsearched := self._first + rest - self._searched) > self._size(
            STRETCHES_S[1]
        ):
            self._search(unsearched)
        while self._line and self._follow(self._size(self._interval_s)):
            pass
        rest = int(np.flatnonzero(self._valid).max(initial=0))
        if self._line and rest > self._size(self._interval_s / 2 if self._rows else STRETCHES_S[1]):
            self._follow(rest)
        self._let_go()

    def arcs(self) -> Sequence[ToneArc]:
        return self._arcs

    def close(self) -> None:
        self._drop(len(self._samples))

    def _size(self, length_s: float) -> int:
        return max(round(length_s * self._plan.rate_hz), 8)

    def _stretch(self, begin: int, size: int) -> tuple[Samples, Mask, Array]:
        times_s = (self._first + begin + np.arange(size)) / self._plan.rate_hz
        return self._samples[begin : begin + size], self._valid[begin : begin + size], times_s

    def _drop(self, count: int) -> None:
        self._samples, self._valid, self._first = (
            self._samples[count:],
            self._valid[count:],
            self._first + count,
        )

    def _let_go(self) -> None:
        self._line, self._rows, self._searched = None, [], self._first
        for arc in self._arcs[-1:]:
            arc.is_active = False

    def _search(self, size: int) -> bool:
        """Search the next `size` samples, and all that are held if they fill the longest stretch."""
        begin = self._searched - self._first
        if begin + size > len(self._samples):
            return False
        self._searched += size
        # Filters take a moment to fill, so the short stretches start at the first valid sample.
        late = int(self._valid[begin : begin + size].argmax())
        tries = [(begin + late, min(self._size(each), size - late)) for each in STRETCHES_S[:-1]]
        full = begin + size >= self._size(STRETCHES_S[-1]) - len(STRETCHES_S)
        found = [(*each, line) for each in tries + [(0, begin + size)] * full if (line := self._found(*each))]
        if found:
            most = max(line.power for _, _, line in found)
            begin, size, line = [each for each in found if _STRONGER * each[2].power > most][-1]
            self._take(begin, size, line)
        elif full:
            self._drop(begin + size)
        return True

    def _found(self, begin: int, size: int) -> Chirp | None:
        samples, valid, times_s = self._stretch(begin, size)
        if size < 8 or valid.mean() < _LEAST_VALID:
            return None
        step_hz_s = DRIFT_STEP * (self._plan.rate_hz / size) ** 2
        lunar = min(math.ceil(self._plan.fastest_hz_s / step_hz_s), _MOST_SEARCHED // size // 2)
        steps = max(lunar, _DRIFT_STEPS)
        line = strongest(samples, times_s, np.arange(-steps, steps + 1) * step_hz_s, self._bands_hz)
        return line if line.snr > math.log(size * (2 * steps + 1)) + _FOUND_MARGIN else None

    def _take(self, begin: int, size: int, line: Chirp) -> None:
        """Sharpen a line that was just found, over ever longer stretches, and choose its interval."""
        self._drop(begin)
        cn0_hz = line.snr * self._plan.rate_hz / size
        self._interval_s = next(
            (each for each in INTERVALS_S if cn0_hz * each > _WANTED_SNR), INTERVALS_S[-1]
        )
        while size < min(self._size(self._interval_s), len(self._samples)):
            line = fitted(*self._stretch(0, size), line)[0]
            size *= 4
        self._line, self._misses, self._taken_at = line, 0, self._first

    def _follow(self, size: int) -> bool:
        """Measure the next `size` samples, if they are all there."""
        if size > len(self._samples) or self._line is None:
            return False
        samples, valid, times_s = self._stretch(0, size)
        length_s, self._misses = size / self._plan.rate_hz, self._misses + 1
        if valid.mean() > _LEAST_VALID:
            line, sigma_hz, sigma_hz_s = fitted(samples, valid, times_s, self._line)
            other = strongest(samples, times_s, np.array([0.0, line.drift_hz_s]), self._bands_hz)
            stronger = other.power > _STRONGER * line.power and other.snr > _SURE_SNR
            if stronger and abs(other.hz - line.hz) > POINTS / 4 / length_s and self._taken_at != self._first:
                self._let_go()
                return True
            if line.snr > _HELD_SNR and any(low <= line.hz <= high for low, high in self._bands_hz):
                cn0_hz = line.snr / (length_s * float(valid.mean()))
                shift, drift = (line.hz, sigma_hz), (line.drift_hz_s, sigma_hz_s)
                row = RawObservable(
                    line.time_s, length_s, *shift, *drift, cn0_hz, line.power / cn0_hz, 0.0, "phase"
                )
                self._hold(line, row)
        self._drop(size)
        if self._misses > (_PATIENCE if len(self._rows) > 1 else 0):
            self._let_go()
        return True

    def _hold(self, line: Chirp, row: RawObservable) -> None:
        self._line, self._misses = line, 0
        self._rows.append(row)
        is_new = not self._arcs or self._arcs[-1].rows is not self._rows
        if is_new and (len(self._rows) > 1 or line.snr > _SURE_SNR):
            self._arcs = [*self._arcs, ToneArc(self._rows)]
