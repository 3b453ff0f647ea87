"""Grouping periods into intervals long enough to show clearly whether the tone is present."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moonfix.model import Array, Mask

from .likelihood import Shape
from .phase_model import ShortSpectra

AIMED_SIGMAS = 7.0  # of a typical interval over the noise
PRESENT_SIGMAS = 3.0
PRESENT_SHARE = 0.02  # of the mean strength: less may be another signal's skirt
SHORTEST_S = 30.0  # unless that leaves fewer intervals than this:
FEWEST = 8


@dataclass(frozen=True, slots=True)
class Intervals:
    """The grouping of periods into intervals. Each array has an entry for each period."""

    number: NDArray[np.intp]  # of its interval
    present: Mask
    strength: Array  # the period's own, shrunk towards its interval's as far as noise explains the difference

    @classmethod
    def of(cls, ffts: ShortSpectra, shape: Shape, slot_s: Array) -> Intervals:
        strengths, sigma = shape.strength(ffts.power)
        count = np.maximum(ffts.duty.sum(axis=1), 1e-3)
        own, noise2 = (strengths * (ffts.duty > 0)).sum(axis=1) / count, sigma**2 / count
        sigmas = own / np.sqrt(noise2)
        # Weighted by itself, so that periods without the tone do not make the others seem faint.
        typical = max(
            float(sigmas.mean()), float(np.mean(sigmas**2) - 1) / max(float(sigmas.mean()), 0.5), 0.1
        )
        apart_s = float(np.median(np.diff(slot_s))) if len(slot_s) > 1 else SHORTEST_S
        size = max(
            math.ceil((AIMED_SIGMAS / typical) ** 2 - 0.5),
            min(int(SHORTEST_S / apart_s), len(own) // FEWEST),
            1,
        )
        span_s = float(np.ptp(slot_s)) + apart_s
        parts = max(round(span_s / (size * apart_s)), 1)
        number = np.unique((slot_s - slot_s[0] + apart_s / 2) * parts // span_s, return_inverse=True)[1]

        total = np.bincount(number, count)
        mean = np.bincount(number, own * count) / total
        present = ((mean * np.sqrt(total) > PRESENT_SIGMAS * sigma) & (mean > PRESENT_SHARE))[number]
        usual = float(np.average(own[present], weights=count[present])) if present.any() else 1.0
        level = _shrunk(mean[number], usual, sigma**2 / total[number], present)
        return cls(number, present, np.maximum(_shrunk(own, level, noise2, present), PRESENT_SHARE / 10))


def _shrunk(values: Array, towards: Array | float, noise2: Array, counted: Mask) -> Array:
    """Shrink the values towards `towards`, by the share of their scatter that noise explains."""
    apart = values - towards
    true2 = max(float(np.mean((apart**2 - noise2)[counted])), 0.0) if counted.any() else 0.0
    return np.asarray(towards + apart * true2 / (true2 + noise2))
