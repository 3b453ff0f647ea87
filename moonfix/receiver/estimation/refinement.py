"""Refining a carrier's arcs segment by segment, and making the segments' sigmas consistent."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from moonfix.model.line_shape import TYPICAL_WIDTH

from ..front_end.rate_plan import RatePlan
from ..reference.clock import SampleClock
from ..tracking.arc import Span
from ..types import DopplerModel, RawObservable
from .drift import with_drifts
from .gating import FASTEST_KEYING_HZ, pulse_rate_hz
from .interference import PARTS
from .refiner import Refined, SegmentRefiner

PULLED = (
    "Something pulls the echo's frequency, as a birdie within its spread does, and the ellipse was "
    "widened; listen while the echo is clear of it."
)
MAX_SAMPLES = 1 << 18  # in one segment, to bound the memory
_FEWEST_OBSERVABLES = 3  # for a path with a residual
_COHERENCE_DELAY = 4  # intervals that pass before a tone is recognised as coherent
_ENOUGH_BY_PHASE = 8  # intervals: the others are then left out; by trial
MAX_SEGMENT_S = 3700.0  # the echo's shape changes little in an hour


def pooled(segments: Sequence[Refined]) -> list[Refined]:
    """Put every uncertainty into the rows' sigmas, since a step between segments would pass for a drift."""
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
            more_hz = pull_hz * math.sqrt(max(len(rows) / PARTS, 1))  # each part is uncertain by `pull_hz`
            rows = [replace(row, sigma_hz=math.hypot(row.sigma_hz, more_hz)) for row in rows]
        results.append(replace(segment, observables=rows, note=PULLED if pull_hz else segment.note))
    return results


def _shared_left(segments: Sequence[Refined]) -> float | None:
    """Return the terrain error that all segments share; None if any segment had its own bias removed."""
    lefts = [each.terrain_left for each in segments if each.terrain_left]
    return None if any(each.terrain_removed for each in segments) else sum(lefts) / max(len(lefts), 1)


def _steady_errors_hz(segment: Refined, alone: bool, shared_left: float | None) -> tuple[float, float]:
    """Return the constant error that a segment shares with the others, and its own."""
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


def refine(
    span: Span,
    plan: RatePlan,
    clock: SampleClock,
    doppler_models: Sequence[DopplerModel],
) -> Iterator[Refined]:
    """Refine each segment of a span. The models, one per first-fix solution, are tried until limbs show."""
    arc, rate_hz = span.arc, plan.narrow_rate_hz
    kept = np.clip(np.rint(np.array([span.begin_s, span.end_s]) * rate_hz) - arc.first_sample, 0, arc.count)
    parts = math.ceil(max(kept[1] - kept[0], 0) / min(MAX_SEGMENT_S * rate_hz, MAX_SAMPLES))
    for begin, end in pairwise(np.linspace(kept[0], kept[1], parts + 1).astype(int).tolist()):
        times_s = (arc.first_sample + np.arange(begin, end)) / rate_hz
        first = span.between(times_s[0], times_s[-1] + 1 / rate_hz)
        narrow = arc.samples(begin, end)
        # Teeth that lie closer than the echo is wide merge into one peak, which is in the right place.
        apart_hz = pulse_rate_hz(np.nan_to_num(narrow), rate_hz)
        if apart_hz > max(FASTEST_KEYING_HZ, TYPICAL_WIDTH * plan.carrier_hz):
            yield Refined(first, comb_hz=apart_hz)
            continue
        by_phase = [each for each in first if each.method == "phase"]
        # It takes a few intervals to see that an echo is coherent.
        if len(first) < _FEWEST_OBSERVABLES or len(by_phase) > max(len(first) - _COHERENCE_DELAY, 0) / 2:
            yield Refined(with_drifts(by_phase if len(by_phase) >= _ENOUGH_BY_PHASE else first))
            continue
        refiner = SegmentRefiner(narrow, times_s, first, arc.spurs, plan, clock)
        tried = [] if doppler_models else [refiner.along(None)]
        for doppler_model in doppler_models:
            tried.append(refiner.along(doppler_model))
            if tried[-1].spectrum and tried[-1].spectrum.limbs_hz:
                tried.reverse()
                break
        yield tried[0]
