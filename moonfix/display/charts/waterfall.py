"""The waterfall: frequency across, the newest at the top, and the track as a pair of rails."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moonfix.model import Array, Instant, Measurement

from .curves import LONG_PAUSE, MAX_NIGHTS
from .style import blank, chart, label_times, utc

if TYPE_CHECKING:
    from moonfix.receiver import SpectrumLine

ROWS, COLUMNS = 384, 512  # fewer than the picture has, so that no line of one cell is lost in drawing
RAIL_GAP = 0.035  # of the width, at least: a line on the echo itself would hide it
RAIL_COLOUR = "#7fe7ff"


@chart
def waterfall(
    lines: Sequence[SpectrumLine],
    start: Instant,
    span_hz: tuple[float, float],
    measurements: Sequence[Measurement],
    label: str = "Doppler shift, Hz",
) -> Figure:
    """Nights stand one above the other, with the days between them left out."""
    figure, begins_s = blank(3.7), np.array([each.begin_s for each in lines])
    cuts = (np.flatnonzero(np.diff(begins_s) > LONG_PAUSE / np.timedelta64(1, "s")) + 1).tolist()
    nights = [lines[a:b] for a, b in pairwise([0, *cuts, len(lines)])][-MAX_NIGHTS:]
    levels = [levels_db(each, span_hz) for each in nights]
    heard = np.concatenate([each[np.isfinite(each)] for each in levels])
    top_db = float(np.clip(np.percentile(heard, 99.9) if heard.size else 0.0, 12.0, 40.0))
    column = figure.subplots(len(nights), sharex=True, squeeze=False)[::-1, 0]
    for axes, night, level_db in zip(column, nights, levels, strict=True):
        ends = utc(start, np.array([night[0].begin_s, night[-1].end_s]))
        bottom, top = dates.date2num(ends)  # type: ignore[no-untyped-call]
        axes.set_facecolor("#aab2bb")
        image = axes.imshow(
            level_db,
            extent=(*span_hz, bottom, top),
            aspect="auto",
            origin="lower",
            cmap="inferno",
            vmin=0,
            vmax=top_db,
            interpolation="nearest",
        )
        _rails(axes, start, span_hz, measurements)
        axes.set(xlim=span_hz, ylim=(bottom, top))
        axes.grid(visible=False)
        axes.locator_params("x", nbins=4)
        label_times(axes.yaxis, narrow=len(nights) > 1)
    column[0].set_xlabel(label)
    figure.colorbar(image, ax=column, label="dB over the noise", aspect=30, pad=0.02)
    return figure


def _rails(
    axes: Axes, start: Instant, span_hz: tuple[float, float], measurements: Sequence[Measurement]
) -> None:
    for lock in sorted({each.lock for each in measurements}):
        rows = [each for each in measurements if each.lock == lock]
        times = utc(start, np.array([each.time - start for each in rows]))
        spread_hz = float(np.median([each.spread_hz or 0.0 for each in rows]))
        gap_hz = max(RAIL_GAP * (span_hz[1] - span_hz[0]), 1.2 * spread_hz)
        for side in (-1, 1):
            rail_hz = np.array([each.doppler_hz for each in rows]) + side * gap_hz
            axes.plot(rail_hz, times, color=RAIL_COLOUR, linewidth=0.8, marker="." * (len(rows) == 1))


def levels_db(lines: Sequence[SpectrumLine], span_hz: tuple[float, float]) -> Array:
    """An even grid, in which a cell holds the brightest of what it covers, or NaN if nothing was heard."""
    power = np.full((ROWS, COLUMNS), np.nan)
    first_s, step_s = lines[0].begin_s, (lines[-1].end_s - lines[0].begin_s) / ROWS
    edges_hz = np.linspace(*span_hz, COLUMNS + 1)
    for line in lines:
        count = len(line.over_noise)
        at = np.floor((edges_hz - line.low_hz) / (line.high_hz - line.low_hz) * count).astype(int)
        cells = np.maximum.reduceat(np.append(line.over_noise, 0.0), at.clip(0, count))[:-1]
        cells[(at[1:] < 0) | (at[:-1] >= count)] = np.nan
        begin = min(round((line.begin_s - first_s) / step_s), ROWS - 1)
        rows = slice(begin, max(round((line.end_s - first_s) / step_s), begin + 1))
        power[rows] = np.fmax(power[rows], cells)
    return np.asarray(10 * np.log10(np.maximum(power, 1e-3)))
