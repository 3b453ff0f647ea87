"""The drift of a line that is measured by its phase, from the shifts of its neighbours in time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moonfix.model.outliers import MAD_TO_SIGMA

from ..types import RawObservable
from .smoothing import smooth

_CUBIC_S = 600.0  # a cubic follows the Moon's shift for this long, to 3 µHz at 1296 MHz
_FEWEST_ROWS = 4
_SCATTERED = 2.0  # times the sigmas: chance seldom gives this in a dozen rows


def with_drifts(rows: Sequence[RawObservable]) -> list[RawObservable]:
    """The rows, each with the slope of a curve that bends only as much as their shifts demand."""
    if len(rows) < _FEWEST_ROWS:
        return list(rows)
    times_s, shifts_hz, sigmas_hz = np.array([(row.time_s, row.doppler_hz, row.sigma_hz) for row in rows]).T
    parts = min(math.ceil(np.ptp(times_s) / _CUBIC_S), len(rows) // _FEWEST_ROWS)
    rates: list[list[float]] = []
    for part in np.array_split(np.arange(len(rows)), parts):
        at_s = times_s[part]
        degree = 3 if len(part) > _FEWEST_ROWS and np.ptp(at_s) > _CUBIC_S / 4 else 2
        # The smoother's tests for bends work on what a straight line leaves, whatever its size.
        line = np.polyfit(at_s - at_s[0], shifts_hz[part], 1)
        left_hz = shifts_hz[part] - np.polyval(line, at_s - at_s[0])
        slopes, sigmas = smooth(at_s, left_hz, sigmas_hz[part], (at_s[0], at_s[-1]), degree).rate(at_s)
        rates += np.column_stack([slopes + line[0], sigmas]).tolist()
    return [
        replace(row, rate_hz_s=rate, rate_sigma_hz_s=sigma)
        for row, (rate, sigma) in zip(rows, rates, strict=True)
    ]


def with_scatter(rows: Sequence[RawObservable]) -> list[RawObservable]:
    """A line that fades or wobbles scatters far more than noise explains, and its sigmas must say so."""
    if len(rows) <= _FEWEST_ROWS:
        return list(rows)
    times_s, shifts_hz, sigmas_hz = np.array([(row.time_s, row.doppler_hz, row.sigma_hz) for row in rows]).T
    fours = np.lib.stride_tricks.sliding_window_view(np.arange(len(rows)), 4)
    # Third divided differences, which are zero on any parabola.
    weights = 1 / (times_s[fours][:, :, None] - times_s[fours][:, None, :] + np.eye(4)).prod(axis=2)
    jumps_hz = np.abs((weights * shifts_hz[fours]).sum(axis=1)) / np.linalg.norm(weights, axis=1)
    scatter_hz = MAD_TO_SIGMA * float(np.median(jumps_hz))
    if scatter_hz < _SCATTERED * float(np.median(sigmas_hz)):
        return list(rows)
    return [replace(row, sigma_hz=math.hypot(row.sigma_hz, scatter_hz)) for row in rows]
