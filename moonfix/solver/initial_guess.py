"""Starting points for the fit, from the closed form on several stretches of the track."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .closed_form import closed_form
from .observations import Observations
from .prediction import HOUR_ANGLE_RATE_RAD_S
from .site import Array, Site

_LONGEST_STRETCH_S = 7200.0  # a straight line is a fair summary of no more than this
_CLEAR_OF_EQUATOR_DEG = 8.0  # the two solutions meet within this, so start outside it


def starting_points(data: Observations) -> list[list[Site]]:
    """Guesses for the north and for the south. Some stretch will be free of outliers."""
    data = data[data.tuning == np.bincount(data.tuning).argmax()]
    shift = data.doppler_hz / data.carrier_hz
    stretches = [np.arange(len(data)), *np.array_split(np.arange(len(data)), min(max(len(data) // 4, 1), 5))]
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
    return [
        [
            data.place(replace(site, latitude_deg=side * max(abs(site.latitude_deg), _CLEAR_OF_EQUATOR_DEG)))
            for site in closed_form(sky, level, drift, far_site, side)
        ]
        for side in (1, -1)
    ]


def _median_line(x: Array, y: Array) -> tuple[float, float]:
    """Theil and Sen's line: its value at zero and its slope."""
    run, rise = x[:, None] - x, y[:, None] - y
    slope = float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 0.0
    return float(np.median(y - slope * x)), slope
