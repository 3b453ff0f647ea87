"""Refining one arc: from its narrow band and the tracker's observables to better ones."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..front_end.rate_plan import RatePlan
from ..reference.clock import SampleClock
from ..tracking.arc import Span
from ..types import DopplerModel
from .refiner import Refined, SegmentRefiner

MAX_SAMPLES = 1 << 18  # in one segment, to bound the memory
_FEWEST_OBSERVABLES = 3  # for a path with a residual
_COHERENCE_DELAY = 4  # intervals that pass before a tone is known for one
_ENOUGH_BY_PHASE = 8  # intervals: the others are then left out; by trial
MAX_SEGMENT_S = 3700.0  # the echo's shape changes little in an hour


def refine(
    span: Span,
    plan: RatePlan,
    clock: SampleClock,
    doppler_models: Sequence[DopplerModel],
) -> Iterator[Refined]:
    """Each model is the path from one solution of a first fix. They are tried until one shows the limbs."""
    arc, rate_hz = span.arc, plan.narrow_rate_hz
    kept = np.clip(np.rint(np.array([span.begin_s, span.end_s]) * rate_hz) - arc.first_sample, 0, arc.count)
    parts = math.ceil((kept[1] - kept[0]) / min(MAX_SEGMENT_S * rate_hz, MAX_SAMPLES))
    for begin, end in pairwise(np.linspace(kept[0], kept[1], parts + 1).astype(int).tolist()):
        times_s = (arc.first_sample + np.arange(begin, end)) / rate_hz
        first = span.between(times_s[0], times_s[-1] + 1 / rate_hz)
        by_phase = [each for each in first if each.method == "phase"]
        # It takes a few intervals to see that an echo is coherent.
        if len(first) < _FEWEST_OBSERVABLES or len(by_phase) > max(len(first) - _COHERENCE_DELAY, 0) / 2:
            yield Refined(by_phase if len(by_phase) >= _ENOUGH_BY_PHASE else first)
            continue
        refiner = SegmentRefiner(arc.samples(begin, end), times_s, first, arc.spurs, plan, clock)
        tried = [] if doppler_models else [refiner.along(None)]
        for doppler_model in doppler_models:
            tried.append(refiner.along(doppler_model))
            if tried[-1].spectrum and tried[-1].spectrum.limbs_hz:
                tried.reverse()
                break
        yield tried[0]
