"""Measurements against time, beside the model where there is one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from moonfix.model import Array
from moonfix.pipeline.checking.results import Strength

from .style import BLUE, GREY, INK, ORANGE, Times, blank, chart, label_times, legend, utc

MAX_VECTOR_POINTS = 400  # more are drawn as a picture, whose size does not grow with their number
LONG_PAUSE, MAX_NIGHTS = np.timedelta64(6, "h"), 4
GAP_STEPS = 20  # the model is not drawn across a pause this many times the usual step


@dataclass(frozen=True, slots=True)
class Curve:
    """One quantity, track after track. NaN stands for a value that is not known."""

    times: Times
    measured: Array
    sigma: Array
    model: Array
    used: NDArray[np.bool_]


@chart
def against_model(curve: Curve, name: str, unit: str, least_span: float = 0.0) -> Figure:
    """With the residuals below. Without a model, the measurements alone."""
    modelled = bool(np.isfinite(curve.model).any())
    figure = blank(4.0 if modelled else 3.2)
    spans = nights(curve.times)
    grid = figure.subplots(
        1 + modelled,
        len(spans),
        sharex="col",
        sharey="row",
        squeeze=False,
        height_ratios=[3, 2][: 1 + modelled],
    )
    for column, (first, last) in zip(grid.T, spans, strict=True):
        _points(column[0], curve, curve.measured)
        if modelled:
            _model(column[0], curve)
            _residuals(column[1], curve, unit)
        _show_night(column[-1], first, last, narrow=len(spans) > 1)
        for axes in column:
            axes.label_outer()
    upper = grid[0, 0]
    upper.set_ylabel(f"{name}, {unit}")
    low, high = upper.get_ylim()
    if high - low < least_span:
        upper.set_ylim((low + high - least_span) / 2, (low + high + least_span) / 2)
    if modelled:
        legend(figure, upper)
        figure.align_ylabels()
    return figure


def nights(times: Times) -> list[tuple[np.datetime64, np.datetime64]]:
    """The first and last time of each night, if there are few enough to stand side by side."""
    times = np.sort(times)
    parts = np.split(times, np.flatnonzero(np.diff(times) > LONG_PAUSE) + 1)
    return [(part[0], part[-1]) for part in (parts if len(parts) <= MAX_NIGHTS else [times])]


def _model(axes: Axes, curve: Curve) -> None:
    steps = np.diff(curve.times).astype(float)
    usual = np.median(steps) if steps.size else 0.0
    breaks = np.flatnonzero((steps < 0) | (steps > GAP_STEPS * usual)) + 1
    times = np.insert(curve.times, breaks, curve.times[breaks])
    axes.plot(times, np.insert(curve.model, breaks, np.nan), color=INK, lw=0.8, label="model")


def _residuals(axes: Axes, curve: Curve, unit: str) -> None:
    left = curve.measured - curve.model
    known = np.abs(left[curve.used & np.isfinite(left)])
    reach = 1.25 * float(np.percentile(known, 99.5)) if known.size else 1.0
    stated = curve.sigma[np.isfinite(curve.sigma)]
    reach = max(reach, 2.5 * float(np.median(stated)) if stated.size else 0.0, 1e-9)
    scale, prefix = (1e6, "µ") if reach < 5e-4 else (1e3, "m") if reach < 0.5 else (1.0, "")
    if len(left) <= MAX_VECTOR_POINTS:
        low, high = (left - curve.sigma) * scale, (left + curve.sigma) * scale
        axes.vlines(curve.times, low, high, color=BLUE, alpha=0.35, lw=0.8)
    # What is off the scale sits at its edge, so that one wild point does not flatten the rest.
    _points(axes, curve, left.clip(-reach, reach) * scale)
    axes.axhline(0, color=GREY, lw=0.6)
    axes.set(ylabel=f"Residual, {prefix}{unit}", ylim=(-1.08 * reach * scale, 1.08 * reach * scale))


def _points(axes: Axes, curve: Curve, values: Array) -> None:
    many, used = len(values) > MAX_VECTOR_POINTS, curve.used
    size = 1.5 if many else 3.5 if len(values) > 60 else 6
    axes.plot(
        curve.times[used], values[used], ".", color=BLUE, ms=size, mew=0.4, rasterized=many, label="measured"
    )
    if not used.all():
        axes.plot(
            curve.times[~used], values[~used], "x", color=ORANGE, ms=4, rasterized=many, label="left out"
        )


@chart
def strength_chart(strengths: Sequence[Strength]) -> Figure:
    figure, first = blank(4.0), strengths[0].time
    times = utc(first, np.array([each.time - first for each in strengths]))
    snr_db, sigma_db, expected_db, elevation_deg = np.array(
        [(each.snr_db, each.sigma_db, each.expected_snr_db, each.elevation_deg) for each in strengths], float
    ).T
    spans = nights(times)
    grid = figure.subplots(2, len(spans), sharex="col", sharey="row", squeeze=False, height_ratios=[3, 1.3])
    for (upper, lower), span in zip(grid.T, spans, strict=True):
        upper.errorbar(times, snr_db, sigma_db, fmt="o", color=BLUE, ms=4, lw=0.8, label="measured")
        if np.isfinite(expected_db).any():
            upper.plot(times, expected_db, "_--", color=ORANGE, label="expected of this station")
        lower.plot(times, elevation_deg, ".", color=GREY)
        _show_night(lower, *span, narrow=len(spans) > 1)
    low, high = grid[0, 0].get_ylim()
    grid[0, 0].set(ylabel="SNR, dB", ylim=(low - 3, high + 3))
    grid[1, 0].set_ylabel("Moon, °")
    legend(figure, grid[0, 0])
    return figure


def _show_night(axes: Axes, first: Any, last: Any, narrow: bool) -> None:
    margin = max((last - first) // 30, np.timedelta64(5, "s"))
    axes.set_xlim(first - margin, last + margin)
    label_times(axes.xaxis, narrow)
