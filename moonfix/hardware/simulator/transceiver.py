"""The simulator's samples as the upper-sideband sound of a transceiver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..source import Block
from .simulator import Simulator
from .troubles import Array

_FILTER_S = 0.02  # the length of its response: its skirts are some 200 Hz wide
_KAISER_BETA = 8.0  # a stop band 80 dB down
_AGC_STEP_S = 0.01
_LEVEL = 0.1  # the sound's RMS, of full scale
_HISS = 1e-4  # the sound card's own
_HARMONICS = 20  # of the hum, as from a rectifier
_MAINS_SWING_HZ, _MAINS_SWING_S = 0.02, 130.0  # the grid's frequency is seldom further out, or faster


@dataclass(frozen=True, slots=True)
class Transceiver:
    """What it does to the sound."""

    passband_hz: tuple[float, float] = (300.0, 2700.0)
    agc_s: float | None = None  # the gain control's time constant
    hum: float = 0.0  # the fundamental's amplitude, over the sound's RMS
    mains_hz: float = 50.0


class Sound:
    """A Source. The simulator's centre is the dial, and it must lose no samples."""

    def __init__(self, simulator: Simulator, transceiver: Transceiver, seed: int = 0) -> None:
        assert simulator.facts.sample_rate_hz is not None and simulator.facts.datatype == "cf32_le"
        self._simulator, self._radio, self._seed = simulator, transceiver, seed
        self._rate_hz = simulator.facts.sample_rate_hz
        self.facts = replace(simulator.facts, sideband="usb", datatype="rf32_le")
        self.warnings: list[str] = []
        half = round(_FILTER_S * self._rate_hz / 2)
        seconds, (low_hz, high_hz) = np.arange(-half, half + 1) / self._rate_hz, transceiver.passband_hz
        lowpass = np.sinc((high_hz - low_hz) * seconds) * np.kaiser(len(seconds), _KAISER_BETA)
        self._taps = lowpass * np.exp(1j * math.pi * (low_hz + high_hz) * seconds)

    def blocks(self) -> Iterator[Block]:
        from scipy.fft import fft, ifft, next_fast_len  # every command imports this file, and few need scipy

        tail, power = np.zeros(len(self._taps) - 1, np.complex64), None
        random = np.random.default_rng([self._seed, 5])
        for block in self._simulator.blocks():
            run = np.concatenate([tail, block.samples.view(np.complex64)[:, 0]])
            length, tail = next_fast_len(len(run)), run[-len(tail) :]
            sound = ifft(fft(run, length) * fft(self._taps, length)).real[len(tail) : len(run)]
            powers = self._detected(sound, power or float(np.mean(sound**2)))
            sound, power = sound / np.sqrt(powers), float(powers[-1])
            sound += self._hum(np.arange(block.first_index, block.end_index) / self._rate_hz)
            sound = _LEVEL * sound + _HISS * random.standard_normal(len(sound))
            yield replace(block, samples=sound.astype(np.float32))

    def close(self) -> None:
        """There is nothing to release."""

    def _detected(self, sound: Array, power: float) -> Array:
        """The gain control's detector at each sample, from where it stood before."""
        if self._radio.agc_s is None:
            return np.full(len(sound), power)
        starts = np.arange(0, len(sound), max(round(_AGC_STEP_S * self._rate_hz), 1))
        sizes, powers = np.diff(starts, append=len(sound)), [power]
        for size, total in zip(sizes.tolist(), np.add.reduceat(sound**2, starts).tolist(), strict=True):
            powers.append(powers[-1] + (total - size * powers[-1]) / (self._radio.agc_s * self._rate_hz))
        return np.interp(np.arange(len(sound)), np.append(starts, len(sound)), powers)

    def _hum(self, seconds: Array) -> Array | float:
        if not self._radio.hum:
            return 0.0
        swings = [(_MAINS_SWING_HZ / k, _MAINS_SWING_S / k**1.3) for k in (1, 2, 3)]
        cycles = self._radio.mains_hz * seconds + sum(
            hz * s * np.sin(seconds / s + self._seed) for hz, s in swings
        )
        turn = np.exp(math.tau * 1j * (cycles % 1).astype(np.float32))
        harmonic, hum = turn, np.zeros(len(seconds), np.float32)
        for k in range(1, min(2 * _HARMONICS, int(self._rate_hz / 2 / self._radio.mains_hz)), 2):
            hum += harmonic.real / k
            harmonic = harmonic * turn * turn
        return self._radio.hum * hum
