"""Tracking a reference from beyond the horizon, which fades, is spread and, if from a radar, is keyed.

Its phase says nothing, but its mean frequency is still the transmitter's. So the mixer follows a smooth
estimate of that frequency, and what the estimate missed is taken out of each measurement afterwards.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from functools import lru_cache

import numpy as np

from moonfix.model import Array

from ..dsp.nco import mix_down
from ..front_end.rate_plan import RatePlan
from ..types import RawObservable, Samples
from .tones import scatter_width_hz

# All by trial.
_MEMORIES_S = np.array([15.0, 45.0, 135.0])  # of the linear fits; the one that predicts best is used
_HISTORY_FRAMES = 200
_SCORE_FRAMES = 60  # over which the fits' prediction errors are compared
_SLOPE_PRIOR_S = 10.0  # a fit over less time than this stays nearly level
_PRESENT_SIGMAS = 4.0
_GATE_WIDTHS = 3.0
_MAX_WEIGHT = 2.0  # times a usual frame's, so that a meteor or an aircraft counts for little
_INTRUDER = 30.0  # times the usual strength: Rayleigh fading never gives this
_ALIAS_RATIO = 4.0  # of powers; noise gives 1
_USUAL_FRAMES = 30
_SHORTEST_MEAN_S = 40.0  # of the errors averaged to correct one measurement: several pulses and fades
_HEAVY_TAILS = 1.5  # a few frames understate the variance of the errors in fades
_SCATTER_S = 300.0  # over which their scatter is taken
_REMEMBERED = 1 << 15  # corrections cached, as an arc is evaluated repeatedly while it grows


class ScatterTracker:
    """A frequency-locked loop that follows the mean frequency of a scattered reference."""

    def __init__(self, plan: RatePlan, frequency_hz: float, steps: int) -> None:
        self._plan, self._within_s = plan, np.linspace(0, plan.frame_s, steps + 1)
        self._discriminator = plan.discriminator(scatter_width_hz(plan.carrier_hz))
        self._hits: deque[tuple[float, float, float]] = deque(maxlen=_HISTORY_FRAMES)  # time, hertz, weight
        self._peaks: deque[float] = deque(maxlen=_USUAL_FRAMES)
        self._scores, self._now_s = np.zeros(len(_MEMORIES_S)), 0.0
        self.frequency_hz, self.silent_s = frequency_hz, 0.0

    def process(self, samples: Samples) -> tuple[Array, Samples, float, float]:
        """Return the oscillator's phase knots, the mixed narrow band, the frequency error and its weight."""
        plan, discriminator = self._plan, self._discriminator
        self._now_s += plan.frame_s
        levels_hz, slopes_hz_s = self._lines()
        best = int(self._scores.argmin())
        self.frequency_hz, from_middle_s = float(levels_hz[best]), self._within_s - plan.frame_s / 2
        knots_cycles = self.frequency_hz * self._within_s + slopes_hz_s[best] / 2 * from_middle_s**2
        mixed = mix_down(samples, knots_cycles).reshape(plan.narrow_frame_size, -1)
        narrow = mixed.mean(axis=1)

        gate_hz = _GATE_WIDTHS * discriminator.width_hz + plan.fastest_hz_s * self.silent_s
        unspoilt = np.zeros(len(discriminator.frequencies_hz), bool)
        error = discriminator.measure(narrow, 1.0, gate_hz, unspoilt, False)
        self.silent_s += plan.frame_s
        if error is None or error.sigmas < _PRESENT_SIGMAS or _is_alias(mixed, narrow):
            return knots_cycles, narrow, 0.0, 0.0
        self._peaks.append(error.peak_density)
        strength = error.peak_density / float(np.median(self._peaks))
        if strength > _INTRUDER:
            return knots_cycles, narrow, 0.0, 0.0
        weight, received_hz, self.silent_s = (
            min(strength, _MAX_WEIGHT),
            self.frequency_hz + error.offset_hz,
            0.0,
        )
        self._hits.append((self._now_s, received_hz, weight))
        self._scores += (weight * (received_hz - levels_hz) ** 2 - self._scores) / _SCORE_FRAMES
        return knots_cycles, narrow, error.offset_hz, weight

    def _lines(self) -> tuple[Array, Array]:
        """Return the present frequency and drift for each time constant, by weighted least squares."""
        if not self._hits:
            return np.full(len(_MEMORIES_S), self.frequency_hz), np.zeros(len(_MEMORIES_S))
        times_s, received_hz, weights = np.array(self._hits).T
        weights = weights * np.exp((times_s - times_s[-1]) / _MEMORIES_S[:, None])
        total = weights.sum(axis=1)
        mean_s, mean_hz = weights @ times_s / total, weights @ received_hz / total
        apart_s = times_s - mean_s[:, None]
        rise = (weights * apart_s * (received_hz - mean_hz[:, None])).sum(axis=1)
        slopes_hz_s = rise / ((weights * apart_s**2).sum(axis=1) + _SLOPE_PRIOR_S**2)
        return mean_hz + slopes_hz_s * (self._now_s - mean_s), slopes_hz_s


def _is_alias(mixed: Samples, narrow: Samples) -> bool:
    """True if the power is an alias from one narrow rate away: the two halves of each mean then oppose."""
    half = mixed.shape[1] // 2
    opposed = (mixed[:, :half].sum(axis=1) - mixed[:, half : 2 * half].sum(axis=1)) / mixed.shape[1]
    return bool(np.vdot(opposed, opposed).real > _ALIAS_RATIO * np.vdot(narrow, narrow).real)


class MixerErrors:
    """The mixer's frequency error against a scattered reference in each frame, scaled to the carrier."""

    def __init__(self, frame_s: float) -> None:
        self._frame_s = frame_s
        self._frames: dict[int, tuple[float, float]] = {}
        self.unsteady: set[int] = set()  # frames in which a phase-locked loop followed its fading
        self._newest_s = 0.0
        self._settled = lru_cache(_REMEMBERED)(self._corrected)

    @property
    def scattered_s(self) -> float:
        return len(self._frames) * self._frame_s

    def add(self, index: int, miss_hz: float, weight: float) -> None:
        self._frames[index] = (miss_hz * weight, weight)
        self._newest_s = index * self._frame_s

    def corrected(self, observable: RawObservable) -> RawObservable | None:
        """Remove the mixer's error. Return None if the reference was absent, or faded while phase-locked.

        Neighbours share part of their correction. Each one's sigma gains what the reference would have
        added in its own interval alone, which is right for any fit through many of them.
        """
        if not self._frames:
            return observable
        settled = observable.time_s + max(observable.interval_s, _SCATTER_S) / 2 < self._newest_s
        return (self._settled if settled else self._corrected)(observable)

    def _corrected(self, observable: RawObservable) -> RawObservable | None:
        indices = self._indices(observable.time_s, observable.interval_s)
        if not self.unsteady.isdisjoint(indices):
            return None
        if not any(k in self._frames for k in indices):
            return observable
        misses, weights = self._around(observable.time_s, max(observable.interval_s, _SHORTEST_MEAN_S))
        if not weights.any():
            return None
        wider = self._around(observable.time_s, max(observable.interval_s, _SCATTER_S))[0]
        pairs = np.convolve(wider, [1, 1])  # one pulse or one fade may span two frames
        variance = (
            pairs @ pairs / 2 / len(wider) / weights.mean() ** 2 * self._frame_s / observable.interval_s
        )
        return replace(
            observable,
            doppler_hz=observable.doppler_hz - float(misses.sum() / weights.sum()),
            sigma_hz=math.sqrt(observable.sigma_hz**2 + _HEAVY_TAILS * variance),
        )

    def _indices(self, time_s: float, length_s: float) -> range:
        return range(
            round((time_s - length_s / 2) / self._frame_s), round((time_s + length_s / 2) / self._frame_s)
        )

    def _around(self, time_s: float, length_s: float) -> Array:
        return np.array([self._frames[k] for k in self._indices(time_s, length_s) if k in self._frames]).T
