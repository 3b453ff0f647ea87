"""Each night by itself: what it adds to a fix, and whether all can be of one place."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from moonfix.model import Track

from .fix import Alternative, Fix, Night
from .observations import night_numbers

DISAGREE_CHI2 = 16.0  # between two fixes. Chance passes it 3 times in 10 000, and less as they share errors.
Solver = Callable[[list[Track]], Fix]


def split(tracks: Sequence[Track]) -> list[list[Track]]:
    """For each night, the parts of the tracks that lie in it."""
    times_ns = np.array([row.time.tt_ns for track in tracks for row in track.measurements])
    numbers = iter(night_numbers((times_ns - times_ns[:1]) / 1e9).tolist())
    nights: dict[int, list[Track]] = {}
    for track in tracks:
        own = [(next(numbers), row) for row in track.measurements]
        for night in sorted({k for k, _ in own}):
            rows = tuple(row for k, row in own if k == night)
            nights.setdefault(night, []).append(replace(track, measurements=rows))
    return [nights[k] for k in sorted(nights)]


def together(nights: list[list[Track]], whole: Fix, alone: Sequence[Fix], solve: Solver) -> Fix:
    """`whole` if the nights' own fixes agree. Else that of the largest group that does, or the latest."""
    placed = [k for k, each in enumerate(alone) if each.site]
    limit = DISAGREE_CHI2 + 4 * math.log(max(len(placed) - 1, 1))  # more pairs, more chances
    against = {k: [j for j in placed if _chi2(alone[k], alone[j]) > limit] for k in placed}
    odd = against[min(reversed(placed), key=lambda k: len(against[k]))] if placed else []
    if odd:
        kept = [k for k in range(len(nights)) if k not in odd]
        whole = solve([track for k in kept for track in nights[k]])
        whole = _disagreeing(
            whole, alone[odd[-1]], settled=len(placed) > 2 * len(odd) and odd[-1] < placed[-1]
        )
    return replace(whole, nights=tuple(_night(*each, whole) for each in zip(nights, alone, strict=True)))


def _chi2(one: Fix, other: Fix) -> float:
    """How far apart two fixes are, by whichever of their mirror solutions lie nearest."""
    assert one.site and other.site
    assert one.covariance_east_north_m2 is not None and other.covariance_east_north_m2 is not None
    if one.site.latitude_deg * other.site.latitude_deg < 0 and "ambiguous" in (one.status, other.status):
        return 0.0
    apart_m = one.site.arcs_to_m(other.site.ecef_m)
    return float(
        apart_m @ np.linalg.solve(one.covariance_east_north_m2 + other.covariance_east_north_m2, apart_m)
    )


def _disagreeing(fix: Fix, odd: Fix, settled: bool) -> Fix:
    if fix.site is None:
        return fix
    assert odd.site and odd.time
    doubt = (
        f"The nights disagree: that of {odd.time.to_datetime():%Y-%m-%d %H:%M} UTC gives a place "
        f"{fix.site.distance_to_m(odd.site) / 1000:.0f} km away, and is left out."
    )
    warning = f"{doubt} If the station has not moved, check that night's clock and frequency."
    if settled:
        return replace(fix, warnings=(warning, *fix.warnings))
    return fix.doubted(doubt, warning, Alternative(odd.site, 0.5))


def _night(tracks: list[Track], alone: Fix, whole: Fix) -> Night:
    rows = {row for track in tracks for row in track.measurements}
    used = [
        each.measurement.doppler_hz - each.model_hz
        for each in whole.residuals
        if each.used and each.measurement in rows
    ]
    times = [row.time for row in rows]
    rms_hz = float(np.sqrt(np.mean(np.square(used)))) if used else None
    return Night(min(times), max(times), len(used), len(rows) - len(used), rms_hz, alone.site, alone.ellipse)
