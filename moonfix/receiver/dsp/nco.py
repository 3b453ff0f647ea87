"""The numerically controlled oscillator, and the phase-locked loop that steers it."""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import Array

from ..types import Power, Samples
from .jit import kernel

_NATURAL_PER_BANDWIDTH = 1.89  # ωn / B = 8ζ / (4ζ² + 1), at a damping ζ of 0.707


def cycles_at(frequency_hz: float, index: int, sample_rate_hz: float) -> float:
    """Return a steady tone's phase at sample `index` as a fraction of a cycle, exact for any index."""
    (a, b), (c, d) = float(frequency_hz).as_integer_ratio(), float(sample_rate_hz).as_integer_ratio()
    return a * d * int(index) % (b * c) / (b * c)


def mix_down(samples: Samples, knots_cycles: Array) -> Samples:
    """Return `samples` × exp(−2πj·phase). Phase knots run evenly from the first sample to past the last."""
    mixed = np.empty_like(samples)
    _mix(samples.view(np.float32), knots_cycles, mixed.view(np.float32))
    return mixed


def phasor(cycles: Array) -> Samples:
    """Return exp(2πj·cycles). Whole cycles are removed first, so that 32-bit floats are precise enough."""
    angle = ((cycles - np.rint(cycles)) * math.tau).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


class PhaseLockedLoop:
    """A second-order loop that integrates `step` samples between corrections."""

    def __init__(self, sample_rate_hz: float, step: int, bandwidth_hz: float) -> None:
        self._rate_hz, self._step = sample_rate_hz, step
        natural = (
            _NATURAL_PER_BANDWIDTH * bandwidth_hz * step / sample_rate_hz
        )  # radians per step, at a damping of 0.707
        self._gains = (math.sqrt(2) * natural, natural**2)
        self._state = np.zeros(2)  # cycles, and cycles per step
        self.amplitude = 0.0  # of the signal when it is there; anything weaker pulls the loop less

    @property
    def frequency_hz(self) -> float:
        return float(self._state[1]) * self._rate_hz / self._step

    def set(self, frequency_hz: float, cycles: float | None = None) -> None:
        self._state[:] = (
            self._state[0] if cycles is None else cycles,
            frequency_hz * self._step / self._rate_hz,
        )

    def process(self, samples: Samples) -> tuple[Array, Samples]:
        """Return the oscillator's phase at the step boundaries, and the mixed signal's mean in each step."""
        steps = len(samples) // self._step
        knots_cycles, prompts = np.empty(steps + 1), np.empty(steps, np.complex64)
        self._state[0] %= 1.0
        parts = samples[: steps * self._step].view(np.float32)
        _follow(parts, self._state, self._gains, float(self.amplitude), knots_cycles, prompts)
        return knots_cycles, prompts


@kernel
def _turn(cycles: float) -> tuple[np.float32, np.float32]:
    """Cosine and sine to a part in a million, as polynomials that the compiler can vectorise."""
    f = np.float32
    x = f(cycles - np.rint(cycles)) * f(math.pi)  # half the angle
    y = x * x
    sin = x * (
        f(1) + y * (f(-1 / 6) + y * (f(1 / 120) + y * (f(-1 / 5040) + y * (f(1 / 362880) - y * f(2.47e-8)))))
    )
    cos = f(1) + y * (f(-1 / 2) + y * (f(1 / 24) + y * (f(-1 / 720) + y * (f(1 / 40320) - y * f(2.71e-7)))))
    return cos * cos - sin * sin, f(2) * sin * cos


@kernel
def _mix(parts: Power, knots_cycles: Array, mixed: Power) -> None:
    step = len(parts) // 2 // (len(knots_cycles) - 1)
    for k in range(len(knots_cycles) - 1):
        first, slope = knots_cycles[k], (knots_cycles[k + 1] - knots_cycles[k]) / step
        source, target = parts[2 * k * step : 2 * (k + 1) * step], mixed[2 * k * step : 2 * (k + 1) * step]
        for n in range(step):
            cos, sin = _turn(first + slope * np.int32(n))
            target[2 * n] = source[2 * n] * cos + source[2 * n + 1] * sin
            target[2 * n + 1] = source[2 * n + 1] * cos - source[2 * n] * sin


@kernel
def _follow(
    parts: Power, state: Array, gains: tuple[float, float], amplitude: float, knots: Array, prompts: Samples
) -> None:
    step = len(parts) // 2 // len(prompts)
    phase, frequency, error = state[0], state[1], 0.0
    for k in range(len(prompts)):
        knots[k] = phase
        advance = frequency + gains[0] * error
        source, slope = parts[2 * k * step : 2 * (k + 1) * step], advance / step
        real, imaginary = np.float32(0), np.float32(0)
        for n in range(step):
            cos, sin = _turn(phase + slope * np.int32(n))
            real += source[2 * n] * cos + source[2 * n + 1] * sin
            imaginary += source[2 * n + 1] * cos - source[2 * n] * sin
        prompts[k] = complex(real, imaginary) / step
        size = math.hypot(real, imaginary)
        # Weight the error by the power, so that noise does not pull the loop away during a silence.
        error = float(imaginary) * size / max(amplitude * step, size, 1e-30) ** 2 / math.tau
        phase += advance
        frequency += gains[1] * error
    knots[-1] = phase
    state[0], state[1] = phase, frequency
