"""The sigmas of segments that are fitted together.

A step from one segment to the next looks like a drift, and the drift gives the latitude.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..types import RawObservable
from .interference import PARTS
from .refiner import Refined

PULLED = (
    "Something pulls the echo's frequency, as a birdie within its spread does, and the ellipse was "
    "widened; listen while the echo is clear of it."
)


def pooled(segments: Sequence[Refined]) -> list[Refined]:
    """With every doubt in the rows' sigmas."""
    worst = max((each.centroid_sigma or 0.0 for each in segments), default=0.0)
    most_pull_hz = max((each.pull_hz for each in segments), default=0.0)
    shared_left = _shared_left(segments)
    results = []
    for segment in segments:
        shared_hz, own_hz = _steady_errors_hz(segment, len(segments) == 1, shared_left)
        rows = [_pooled_row(row, segment, worst, shared_hz, own_hz) for row in segment.observables]
        # Rows that could not be checked must not outweigh all those that a birdie is known to pull.
        unchecked = segment.spectrum is None and not any(row.method == "phase" for row in rows)
        if pull_hz := segment.pull_hz or most_pull_hz * unchecked:
            more_hz = pull_hz * math.sqrt(max(len(rows) / PARTS, 1))  # each part of the time is that unsure
            rows = [replace(row, sigma_hz=math.hypot(row.sigma_hz, more_hz)) for row in rows]
        results.append(replace(segment, observables=rows, note=PULLED if pull_hz else segment.note))
    return results


def _shared_left(segments: Sequence[Refined]) -> float | None:
    """Terrain pulls all alike, until its pull is taken out of one of them by that one's own measure."""
    lefts = [each.terrain_left for each in segments if each.terrain_left]
    return None if any(each.terrain_removed for each in segments) else sum(lefts) / max(len(lefts), 1)


def _steady_errors_hz(segment: Refined, alone: bool, shared_left: float | None) -> tuple[float, float]:
    """The error that it shares with the other segments, and its own."""
    both_hz = math.hypot(segment.terrain_left * segment.peak_hz_per_limb, segment.own_sigma_hz)
    if alone:
        return both_hz, 0.0
    if shared_left is None:
        return 0.0, both_hz
    return shared_left * segment.peak_hz_per_limb, segment.own_sigma_hz


def _pooled_row(
    row: RawObservable, segment: Refined, worst: float, shared_hz: float, own_hz: float
) -> RawObservable:
    if row.terrain_sigma_hz is None:
        return row
    if segment.centroid_sigma:  # bad pointing that shows in one segment pulls the others too
        return replace(row, terrain_sigma_hz=row.terrain_sigma_hz * worst / segment.centroid_sigma)
    # A track has no column for an error of one segment, so it goes in as noise with the same mean.
    return replace(
        row,
        sigma_hz=math.hypot(row.sigma_hz, own_hz * len(segment.observables) ** 0.5),
        terrain_sigma_hz=math.hypot(row.terrain_sigma_hz, shared_hz),
    )
