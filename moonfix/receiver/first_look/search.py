"""Blind acquisition over frequency and drift: the operator's hand on the audio oscillator."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainccinv

from moonfix.solver import HOUR_ANGLE_RATE_RAD_S, MAX_DRIFT_PER_S

from ..fft import power_spectrum
from ..layout import Layout
from ..types import Array, Mask, Power, Row
from .drift_sums import WIDTHS, Streak, best_streak
from .streak_tests import REACH, contrast, fades, lasts, sharpened, straightened

FALSE_ALARMS_PER_HOUR = 0.001  # on noise alone; an upper bound, as neighbouring paths share their cells
WINDOWS = (8, 16, 32, 64, 128, 256)  # rows; each is searched whenever half of it is new
_FEWEST_ROWS = 4
_SLAB = 4096  # bins searched at once
_FLOOR_BINS = 128
_MOST_CELLS = 24 << 20
_ATTEMPTS = 3


@dataclass(frozen=True, slots=True)
class Detection:
    """Where the echo was at the middle of the rows that showed it."""

    rows: range
    time_s: float
    doppler_hz: float
    rate_hz_s: float
    width_hz: float  # a Gaussian's sigma
    sigmas_per_row: float
    spurs_hz: tuple[float, ...]  # steady lines close by that outshine it


class Search:
    """Short windows find a strong echo quickly, and long ones find a faint echo at all."""

    def __init__(
        self, layout: Layout, guard_hz: float, false_alarms_per_hour: float = FALSE_ALARMS_PER_HOUR
    ) -> None:
        self._layout, self._guard_hz, self._false_alarms_per_hour = layout, guard_hz, false_alarms_per_hour
        low, high = (round(edge / layout.bin_hz) for edge in layout.search_hz)
        margin = round(min(layout.passband_hz / layout.bin_hz, max(layout.frame - (high - low) - 1, 0) // 2))
        self._bins = np.arange(low - margin, high + margin + 1)
        self._frames = 2 * layout.row / layout.frame / 1.08  # independent ones in a row
        self._spectra: deque[Power | None] = deque(
            maxlen=min(WINDOWS[-1], max(_MOST_CELLS // len(self._bins), 8))
        )
        self._tail = np.zeros(layout.frame // 2, np.complex64)
        self._count = self._end = 0
        self.alarms = 0  # streaks over the threshold, before the further tests

    def add(self, row: Row) -> None:
        spectrum = None
        if row.valid.mean() > 0.1:
            power = power_spectrum(np.concatenate([self._tail, row.samples]), self._layout.frame)
            power = power.take(self._bins, mode="wrap")
            # A noiseless signal still needs a floor to stand on.
            level = max(float(np.median(power[:: len(power) // 2048 + 1])), 1e-9 * float(power.max()))
            spectrum = power / np.float32(level) if level > 0 else None
        self._spectra.append(spectrum)
        self._tail = row.samples[len(row.samples) - len(self._tail) :]
        self._count, self._end = self._count + 1, row.index + 1

    def process(self, row: Row) -> Detection | None:
        self.add(row)
        due = (n for n in WINDOWS if n <= len(self._spectra) and self._count % (n // 2) == 0)
        return next(filter(None, (self._look(n, moving=True) for n in due)), None)

    def finish(self) -> Detection | None:
        """Use every row. Failing that, take a line that has not had time to move, if it fades."""
        rows = len(self._spectra)
        return self._look(rows, moving=True) or self._look(min(rows, 64), moving=False)

    def _look(self, rows: int, moving: bool) -> Detection | None:
        spectra = list(self._spectra)[len(self._spectra) - rows :]
        heard = np.array([each is not None for each in spectra], bool)
        if heard.sum() < max(_FEWEST_ROWS, rows // 8):
            return None
        found: list[tuple[float, Detection]] = []
        for first in range(0, max(len(self._bins) - rows, 1), _SLAB):
            slab = slice(first, first + _SLAB + rows + REACH)
            cells = np.ones((rows, len(self._bins[slab])), np.float32)
            cells[heard] = [each[slab] for each in spectra if each is not None]
            found += self._look_in(cells, heard, int(self._bins[first]), moving)
        return max(found, key=lambda each: each[0])[1] if found else None

    def _look_in(
        self, cells: Power, heard: Mask, first_bin: int, moving: bool
    ) -> list[tuple[float, Detection]]:
        layout, count = self._layout, int(heard.sum())
        steady = _flatten(cells, heard, self._frames)
        hz = (first_bin + np.arange(cells.shape[1])) * layout.bin_hz
        # A ground wave and an own transmitter's leakage both sit at zero shift.
        barred = np.abs(hz) <= self._guard_hz + (0 if moving else 4 * layout.bin_hz) - 1e-9
        if moving:
            lit = steady > 1 + 4.5 * 1.25 / math.sqrt(count * self._frames) + 6 / (count * self._frames)
            barred |= np.convolve(lit, np.ones(3), "same") > 0
        # A ceiling keeps one bright moment from making a detection.
        excess = (np.minimum(cells, 1 + 6 / math.sqrt(self._frames)) - 1) * ~barred
        thresholds = self._thresholds(len(cells), count)
        for _ in range(_ATTEMPTS):
            best = self._best_bent(excess, thresholds, moving)
            if best is None:
                break
            self.alarms += 1
            streak = sharpened(cells, best, moving)
            contrasts = contrast(cells, streak, self._frames)[heard]
            doppler_hz = (first_bin + streak.middle) * layout.bin_hz
            slack_hz = abs(streak.slope) * len(cells) / 2 * layout.bin_hz * moving
            within = layout.search_hz[0] - slack_hz <= doppler_hz <= layout.search_hz[1] + slack_hz
            clear = moving or (
                abs(doppler_hz) > self._guard_hz + layout.limb_hz
                and fades(cells[heard], streak, self._frames)
            )
            if within and clear and lasts(contrasts):
                ridge = float(np.quantile(straightened(cells, streak)[:, REACH], 0.8))
                spurs = (steady > 4 * ridge) & (
                    np.abs(hz - doppler_hz) < (REACH + len(cells)) * layout.bin_hz
                )
                return [
                    (
                        float(contrasts.sum()),
                        self._detection(streak, doppler_hz, len(cells), contrasts, hz[spurs].tolist()),
                    )
                ]
            columns = np.rint(best.bins(len(cells))).astype(int)[:, None] + np.arange(
                -int(best.width) - 2, int(best.width) + 3
            )
            np.put_along_axis(excess, np.clip(columns, 0, cells.shape[1] - 1), 0, axis=1)
        return []

    def _detection(
        self, streak: Streak, doppler_hz: float, rows: int, contrasts: Array, spurs_hz: list[float]
    ) -> Detection:
        layout = self._layout
        # A row's frames begin half a frame before it does.
        time_s = (self._end - rows / 2) * layout.row_s - layout.frame / 4 / layout.rate_hz
        return Detection(
            range(self._end - rows, self._end),
            time_s,
            doppler_hz,
            streak.slope * layout.bin_hz / layout.row_s,
            streak.width * layout.bin_hz,
            float(contrasts.mean()),
            tuple(spurs_hz),
        )

    def _bends(self, rows: int) -> list[float]:
        """Curvatures to try, in bins per row squared, so that none is more than a bin off at the ends."""
        layout = self._layout
        most = HOUR_ANGLE_RATE_RAD_S * MAX_DRIFT_PER_S * layout.carrier_hz * layout.row_s**2 / layout.bin_hz
        return [0.0] if most * rows**2 / 8 < 1.0 else [0.0, -most * 2 / 3, most * 2 / 3]

    def _best_bent(self, excess: Power, thresholds: list[float], moving: bool) -> Streak | None:
        found = []
        for bend in self._bends(len(excess)):
            shifts = np.rint(Streak(0, 0, 0, bend).bins(len(excess))).astype(int)
            unbent = (
                np.array([np.roll(row, -shift) for row, shift in zip(excess, shifts, strict=True)])
                if bend
                else excess
            )
            if best := best_streak(unbent, thresholds, moving):
                found.append((best[1], replace(best[0], bend=bend)))
        return max(found, key=lambda each: each[0])[1] if found else None

    def _thresholds(self, rows: int, heard: int) -> list[float]:
        """For each width, the summed excess that noise passes no more often than the stated rate."""
        chance = self._false_alarms_per_hour * rows / 2 * self._layout.row_s / 3600 / len(WINDOWS)
        paths = len(self._bins) * (2 * rows + 1) * len(WIDTHS) * len(self._bends(rows))
        thresholds = []
        for width in WIDTHS:
            alike = 1 + (0.89 * (width - 1) + 0.06 * max(width - 2, 0)) / width
            shape = heard * width * self._frames / alike
            thresholds.append(
                heard * width * (float(gammainccinv(shape, min(chance / paths, 0.5))) / shape - 1)
            )
        return thresholds


def _flatten(cells: Power, heard: Mask, frames: float) -> Power:
    """Scale the noise to 1 at every frequency, in place, and return what each bin holds most of the time."""
    rows = cells[heard]
    group = -(-len(rows) // 16)
    means = rows[: len(rows) // group * group].reshape(-1, group, rows.shape[1]).mean(axis=1)
    ranked = np.sort(means.T, axis=1)
    steady = (ranked[:, (len(means) - 1) // 2] + ranked[:, len(means) // 2]) / 2
    blocks = np.array_split(np.arange(len(steady)), max(len(steady) // _FLOOR_BINS, 1))
    middles = [np.sort(steady[block[0] : block[-1] + 1])[len(block) // 2] for block in blocks]
    floor = np.interp(np.arange(len(steady)), [block.mean() for block in blocks], middles).astype(np.float32)
    floor = np.maximum(floor, 1e-6)
    steady /= floor
    rows /= floor * (1 + 1 / (3 * group * frames - 1))  # from the median of a gamma distribution to its mean
    cells[heard] = rows
    return np.asarray(steady)
