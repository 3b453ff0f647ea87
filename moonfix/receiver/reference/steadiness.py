"""Tests for fading and for phase jumps in the reference."""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import Array
from moonfix.model.outliers import MAD_TO_SIGMA

from ..dsp.averages import MovingMean, median
from ..dsp.nco import phasor
from ..types import Samples

_STEP_MEDIAN = 1.665  # √(4 ln 2): the median jump between two noisy values, in sigmas of I or Q
_LEAST_SNR = 2.0  # times the noise power after averaging; by trial
_FLUCTUATES = 0.2  # the variance of the power within a frame, over its mean squared; by trial
LEAST_JUMP_RAD = 0.4  # a crystal's own jitter stays below this; by trial
_JUMP_SIGMAS = 7.0  # noise passes this once in years
_FEWEST_TURNS = 10  # averages: among fewer, a jump would move the median
_SAME_STRENGTH = 0.25  # share of the amplitude, on both sides of a jump; by trial


class Smoothed:
    """A frame of the reference, mixed to 0 Hz and smoothed by a moving mean, with its noise level."""

    def __init__(self, values: Samples, mean: MovingMean, averaged: int) -> None:
        self.mean = mean(values)
        self.noise = median(np.abs(values[1:] - values[:-1])) / _STEP_MEDIAN / math.sqrt(averaged)  # I or Q

    def fluctuates(self) -> bool | None:
        """True if the power varies more than noise explains; None if the reference is too weak to tell."""
        power, noise = self.mean.real**2 + self.mean.imag**2, 2 * self.noise**2
        total = float(power.sum()) / len(power)
        if total - noise <= _LEAST_SNR * noise:
            return None
        variance = float(power @ power) / len(power) - total**2 - (2 * total - noise) * noise
        return variance > _FLUCTUATES * (total - noise) ** 2


def phase_jumps(prompts: Samples, cycles: Array, averaged: int, amplitude: float) -> Array:
    """Return the loop steps at which the phase jumped while the amplitude stayed the same.

    `cycles` is the oscillator's phase at each prompt.
    """
    received = prompts * phasor(cycles - _smooth_cycles(cycles, averaged))
    means = MovingMean(len(received), averaged)(received)[averaged // 2 : len(received) - (averaged - 1) // 2]
    before, after = means[: -averaged - 1], means[averaged + 1 :]
    steady = (
        np.maximum(abs(abs(before) - amplitude), abs(abs(after) - amplitude)) < _SAME_STRENGTH * amplitude
    )
    if not len(steady) or steady.mean() < 0.5:
        return np.zeros(0)
    turned = after * before.conj()
    leap = np.abs(np.angle(turned * turned[steady].sum().conjugate()))
    large = leap > max(LEAST_JUMP_RAD, _JUMP_SIGMAS * MAD_TO_SIGMA * median(leap[steady]))
    runs = np.flatnonzero(np.diff(large, prepend=False, append=False)).reshape(-1, 2).tolist()
    # A longer run is a step in frequency, as a compensated crystal makes.
    brief = [(a, b) for a, b in runs if b - a <= 2 * averaged + 2 and steady[a:b].any()]
    return np.array([(a + b) / 2 + averaged for a, b in brief])


def _smooth_cycles(cycles: Array, averaged: int) -> Array:
    """Return the phase of a tone that drifts as the oscillator does, but has none of its jumps."""
    turns = (cycles[averaged:] - cycles[:-averaged]) / averaged
    if len(turns) < _FEWEST_TURNS * averaged:
        return np.asarray(median(np.diff(cycles)) * np.arange(len(cycles)))
    half = len(turns) // 2
    gain = median(turns[-half:] - turns[:half]) / (len(turns) - half)
    steps = np.arange(len(cycles)) - averaged / 2
    return np.asarray((median(turns - gain * np.arange(len(turns))) + gain * steps / 2) * steps)
