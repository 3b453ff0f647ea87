"""The noise blanker: ignition, fences and lightning are far shorter than any keying."""

from __future__ import annotations

import numpy as np

from .jit import kernel
from .types import Power, Samples

_SEGMENT = 32
_NEIGHBOURS = 3  # on each side
_SUSPECT = 2.0  # a segment with this much more power than is usual around it is searched
_IMPULSE = 10.0  # noise alone passes this once in 22 000 samples


def blank_impulses(samples: Samples) -> None:
    """Zero, in place, the samples that stand far above their surroundings."""
    segments = samples[: len(samples) // _SEGMENT * _SEGMENT].reshape(-1, _SEGMENT)
    power = _segment_power(segments.view(np.float32))
    if len(power) < 2 * _NEIGHBOURS + 1:
        return
    lower = np.minimum(np.roll(power, _NEIGHBOURS), np.roll(power, -_NEIGHBOURS))
    suspects = np.flatnonzero(power > _SUSPECT * lower)
    if not len(suspects):
        return
    around = np.clip(suspects[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), 0, len(power) - 1)
    usual = np.sort(power[around], axis=1)[:, _NEIGHBOURS, None]
    found = segments[suspects]
    segments[suspects] = np.where((np.abs(found) ** 2 > _IMPULSE * usual) & (usual > 0), 0, found)


@kernel
def _segment_power(parts: Power) -> Power:
    power = np.empty(parts.shape[0], np.float32)
    for k in range(parts.shape[0]):
        total = np.float32(0)
        for j in range(2 * _SEGMENT):
            total += parts[k, j] * parts[k, j]
        power[k] = total / _SEGMENT
    return power
