"""The noise blanker. Impulses from ignition, fences and lightning are far shorter than any keying."""

from __future__ import annotations

import numpy as np

from ..dsp.jit import kernel
from ..types import Power, Samples

_SEGMENT = 32
_NEIGHBOURS = 3  # on each side
_SUSPECT = 2.0  # a segment with this much more power than is usual around it is searched
_IMPULSE = 10.0  # noise alone passes this once in 22 000 samples


def blank_impulses(samples: Samples) -> None:
    """Zero, in place, the samples that stand far above their surroundings."""
    count = len(samples) // _SEGMENT
    if count > 2 * _NEIGHBOURS:
        _blank(samples[: count * _SEGMENT].view(np.float32).reshape(count, -1))


@kernel
def _blank(segments: Power) -> None:
    count = len(segments)
    power = np.empty(count, np.float32)
    for k in range(count):
        total = np.float32(0)
        for j in range(2 * _SEGMENT):
            total += segments[k, j] * segments[k, j]
        power[k] = total / _SEGMENT
    for k in range(count):
        if power[k] > _SUSPECT * min(power[k - _NEIGHBOURS], power[k + _NEIGHBOURS - count]):
            usual = _median_around(power, k)
            for j in range(0, 2 * _SEGMENT, 2):
                if segments[k, j] ** 2 + segments[k, j + 1] ** 2 > _IMPULSE * usual > 0:
                    segments[k, j] = segments[k, j + 1] = 0


@kernel
def _median_around(power: Power, middle: int) -> float:
    """Return the local median, repeating the end values. It counts, as a sort takes seconds to compile."""
    median, last = 0.0, len(power) - 1
    for a in range(middle - _NEIGHBOURS, middle + _NEIGHBOURS + 1):
        candidate, below = power[min(max(a, 0), last)], 0
        for b in range(middle - _NEIGHBOURS, middle + _NEIGHBOURS + 1):
            below += power[min(max(b, 0), last)] < candidate
        if below <= _NEIGHBOURS:
            median = max(median, candidate)
    return median
