"""The second look at one lock: from its narrow band and first readings to better ones."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..clock import Clock
from ..first_look import Lock
from ..layout import Layout
from .look import Guide, Look, Refined

LONGEST_STRETCH_S = 3700.0  # the echo's shape changes little in an hour
MOST_SAMPLES = 1 << 18


def refine(lock: Lock, layout: Layout, clock: Clock, guides: Sequence[Guide]) -> Iterator[Refined]:
    """Each guide is the path from one solution of a first fix. They are tried until one shows the limbs."""
    rate_hz = layout.narrow_rate_hz
    parts = math.ceil(lock.count / min(LONGEST_STRETCH_S * rate_hz, MOST_SAMPLES))
    for begin, end in pairwise(np.linspace(0, lock.count, parts + 1).astype(int).tolist()):
        times_s = (lock.first_sample + np.arange(begin, end)) / rate_hz
        first = [each for each in lock.readings if times_s[0] <= each.time_s < times_s[-1] + 1 / rate_hz]
        by_phase = [each for each in first if each.method == "phase"]
        # It takes a few intervals to see that an echo is coherent.
        if len(first) < 3 or len(by_phase) > max(len(first) - 4, 0) / 2:
            yield Refined(by_phase if len(by_phase) >= 8 else first)
            continue
        look = Look(lock.samples(begin, end), times_s, first, lock.lines, layout, clock)
        tried = [] if guides else [look.along(None)]
        for guide in guides:
            tried.append(look.along(guide))
            if tried[-1].spectrum and tried[-1].spectrum.limbs_hz:
                tried.reverse()
                break
        yield tried[0]
