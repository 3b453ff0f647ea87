"""Measuring an echo that does not fade with a phase-locked loop, which holds its Lissajous figure still."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from moonfix.model import Mask

from ..dsp.nco import PhaseLockedLoop, phasor
from ..types import Samples

_HISTORY = 8  # intervals
_MIN_COHERENCE = 0.88  # share of the echo's power in one line; by trial
_MIN_SNR = 60.0  # in a whole interval; by trial
_STEP_SNR = 6.0  # in one step of the loop; by trial
_PADDING = 8  # of the FFT, so that its peak is within 0.1 dB
_FEWEST_INTERVALS = 3  # to judge steadiness from
_MAX_STEPS = 64  # of the loop in one interval; by trial
_MIN_STEPS = 8  # fewer leave no residuals to judge a slip by
_STEPS_PER_BANDWIDTH = 12  # the loop's rate over its bandwidth, for stability
_MIN_PHASE_FIT = 0.8  # the mean phasor of the residuals; by trial
_STEADY_SWING = 0.2  # share of the mean power; by trial
_SWING_SIGMAS = 5  # the further swing that noise may add, in its sigmas


class CoherentEcho:
    """Judges from recent intervals whether the echo is a tone, and if so measures it by its phase."""

    def __init__(self, rate_hz: float, width_hz: float) -> None:
        self._rate_hz, self._width_hz = rate_hz, width_hz
        self._line_powers: deque[float] = deque(maxlen=_HISTORY)
        self._core_powers: deque[float] = deque(maxlen=_HISTORY)

    def measure(
        self, steered: Samples, valid: Mask, near_hz: float, noise_density: float
    ) -> tuple[float, float] | None:
        """Return the frequency and its sigma, or None if the echo cannot be measured by its phase."""
        if not valid.all():
            return None
        count, duration_s = len(steered), len(steered) / self._rate_hz
        spectrum = np.fft.fft(steered, _PADDING * count) / count
        step_hz = self._rate_hz / len(spectrum)
        bins = np.arange(
            round((near_hz - 3 * self._width_hz) / step_hz),
            round((near_hz + 3 * self._width_hz) / step_hz) + 1,
        )
        excess = np.abs(spectrum.take(bins, mode="wrap")).astype(np.float64) ** 2 - noise_density / duration_s
        peak = int(excess.argmax())
        self._line_powers.append(float(excess[peak]))
        self._core_powers.append(float(excess.sum()) / _PADDING)
        snr = float(excess[peak]) * duration_s / noise_density
        if len(self._line_powers) < _FEWEST_INTERVALS or snr < _MIN_SNR or not self._is_steady(snr):
            return None

        step = min(max(math.ceil(_STEP_SNR * count / snr), count // _MAX_STEPS, 1), count // _MIN_STEPS)
        loop = PhaseLockedLoop(self._rate_hz, step, self._rate_hz / step / _STEPS_PER_BANDWIDTH)
        loop.amplitude = math.sqrt(excess[peak])
        loop.set(bins[peak] * step_hz, float(np.angle(spectrum[bins[peak] % len(spectrum)])) / math.tau)
        knots_cycles, prompts = loop.process(steered)
        # What the loop has not followed is still in its error, so the sum has no lag.
        cycles = (
            knots_cycles[:-1] + np.diff(knots_cycles) * (step - 1) / (2 * step) + np.angle(prompts) / math.tau
        )
        seconds = (np.arange(len(cycles)) - (len(cycles) - 1) / 2) * step / self._rate_hz
        frequency_hz = float(seconds @ cycles / (seconds @ seconds))
        left = cycles - cycles.mean() - frequency_hz * seconds
        if abs(phasor(left).mean()) < _MIN_PHASE_FIT:
            return None  # a slipped cycle
        bound2 = 6 / (math.tau**2 * snr * duration_s**2)  # the Cramér-Rao bound
        return frequency_hz, math.sqrt(max(left @ left / (len(left) - 2) / (seconds @ seconds), bound2))

    def _is_steady(self, snr: float) -> bool:
        """True if one line holds the power and keeps its strength. Slow fading passes only the first test."""
        mean = sum(self._line_powers) / len(self._line_powers)
        swing = (max(self._line_powers) - min(self._line_powers)) / mean
        one_line = sum(self._line_powers) > _MIN_COHERENCE * sum(self._core_powers)
        return one_line and swing < _STEADY_SWING + _SWING_SIGMAS * math.sqrt(2 / snr)
