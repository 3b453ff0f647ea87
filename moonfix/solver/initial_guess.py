"""Starting points for the fit, from the closed form on several stretches of the track."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, Array, Site

from .closed_form import closed_form
from .observations import Observations

_LONGEST_STRETCH_S = 7200.0  # a straight line is a fair summary of no more than this
_DENSE_ROWS, _LONGEST_GAP_S = 12, 1800.0  # a track with fewer rows, or a longer gap, is sparse
CLEAR_OF_EQUATOR_DEG = 8.0  # the two solutions meet within this, so start outside it
_MAX_PARTS, _ROWS_PER_PART = 5, 4


def starting_points(data: Observations) -> list[list[Site]]:
    """Guesses for the north and for the south. Some stretch will be free of outliers."""
    guesses = _from_shift_and_drift(data[data.tuning == np.bincount(data.tuning).argmax()])
    if len(data) < _DENSE_ROWS or np.diff(np.sort(data.seconds)).max() > _LONGEST_GAP_S:
        guesses = [[*each, _from_all_rows(data, side)] for each, side in zip(guesses, (1, -1), strict=True)]
    return [
        [
            data.place(replace(s, latitude_deg=side * max(abs(s.latitude_deg), CLEAR_OF_EQUATOR_DEG)))
            for s in each
        ]
        for each, side in zip(guesses, (1, -1), strict=True)
    ]


def _from_all_rows(data: Observations, side: int) -> Site:
    """Sparse rows have no drift to speak of, but the shift is nearly linear in the place's x and y."""
    pole, quarters = Site(side * 90.0, 0.0), (Site(0.0, 0.0), Site(0.0, 90.0))
    at_pole_hz = data.model_hz(pole)
    design = np.column_stack([*(data.model_hz(each) - at_pole_hz for each in quarters), data.offset_columns])
    x, y = np.linalg.lstsq(design / data.sigma_hz[:, None], (data.doppler_hz - at_pole_hz) / data.sigma_hz)[
        0
    ][:2]
    return Site(side * math.degrees(math.acos(min(math.hypot(x, y), 1.0))), math.degrees(math.atan2(y, x)))


def _from_shift_and_drift(data: Observations) -> list[list[Site]]:
    shift = data.doppler_hz / data.carrier_hz
    stretches = [
        np.arange(len(data)),
        *np.array_split(np.arange(len(data)), min(max(len(data) // _ROWS_PER_PART, 1), _MAX_PARTS)),
    ]
    middles, lines = [], []
    for rows in stretches:
        middle = rows[len(rows) // 2]
        after_s = data.seconds[rows] - data.seconds[middle]
        near = np.abs(after_s) <= max(_LONGEST_STRETCH_S / 2, np.sort(np.abs(after_s))[:2].max())
        middles.append(middle)
        lines.append(_median_line(after_s[near], shift[rows][near]))
    level, drift = np.array(lines).T
    if data.free.any():
        # With the level unknown, the curvature stands in for it: differentiate equation 6 once more.
        bend = _median_line(data.seconds[middles[1:]], drift[1:])[1]
        level = np.concatenate([level, np.full_like(level, -bend / HOUR_ANGLE_RATE_RAD_S**2)])
        drift, middles = np.tile(drift, 2), middles * 2
    sky, far_site = data.sky[np.array(middles)], data.tracks[data.track[0]].far_site
    return [closed_form(sky, level, drift, far_site, side) for side in (1, -1)]


def _median_line(x: Array, y: Array) -> tuple[float, float]:
    """Theil and Sen's line: its value at zero and its slope."""
    run, rise = x[:, None] - x, y[:, None] - y
    slope = float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 0.0
    return float(np.median(y - slope * x)), slope
