"""Where the fix is: on the whole Earth, and close to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moonfix.formats.exports import to_geojson
from moonfix.model import Site, Sky
from moonfix.model.motion import NAUTICAL_MILE_M
from moonfix.solver import Ellipse, Fix
from moonfix.solver.position import STILL_POSSIBLE

from ..terminal.words import AS_LIKELY
from .style import BLUE, GREEN, GREY, INK, ORANGE, blank, chart, legend

FURTHEST_SHOWN_M = 2000e3  # a flat view says nothing true of a place further off
_FIX: dict[str, Any] = {"marker": "o", "color": ORANGE, "mec": "white", "ms": 6.5, "ls": "", "zorder": 5}
_FAR_END: dict[str, Any] = {"marker": "^", "color": BLUE, "ms": 12, "ls": "", "mec": "white"}


@chart
def world_map(fix: Fix, far_sites: Sequence[Site], far_name: str) -> Figure:
    """The grid is that of the Maidenhead fields, whose letters run along the top and the right."""
    assert fix.site is not None and fix.time is not None
    figure = blank(3.4)
    axes = figure.subplots()
    _moonlit(axes, Sky.at(fix.time, np.zeros(1)))
    outline = to_geojson(fix)["features"][1]["geometry"]
    for (ring,) in [outline["coordinates"]] if outline["type"] == "Polygon" else outline["coordinates"]:
        axes.fill(*zip(*ring, strict=True), color=ORANGE, alpha=0.25, lw=0)
    _mark(axes, far_sites, far_name, _FAR_END)
    others = [each.site for each in fix.alternatives if each.probability > STILL_POSSIBLE]
    if any(each.probability > AS_LIKELY for each in fix.alternatives):
        _mark(axes, [fix.site, *others], "possible places", _FIX)
        others = []
    else:
        _mark(axes, [fix.site], "fix", _FIX)
    _mark(axes, others, "other solution", _FIX | {"mfc": "white", "mec": ORANGE, "mew": 1.4, "ms": 6})
    axes.axhline(0, color=GREY, lw=0.6)
    axes.set(xlim=(-180, 180), ylim=(-90, 90), aspect=1.15)
    axes.set_xticks(range(-180, 181, 60), ["180°", "120° W", "60° W", "0°", "60° E", "120° E", "180°"])
    axes.set_yticks(range(-60, 61, 30), ["60° S", "30° S", "0°", "30° N", "60° N"])
    axes.set_xticks(range(-180, 181, 20), minor=True)
    axes.set_yticks(range(-90, 91, 10), minor=True)
    axes.grid(which="both", color=GREY, alpha=0.2, lw=0.5)
    axes.tick_params(which="both", length=0)
    axes.spines[:].set_visible(True)
    for k in range(18):
        axes.text(20 * k - 170, 93, chr(65 + k), ha="center", va="bottom", size=7.5, color=GREY)
        axes.text(187, 10 * k - 85.5, chr(65 + k), ha="center", va="center", size=7.5, color=GREY)
    legend(figure, axes, 4 - bool(others and far_sites) * 2)
    return figure


def _moonlit(axes: Axes, sky: Sky) -> None:
    declination, hour_angle = float(sky.declination_rad[0]), float(sky.greenwich_hour_angle_rad[0])
    longitude_deg = np.linspace(-180, 180, 361)
    slope = math.tan(declination) or 1e-9
    horizon_deg = np.degrees(np.arctan(-np.cos(np.radians(longitude_deg) + hour_angle) / slope))
    axes.fill_between(longitude_deg, horizon_deg, -math.copysign(90, slope), color=INK, alpha=0.09, lw=0)
    below = Site(math.degrees(declination), -math.degrees(hour_angle))
    _mark(
        axes, [below], "Moon overhead", {"marker": "o", "color": "#f2cf5b", "mec": GREY, "mew": 0.6, "ls": ""}
    )


def _mark(axes: Axes, sites: Sequence[Site], label: str, look: dict[str, Any]) -> None:
    if sites:
        longitudes = [math.remainder(each.longitude_deg, 360) for each in sites]
        axes.plot(longitudes, [each.latitude_deg for each in sites], label=label, clip_on=False, **look)


@chart
def close_map(
    fix: Fix,
    running: Sequence[Site],
    truth: Site | None,
    truth_name: str = "true place",
    sailed: Sequence[Site] = (),
    earlier: Sequence[Fix] = (),
) -> Figure:
    """In the plane that touches the Earth at the fix, north up."""
    site, ellipse, noise_m2 = fix.site, fix.ellipse, fix.noise_covariance_east_north_m2
    assert site is not None and ellipse is not None and noise_m2 is not None
    figure = blank(3.9)
    axes = figure.subplots()
    reach_m = max(1.5 * ellipse.semi_major_m, 1.2 * site.distance_to_m(truth) if truth else 0.0, 1.0)
    reach_m = max([reach_m, *(1.15 * site.distance_to_m(each) for each in sailed)])
    if truth and site.distance_to_m(truth) > FURTHEST_SHOWN_M:
        truth, reach_m = None, 1.5 * ellipse.semi_major_m
    unit_m, unit = (NAUTICAL_MILE_M, "nmi") if sailed else (1000.0, "km") if reach_m > 1500 else (1.0, "m")
    if sailed:
        axes.plot(
            *np.transpose([site.offset_to_m(each) / unit_m for each in sailed]),
            color=INK,
            lw=1.2,
            label="track",
        )
    for each in earlier:
        if each.site and each.ellipse and each.ellipse.semi_major_m < 2 * reach_m:
            _ellipse(
                axes,
                each.ellipse,
                unit_m,
                tuple(site.offset_to_m(each.site) / unit_m),
                fc="none",
                ec=(BLUE, 0.4),
                lw=0.6,
            )
    _ellipse(axes, ellipse, unit_m, fc=(ORANGE, 0.13), ec=ORANGE, lw=1.2, label="95 % ellipse")
    _ellipse(axes, Ellipse.of(noise_m2), unit_m, fc="none", ec=INK, lw=0.7, ls="--", label="noise alone")
    # A solution in the other hemisphere would fall on this plane too, and in the wrong place.
    path = [site.offset_to_m(each) / unit_m for each in running if site.distance_to_m(each) < 20 * reach_m]
    if path:
        axes.plot(
            *np.transpose(path), ".-", color=BLUE, lw=0.5, ms=2.5, alpha=0.5, zorder=0.9, label="running fix"
        )
    axes.plot(0, 0, label="fix", **_FIX)
    if truth:
        east, north = site.offset_to_m(truth) / unit_m
        axes.plot(east, north, "+", color=GREEN, ms=10, mew=1.6, zorder=6, label=truth_name)
    reach = reach_m / unit_m
    axes.set(xlim=(-1.25 * reach, 1.25 * reach), ylim=(-reach, reach), aspect=1)
    axes.set(xlabel=f"East, {unit}", ylabel=f"North, {unit}")
    axes.locator_params(nbins=6)  # labels of five digits would touch
    bar_m = unit_m * round_length_m(0.6 * reach)
    # In the lower corner that the ellipse leaves free.
    middle = (0.82 if ellipse.azimuth_deg < 90 else -0.82) * reach
    ends = middle + np.array([-0.5, 0.5]) * bar_m / unit_m
    axes.plot(ends, [-0.9 * reach] * 2, color=INK, lw=2.5, solid_capstyle="butt")
    axes.text(middle, -0.85 * reach, f"{bar_m / unit_m:g} {unit}", ha="center", va="bottom")
    legend(figure, axes)
    return figure


def _ellipse(
    axes: Axes, ellipse: Ellipse, unit_m: float, at: tuple[float, ...] = (0, 0), **look: Any
) -> None:
    width, height = 2 * ellipse.semi_minor_m / unit_m, 2 * ellipse.semi_major_m / unit_m
    axes.add_patch(patches.Ellipse((at[0], at[1]), width, height, angle=-ellipse.azimuth_deg, **look))


def round_length_m(most_m: float) -> float:
    """The longest of 1, 2, 5, 10... that is no more than `most_m`."""
    decade = 10.0 ** math.floor(math.log10(most_m))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= most_m)
