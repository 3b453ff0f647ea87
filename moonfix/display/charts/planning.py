"""A plan's charts: the windows, the Moon's path across the sky, and the error against listening time."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from moonfix.pipeline.planning import Plan, Window

from ..terminal.plan_words import duration
from ..terminal.words import length
from .style import BLUE, GREY, ORANGE, blank, chart, label_times, legend, utc

_POINTS, _MOST_MARKS = 1500, 7


@chart
def windows_chart(plan: Plan) -> Figure:
    figure, link = blank(3.2), plan.link
    axes, seconds = figure.subplots(), np.linspace(0, link.duration_s, _POINTS)
    path, times = link.path(seconds, plan.rx), utc(link.start, seconds)
    axes.plot(times, path.down.elevation_deg, color=BLUE, lw=1, label="here")
    if link.tx:
        axes.plot(times, path.up.elevation_deg, color=GREY, lw=0.7, ls="--", label="at the transmitter")
    for each in plan.windows:
        first, last = utc(each.start, np.array([0.0, each.end - each.start]))
        best = each is plan.best
        axes.axvspan(first, last, color=ORANGE if best else BLUE, alpha=0.2, lw=0, label="best window" * best)
    axes.set(xlim=(times[0], times[-1]), ylim=(0, 90), ylabel="The Moon’s elevation, °")
    label_times(axes.xaxis)
    legend(figure, axes)
    return figure


@chart
def sky_chart(plan: Plan, window: Window) -> Figure:
    figure, link = blank(3.2), plan.link
    axes, seconds = figure.subplots(), np.linspace(window.start - link.start, window.end - link.start, 200)
    leg = link.path(seconds, plan.rx).down
    azimuth_deg = np.unwrap(leg.azimuth_deg, period=360)
    axes.plot(azimuth_deg, leg.elevation_deg, color=ORANGE)
    for k in np.linspace(0, len(seconds) - 1, min(math.ceil(np.ptp(seconds) / 3600) + 1, _MOST_MARKS)).astype(
        int
    ):
        at = (azimuth_deg[k], leg.elevation_deg[k])
        axes.plot(*at, "o", color=ORANGE, ms=4)
        said = f"{(link.start + float(seconds[k])).to_datetime():%H:%M}"
        axes.annotate(said, at, (0, 6), textcoords="offset points", ha="center", size=8.5)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda deg, _: f"{deg % 360:g}°"))
    axes.margins(x=0.08)
    axes.set(xlabel="Azimuth", ylabel="Elevation, °", ylim=(0, leg.elevation_deg.max() + 10))
    return figure


@chart
def growth_chart(plan: Plan) -> Figure:
    figure = blank(3.2)
    axes, fixes = figure.subplots(), [each for each in plan.by_listening_time if each.ellipse]
    times_s = [each.listened_s for each in fixes]
    axes_m = [each.ellipse.semi_major_m for each in fixes if each.ellipse]
    axes.loglog(times_s, axes_m, "o-", color=ORANGE, label="95 % ellipse, half its length")
    axes.loglog(times_s, np.array([each.noise_rms_m for each in fixes]), ".--", color=BLUE, label="noise RMS")
    ticks_s = times_s[:-2:2] + times_s[-1:]
    axes.set_xticks(ticks_s, map(duration, ticks_s))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda metres, _: length(metres).replace(".0 ", " ")))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("Listening time")
    legend(figure, axes)
    return figure
