"""A fix in words."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import NamedTuple

from moonfix.formats.text import printable
from moonfix.model import Site
from moonfix.model.motion import NAUTICAL_MILE_M
from moonfix.pipeline.results import is_plain_fact
from moonfix.solver import Ellipse, Fix
from moonfix.solver.advice import next_step
from moonfix.solver.fix import Night
from moonfix.solver.messages import FREE_RUNNING, OFFSET_SHOWN
from moonfix.solver.position import STILL_POSSIBLE

CONTINENTAL_M = 1000e3  # half the length of an ellipse that places nobody
AS_LIKELY = 0.2  # another solution with this probability is shown as an equal


class Unsettled(NamedTuple):
    heading: str
    sentence: str


def unsettled(fix: Fix) -> Unsettled | None:
    """What to show instead, where the fix has a place that must not be given as the answer."""
    if fix.ellipse and fix.ellipse.semi_major_m > CONTINENTAL_M:
        return Unsettled(
            "No position", "The ellipse is thousands of kilometres long, so its centre means little."
        )
    if fix.doubt:
        return Unsettled("Not settled", fix.doubt)
    if any(each.probability > AS_LIKELY for each in fix.alternatives):
        return Unsettled("Two places", "They fit the measurements about equally well.")
    if fix.status == "ambiguous":
        return Unsettled("Not settled", "Another place fits the measurements too.")
    return None


def say(line: str) -> None:
    """On standard error, which leaves standard output to the result."""
    print(printable(line), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        label = "" if is_plain_fact(warning) else "warning: "
        say(label + warning)


def length(metres: float, at_sea: bool = False) -> str:
    if at_sea:
        decimals = 0 if metres >= 18_430 else 1 if metres >= 1843 else 2  # two figures, once rounded
        return f"{metres / NAUTICAL_MILE_M:.{decimals}f} nmi"
    if metres < 999.5:
        return f"{metres:.{0 if metres >= 9.95 else 1}f} m"
    return f"{metres / 1000:.{0 if metres >= 9950 else 1}f} km"


def place(site: Site, ellipse: Ellipse | None = None) -> str:
    """The last decimal is at most a tenth of the ellipse's width. A ship's is in degrees and minutes."""
    angles = (
        (abs(site.latitude_deg), "NS"[site.latitude_deg < 0]),
        (abs(site.longitude_deg), "EW"[site.longitude_deg < 0]),
    )
    width_m = max(ellipse.semi_minor_m, 1.0) if ellipse else 1.0
    if site.motion is None:
        decimals = min(max(math.ceil(math.log10(10 * 111e3 / width_m)), 1), 5)
        return "  ".join(f"{angle:.{decimals}f}° {side}" for angle, side in angles)
    decimals = min(max(math.ceil(math.log10(10 * NAUTICAL_MILE_M / width_m)), 0), 2)
    parts = ((*divmod(round(60 * angle, decimals), 60), side) for angle, side in angles)
    return "  ".join(
        f"{degrees:.0f}° {minutes:0{decimals + 2 + bool(decimals)}.{decimals}f}′ {side}"
        for degrees, minutes, side in parts
    )


def axes(ellipse: Ellipse, site: Site | None = None) -> str:
    at_sea = bool(site and site.motion)
    return f"±{length(ellipse.semi_major_m, at_sea)} by ±{length(ellipse.semi_minor_m, at_sea)}"


def table(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<14}{value}" for label, value in rows)


def fix_rows(fix: Fix) -> list[tuple[str, str]]:
    if fix.site is None or fix.ellipse is None:
        return [("No fix", printable(fix.reason or ""))]
    rows = [(caveat.heading.upper(), caveat.sentence)] if (caveat := unsettled(fix)) else []
    rows += [
        ("Position", f"{place(fix.site, fix.ellipse)}   {fix.site.locator}"),
        (
            "95 % ellipse",
            f"{axes(fix.ellipse, fix.site)}, long axis {fix.ellipse.azimuth_deg:.0f}° from north",
        ),
    ]
    if tight := fix.ellipse_if_on_frequency:
        rows[-1] = (rows[-1][0], f"{rows[-1][1]}, allowing for an ordinary oscillator")
        proviso = "only if the receiver was exactly on frequency"
        if {OFFSET_SHOWN, FREE_RUNNING} & set(fix.warnings):
            proviso = "another time: the data show that this recording is off frequency"
        rows.append(("If locked", f"{axes(tight)}, {proviso}"))
    if fix.miss_m is not None:
        rows.append(
            (
                "From --rx",
                f"{length(fix.miss_m)}, {'inside' if fix.inside_ellipse else 'OUTSIDE'} the ellipse",
            )
        )
    for other in fix.alternatives:
        if other.probability > STILL_POSSIBLE:
            chance = f"{other.probability * 100:.{0 if other.probability > 0.0095 else 1}f} %"
            chance += "" if other.miss_m is None else f"; {length(other.miss_m)} from --rx"
            rows.append(
                (
                    "Or else",
                    f"{place(other.site, fix.ellipse)}   {other.site.locator}, with a chance of {chance}",
                )
            )
    largest = sorted(fix.error_budget_m.items(), key=lambda term: -term[1])[:3]
    assert fix.time is not None
    end = f"{fix.time.to_datetime():%Y-%m-%d %H:%M:%S}"
    return [
        *rows,
        (
            "Largest terms",
            ", ".join(f"{name.replace('_', ' ')} {length(metres)}" for name, metres in largest if metres),
        ),
        ("From", f"{fix.measurements} measurements to {end} UTC, residual {fix.residual_rms_hz:.2g} Hz"),
        *((f"Night {k}", _night(each)) for k, each in enumerate(fix.nights, 1)),
        ("Assumed", "; ".join(fix.assumed)),
        ("Next", next_step(fix) or ""),
    ]


def _night(night: Night) -> str:
    count = f"{night.measurements} of {night.measurements + night.outliers} measurements"
    residual = "" if night.residual_rms_hz is None else f", residual {night.residual_rms_hz:.2g} Hz"
    alone = (
        f"; alone {place(night.site, night.ellipse)} ±{length(night.ellipse.semi_major_m)}"
        if night.site and night.ellipse
        else ""
    )
    return f"{night.start.to_datetime():%Y-%m-%d %H:%M}, {count}{residual}{alone}"
