"""Whitening a spectrogram: removing the noise floor's shape and the steady lines."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array, Mask

from ..dsp.cfar import mean_over_median
from ..dsp.noise import noise_floor, sort_columns
from ..dsp.spectrogram import skirt_bins
from ..types import Power

FLOOR_BINS = 77  # the noise floor is a median over twice as many bins as an echo can cover
_GROUPS = 16  # of rows; the median of their means is a bin's usual level; by trial
_LEAST_LEVEL = 1e-6  # of the band's median: a floor for an empty stop band
_SPUR_SIGMAS = 5.6  # of a bin's mean over the window; by trial
_SKEW = 6  # allows for a gamma distribution's long tail; by trial
_SHARPNESS = 6  # a spur's excess over that three bins away; by trial
_STEADINESS = 2  # a spur's brightest groups over its usual one; by trial


@dataclass(frozen=True, slots=True)
class Flattened:
    """A spectrogram in which noise reads 1 at every frequency."""

    cells: Power
    without_spurs: Power  # unvarying lines read 1 too
    lit: Mask  # cells that are bright most of the time, whether by a line or by a slow echo
    spurs: Power  # for each bin, the level of an unvarying line, or zero

    def blank(self, path_bins: Array, reach_bins: float) -> None:
        """Set the cells along a path to the noise level. `path_bins` is NaN in rows to leave alone."""
        low, high = np.rint(path_bins - reach_bins), np.rint(path_bins + reach_bins) + 1
        for row in np.flatnonzero((high > 0) & (low < self.cells.shape[1])).tolist():
            part = slice(max(int(low[row]), 0), int(high[row]))
            self.cells[row, part] = self.without_spurs[row, part] = 1


def flattened(spectra: Power, valid: Mask, averages: float, carrier_bins: Array) -> Flattened:
    """Whiten the spectra. `carrier_bins` is the carrier's bin in each row, to align the receiver's spurs."""
    group = -(-int(valid.sum()) // _GROUPS)
    usual, high = _levels(spectra[valid], group)
    to_mean = mean_over_median(group * averages)
    floor = (noise_floor(np.maximum(usual, np.float32(_LEAST_LEVEL)), FLOOR_BINS) * to_mean).astype(
        np.float32
    )
    cells, usual, high = spectra / floor, usual / floor, high / floor
    cells[~valid] = 1

    values = valid.sum() * averages
    threshold = 1 + _SPUR_SIGMAS / math.sqrt(values) + _SKEW / values
    shifts = np.rint(carrier_bins - np.median(carrier_bins)).astype(int)
    without_spurs, lit, spurs = cells, np.zeros(cells.shape, bool), np.zeros(len(usual), np.float32)
    for moving in (False, True) if shifts.any() else (False,):
        if moving:
            usual, high = _levels(rolled(cells, shifts)[valid], group)
        bright = usual * to_mean > threshold
        if not bright.any():
            continue
        sharp = usual - 1 > _SHARPNESS * (np.maximum(np.roll(usual, 3), np.roll(usual, -3)) - 1)
        level = np.ones_like(usual)
        for k in np.flatnonzero(
            bright & sharp & (high < _STEADINESS * usual + _SKEW / (group * averages))
        ).tolist():
            reach = 1 + math.ceil(skirt_bins(float(usual[k])))
            level[max(k - reach, 0) : k + reach + 1] = np.maximum(usual[max(k - reach, 0) : k + reach + 1], 1)
        bright = np.convolve(bright, np.ones(3 + 2 * moving), "same") > 0
        if moving:  # rounding the shifts can move a line by one bin
            level = np.max([np.roll(level, k) for k in (-1, 0, 1)], axis=0)
            level, bright = (rolled(np.tile(each, (len(cells), 1)), -shifts) for each in (level, bright))
        else:
            spurs = level * (level > 1)
        without_spurs, lit = (
            np.minimum(without_spurs, np.where(valid[:, None], cells / level, 1)),
            lit | bright,
        )
    return Flattened(cells, without_spurs, lit, spurs)


def rolled(cells: Power, shifts: np.typing.NDArray[np.int64]) -> Power:
    """Return the cells with each row rolled up by its own number of bins."""
    return np.array([np.roll(row, shift) for row, shift in zip(cells, shifts, strict=True)])


def _levels(rows: Power, group: int) -> tuple[Power, Power]:
    """For each bin, the median and nearly the highest of the means of groups of rows."""
    sums = rows[: len(rows) // group * group].reshape(-1, group, rows.shape[1]).sum(axis=1)
    sort_columns(sums)
    count = len(sums)
    return (sums[(count - 1) // 2] + sums[count // 2]) / (2 * group), sums[count - 1 - count // 8] / group
