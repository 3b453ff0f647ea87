"""Blind search: short spectra added up along every path that an echo can take."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, MAX_DRIFT_PER_S, MAX_SHIFT, Array

from ..dsp.cfar import normal_sigmas, normal_threshold
from ..dsp.jit import kernel
from ..types import Power

Index = NDArray[np.intp]
FALSE_ALARMS = 1e-3  # per search for independent trials; they overlap, so the true rate is about a tenth
KNEE_SIGMAS = 4.0  # a cell brighter than this grows only as its logarithm, so that a few cannot make a path
_ABSORBED_CELLS = 20.0
RISING_SHARE = 0.15  # of the fastest fall: the shift rises only with the Moon low and beyond the pole


@dataclass(frozen=True, slots=True)
class Paths:
    """For each frequency at `at_s`, the strongest path through it."""

    at_s: float
    hz: Array
    drift_hz_s: Array
    curve_hz_s2: Array
    sigmas: Array
    threshold: float

    def path_hz(self, k: int, seconds: Array) -> Array:
        later_s = seconds - self.at_s
        return np.asarray(self.hz[k] + later_s * (self.drift_hz_s[k] + later_s * self.curve_hz_s2[k] / 2))


@dataclass(frozen=True, slots=True)
class Waterfall:
    """A normalised spectrogram. Noise cells have mean 0, variance 1 and the skew of a gamma of `shape`."""

    cells: Power
    low_hz: float
    cell_hz: float
    shape: float

    @classmethod
    def of(
        cls, power: Power, low_hz: float, bin_hz: float, width_hz: float, bins_per_value: float
    ) -> Waterfall:
        """Sum bins into cells. `power` is relative to the noise; `bins_per_value` is its oversampling."""
        half = max(round(width_hz / bin_hz / 2), 1)
        cells = power[:, : power.shape[1] // half * half]
        cells = sum(cells[:, k::half] for k in range(1, half)) + cells[:, ::half]
        low_hz, bins = low_hz + (half - 1) / 2 * bin_hz, half
        if width_hz > 1.5 * bin_hz:
            cells, low_hz, bins = cells[:, 1:] + cells[:, :-1], low_hz + half / 2 * bin_hz, 2 * half
        apart = np.arange(bins)
        variance = float(np.sum(np.sinc((apart[:, None] - apart) / bins_per_value) ** 2))
        cells = (cells - np.float32(bins)) / np.float32(math.sqrt(variance))
        bright = cells > KNEE_SIGMAS
        cells[bright] = KNEE_SIGMAS + np.log1p(cells[bright] - KNEE_SIGMAS)
        return cls(cells, low_hz, half * bin_hz, bins**2 / variance)

    def sigmas(self, sums: Array, count: int) -> Array:
        """Convert sums of `count` cells to Gaussian-equivalent sigmas."""
        shape = self.shape * count
        return normal_sigmas(np.maximum(1 + sums / math.sqrt(count * shape), 0.0), shape)

    def along(self, rows: Index, hz: Array) -> Array:
        """Return each row's cell at its frequency in `hz`, or 0 outside the band."""
        columns = np.rint((hz - self.low_hz) / self.cell_hz).astype(int)
        inside = (columns >= 0) & (columns < self.cells.shape[1])
        return np.asarray(self.cells[rows, columns * inside] * inside)

    def search(
        self,
        rows: Index,
        seconds: Array,
        offset_hz: Array,
        window_hz: tuple[float, float],
        carrier_hz: float,
        at_s: float | None = None,
    ) -> Paths:
        """Search the Doppler paths that lie in the window at `at_s`. They are received `offset_hz` higher.

        `rows`, `seconds` and `offset_hz` are (groups, adjacent rows). Each group is summed for a few drifts;
        those sums are shared by all the paths, which saves a factor of about the group's size.
        """
        cell_hz, middles_s = self.cell_hz, seconds.mean(axis=1)
        at_s = float(middles_s.mean()) if at_s is None else at_s
        within_s, later_s = seconds - middles_s[:, None], middles_s - at_s
        reach_s, fastest = float(np.abs(seconds - at_s).max()), MAX_DRIFT_PER_S * carrier_hz
        coarse = _trials(-fastest, RISING_SHARE * fastest, cell_hz / max(np.abs(within_s).max(), 1.0))
        drifts = _trials(-fastest, RISING_SHARE * fastest, cell_hz / max(reach_s, 1.0))
        sharpest = MAX_SHIFT * carrier_hz * HOUR_ANGLE_RATE_RAD_S**2
        curves = _trials(-sharpest, sharpest, 2 * cell_hz / max(reach_s, 1.0) ** 2)
        drift, curve = (each.ravel() for each in np.meshgrid(drifts, curves))

        sway_hz = fastest * reach_s + 2 * cell_hz
        lowest_hz = self.low_hz - offset_hz.max()
        highest_hz = self.low_hz + cell_hz * self.cells.shape[1] - offset_hz.min()
        low_hz, high_hz = max(window_hz[0], lowest_hz), min(window_hz[1], highest_hz)
        first_hz, last_hz = max(low_hz - sway_hz, lowest_hz), min(high_hz + sway_hz, highest_hz)
        width = max(int((high_hz - low_hz) / cell_hz), 0) + 1

        columns = (first_hz - self.low_hz + offset_hz + coarse[:, None, None] * within_s) / cell_hz
        sums = sums_along(
            self.cells,
            np.tile(rows, (len(coarse), 1)),
            columns,
            max(int((last_hz - first_hz) / cell_hz), 0) + 2,
        )
        nearest = np.abs(drift[:, None] - coarse).argmin(axis=1)
        columns = (low_hz - first_hz + later_s * (drift[:, None] + later_s * curve[:, None] / 2)) / cell_hz
        best, which = strongest(sums, nearest[:, None] * len(rows) + np.arange(len(rows)), columns, width)
        hz, needed = low_hz + cell_hz * np.arange(width), threshold(width * len(drift))
        return Paths(at_s, hz, drift[which], curve[which], self.sigmas(best, rows.size), needed)


def sums_along(cells: Power, rows: Index, columns: Array, width: int) -> Power:
    """For each trial, sum its rows, each shifted to its own first column. Cells out of range add nothing."""
    sums = np.zeros((len(rows), width), np.float32)
    _add_all(cells, np.ascontiguousarray(rows), _whole(columns).reshape(rows.shape), sums)
    return sums


def strongest(cells: Power, rows: Index, columns: Array, width: int) -> tuple[Power, Index]:
    """Like `sums_along`, but return only the best sum in each column, and the trial that gave it."""
    best, which = np.full(width, -np.inf, np.float32), np.zeros(width, np.intp)
    _keep_best(cells, np.ascontiguousarray(rows), _whole(columns), best, which)
    return best, which


def distinct(offsets_hz: Array, seconds: Array, cell_hz: float) -> Iterator[int]:
    """Yield the rows of `offsets_hz` that differ from all earlier ones by more than a search can absorb."""
    basis = np.linalg.qr(np.vander(seconds.ravel() - seconds.mean(), min(2, seconds.size)))[0]
    offsets_hz = offsets_hz.reshape(len(offsets_hz), -1)
    smooth = offsets_hz @ basis
    marks = np.hstack([offsets_hz - smooth @ basis.T, smooth / _ABSORBED_CELLS]) / math.sqrt(seconds.size)
    kept: list[int] = []
    for k, mark in enumerate(marks):
        if not kept or np.square(marks[kept] - mark).sum(axis=1).min() > (cell_hz / 2) ** 2:
            kept.append(k)
            yield k


def threshold(trials: int) -> float:
    """Return the threshold, in sigmas, that noise passes with probability FALSE_ALARMS in `trials` trials."""
    return float(normal_threshold(FALSE_ALARMS, trials))


def _trials(low: float, high: float, step: float) -> Array:
    """Return the midpoints of equal parts of the range, none wider than `step`."""
    count = math.ceil((high - low) / step)
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _whole(columns: Array) -> Index:
    return np.ascontiguousarray(np.rint(columns), np.intp)


@kernel
def _add(cells: Power, rows: Index, columns: Index, total: Power) -> None:
    for k in range(len(rows)):
        begin, end = max(-columns[k], 0), min(len(total), cells.shape[1] - columns[k])
        if end > begin:
            source, target = cells[rows[k], begin + columns[k] : end + columns[k]], total[begin:end]
            for n in range(end - begin):
                target[n] += source[n]


@kernel
def _add_all(cells: Power, rows: Index, columns: Index, sums: Power) -> None:
    for trial in range(len(rows)):
        _add(cells, rows[trial], columns[trial], sums[trial])


@kernel
def _keep_best(cells: Power, rows: Index, columns: Index, best: Power, which: Index) -> None:
    total = np.empty_like(best)
    for trial in range(len(rows)):
        total[:] = 0
        _add(cells, rows[trial], columns[trial], total)
        for n in range(len(total)):
            if total[n] > best[n]:
                best[n], which[n] = total[n], trial
