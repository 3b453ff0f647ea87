"""The sigmas of segments that are fitted together.

A step from one segment to the next looks like a drift, and the drift gives the latitude.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..types import RawObservable
from .cross_check import PARTS
from .refiner import Refined

PULLED = (
    "Something pulls the echo's frequency, as a birdie within its spread does, and the ellipse was "
    "widened; listen while the echo is clear of it."
)


def pooled(segments: Sequence[Refined]) -> list[Refined]:
    """With every doubt in the rows' sigmas."""
    worst = max((each.centroid_sigma or 0.0 for each in segments), default=0.0)
    most_pull_hz = max((each.pull_hz for each in segments), default=0.0)
    results = []
    for segment in segments:
        rows = [_pooled_row(row, segment, worst, len(segments) == 1) for row in segment.observables]
        # Rows that could not be checked must not outweigh all those that a birdie is known to pull.
        unchecked = segment.spectrum is None and not any(row.method == "phase" for row in rows)
        if pull_hz := segment.pull_hz or most_pull_hz * unchecked:
            more_hz = pull_hz * math.sqrt(max(len(rows) / PARTS, 1))  # each part of the time is that unsure
            rows = [replace(row, sigma_hz=math.hypot(row.sigma_hz, more_hz)) for row in rows]
        results.append(replace(segment, observables=rows, note=PULLED if pull_hz else segment.note))
    return results


def _pooled_row(row: RawObservable, segment: Refined, worst: float, alone: bool) -> RawObservable:
    if row.terrain_sigma_hz is None:
        return row
    if segment.centroid_sigma:  # bad pointing that shows in one segment pulls the others too
        return replace(row, terrain_sigma_hz=row.terrain_sigma_hz * worst / segment.centroid_sigma)
    if alone:
        return replace(row, terrain_sigma_hz=math.hypot(row.terrain_sigma_hz, segment.own_sigma_hz))
    # A track has no column for an error of one segment, so it goes in as noise with the same mean.
    return replace(
        row, sigma_hz=math.hypot(row.sigma_hz, segment.own_sigma_hz * len(segment.observables) ** 0.5)
    )
