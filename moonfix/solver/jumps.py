"""Steps in a track: a retune, RIT, a sender that changes, or a dial that moves in steps.

Outlier rejection would keep the longer side of a step and trust it, though either side may be the wrong one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, MAX_DRIFT_PER_S, Measurement, Track
from moonfix.model.outliers import robust_sigma

JUMP_SIGMAS = 8.0  # fading gives the rows' errors long tails
LEAST_JUMP = 7e-10  # of the carrier: 1 Hz on 23 cm, or 1.5 km. Terrain moves an echo by less.
FEWEST_ROWS = 3  # at one level; fewer are outliers
STAIRCASE_STEPS = 3
_SLOPE_ROWS = 4  # on each side of a step
_LONGEST_GAP_S = 900.0  # across a longer one the curve cannot be carried on
_UNSTATED_SIGMA_HZ = 1.0
_LEAST_SHARE, _EXCURSION_SHARE = 0.1, 0.25  # of the rows: fewer at an end, and in between, are outliers
_SAME_LEVEL = 0.25  # of a step
JUMPS = "The frequency jumps by"  # begins the warning


@dataclass(frozen=True, slots=True)
class Jump:
    row: int  # the first after it
    size_hz: float


def jumps_in(track: Track) -> list[Jump]:
    """The lasting changes of level within each tuning."""
    found, first = [], 0
    for _, group in groupby(track.measurements, lambda row: row.tuning):
        rows = list(group)
        steps = _steps(rows, track.carrier_hz) if len(rows) > 2 * _SLOPE_ROWS else {}
        if not is_staircase(jumps := _lasting(steps, len(rows), FEWEST_ROWS)):
            jumps = _lasting(steps, len(rows), max(FEWEST_ROWS, _LEAST_SHARE * len(rows)))
        found += [replace(each, row=each.row + first) for each in jumps]
        first += len(rows)
    return found


def split(track: Track, jumps: list[Jump]) -> list[Track]:
    """The first level is taken to be the right one, with an even chance that the furthest is."""
    levels_hz = np.cumsum([0.0, *(each.size_hz for each in jumps)])
    doubt_hz = math.hypot(track.offset_sigma_hz, float(np.abs(levels_hz).max()) / math.sqrt(2))
    edges = [0, *(each.row for each in jumps), len(track.measurements)]
    first, *later = (replace(track, measurements=track.measurements[a:b]) for a, b in pairwise(edges))
    # An oscillator that was vouched for is as steady after a retune as before.
    basis = (
        "locked"
        if track.frequency_basis in ("exact", "stated") and not track.fit_offset
        else track.frequency_basis
    )
    return [
        replace(first, offset_sigma_hz=doubt_hz),
        *(replace(each, fit_offset=True, frequency_basis=basis) for each in later),
    ]


def is_staircase(jumps: list[Jump]) -> bool:
    sizes_hz = np.array([each.size_hz for each in jumps])
    return len(jumps) >= STAIRCASE_STEPS and abs(np.sign(sizes_hz).sum()) == len(jumps)


def described(track: Track, jumps: list[Jump], fixed: bool = False) -> str:
    """The warning if there is a fix, and else the refusal."""
    if is_staircase(jumps):
        step_hz = float(np.median([abs(each.size_hz) for each in jumps]))
        return (
            f"The frequency makes {len(jumps)} steps of about {step_hz:.3g} Hz, so a dial moved in steps "
            "that moonfix was not told of; turn Doppler tracking off, or state it with --dial-step."
        )
    largest = max(jumps, key=lambda each: abs(each.size_hz))
    when = f"{track.measurements[largest.row].time.to_datetime():%H:%M} UTC"
    more = f" and {len(jumps) - 1} more time{'s' * (len(jumps) > 2)}" * (len(jumps) > 1)
    effect = "the ellipse allows for either level" if fixed else "there is no fix"
    turn = " A ship that turns does the same; then give --log." * (track.frequency_basis == "locked")
    return (
        f"{JUMPS} {largest.size_hz:+.1f} Hz at {when}{more}, as at a retune or when another "
        f"signal takes over, so {effect}; keep the right part with --skip or --duration.{turn}"
    )


def _lasting(steps: dict[int, float], count: int, fewest_rows: float) -> list[Jump]:
    """The steps between long stretches. A short excursion that comes back is only a run of outliers."""
    edges, levels_hz = [0, *steps, count], np.cumsum([0.0, *steps.values()]).tolist()
    stretches = [
        (a, hz) for (a, b), hz in zip(pairwise(edges), levels_hz, strict=True) if b - a >= fewest_rows
    ]
    kept = stretches[:1]
    for (before, _), (begin, level_hz) in pairwise(stretches):
        same_hz = _SAME_LEVEL * max(abs(hz) for row, hz in steps.items() if before < row <= begin)
        came_back = len(kept) > 1 and abs(level_hz - kept[-2][1]) < same_hz
        if came_back and begin - kept[-1][0] < _EXCURSION_SHARE * count:
            kept.pop()
        elif abs(level_hz - kept[-1][1]) >= same_hz:
            kept.append((begin, level_hz))
    return [Jump(begin, level_hz - before_hz) for (_, before_hz), (begin, level_hz) in pairwise(kept)]


def _steps(rows: list[Measurement], carrier_hz: float) -> dict[int, float]:
    """By row: each change from the row before that the slope around it does not explain."""
    seconds = np.array([row.time - rows[0].time for row in rows])
    sigma_hz = np.array([row.doppler_sigma_hz or _UNSTATED_SIGMA_HZ for row in rows])
    gap_s, change_hz = np.maximum(np.diff(seconds), 1e-3), np.diff([row.doppler_hz for row in rows])
    slopes, times_s = (
        sliding_window_view(np.pad(each, _SLOPE_ROWS, "reflect"), 2 * _SLOPE_ROWS + 1)
        for each in (change_hz / gap_s, seconds[1:])
    )
    slopes = np.delete(slopes, _SLOPE_ROWS, axis=1)
    slope_hz_s = np.median(slopes, axis=1)
    step_hz, noise_hz = change_hz - slope_hz_s * gap_s, np.hypot(sigma_hz[1:], sigma_hz[:-1])
    # Over a gap the slope's own error counts too, and so does the curve's bend.
    noise_hz *= max(robust_sigma(step_hz / noise_hz), 1.0) * np.maximum(
        gap_s / np.median(gap_s) / _SLOPE_ROWS, 1.0
    )
    bend_hz = HOUR_ANGLE_RATE_RAD_S * MAX_DRIFT_PER_S * carrier_hz * gap_s * np.ptp(times_s, axis=1)
    least_hz = np.maximum(JUMP_SIGMAS * noise_hz, LEAST_JUMP * carrier_hz) + bend_hz
    found = np.flatnonzero((np.abs(step_hz) > least_hz) & (gap_s < _LONGEST_GAP_S))
    return dict(zip((found + 1).tolist(), step_hz[found].tolist(), strict=True))
