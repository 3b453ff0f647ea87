"""The sigmas of segments that are fitted together.

A step from one segment to the next looks like a drift, and the drift gives the latitude.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..types import RawObservable
from .refiner import Refined


def pooled(segments: Sequence[Refined]) -> list[list[RawObservable]]:
    """The rows of each."""
    worst = max((each.centroid_sigma or 0.0 for each in segments), default=0.0)
    return [
        [_pooled_row(row, each, worst, len(segments) == 1) for row in each.observables] for each in segments
    ]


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
