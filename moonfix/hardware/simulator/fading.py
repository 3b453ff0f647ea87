"""Rayleigh fading with the spectrum that libration gives an echo."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FRAME_CYCLES = 8192  # of the limb's Doppler: long enough to resolve the spectrum's edge
_PER_CYCLE = 16  # straight lines between so many samples leave images 48 dB down
_FRAME = _FRAME_CYCLES * _PER_CYCLE


@dataclass(frozen=True, slots=True)
class Surface:
    """How the Moon scatters. Widths and offsets are shares of the limb's Doppler shift."""

    peak_width: float = 0.13  # at half power, each side
    diffuse_share: float = 0.2
    limb_darkening: float = 1.0  # the diffuse part goes as this power of the cosine of incidence
    peak_offset: float = 0.0  # uneven terrain
    limb_relief: float = 0.002  # mountains at the limb
    beam_width: float | None = None  # at half power, each side, for a beam narrower than the Moon
    beam_offset: float = 0.0

    def spectrum(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Power at evenly spaced Doppler shifts `x`, with a sum of one."""
        chord = np.sqrt(np.clip(1 - x * x, 0, None))
        # An exponential law of slopes, summed along each strip of equal Doppler.
        specular = chord * (1 + 0.587 * ((x - self.peak_offset) / self.peak_width) ** 2) ** -1.5
        diffuse = np.where(chord > 0, chord**self.limb_darkening, 0.0)
        power = (
            1 - self.diffuse_share
        ) * specular / specular.sum() + self.diffuse_share * diffuse / diffuse.sum()
        step = x[1] - x[0]
        reach = np.arange(-round(7 * self.limb_relief / step), round(7 * self.limb_relief / step) + 1) * step
        power = np.convolve(power, np.exp(-0.5 * (reach / self.limb_relief) ** 2), "same")
        if self.beam_width is not None:
            power = power * 0.5 ** (((x - self.beam_offset) / self.beam_width) ** 2)
        return np.asarray(power / power.sum())


class Fading:
    """A complex gain of unit power. Each frame has its own seed, so any stretch can be made alone."""

    def __init__(self, surface: Surface, seed: int) -> None:
        self._bins = np.arange(-round(1.1 * _FRAME_CYCLES), round(1.1 * _FRAME_CYCLES) + 1)
        self._amplitudes = np.sqrt(surface.spectrum(self._bins / _FRAME_CYCLES) / 2)
        self._seed = seed
        self._frame = lru_cache(maxsize=4)(self._make_frame)

    def at(self, cycles: NDArray[np.floating[Any]]) -> NDArray[np.complex128]:
        """The gain once the limb's Doppler has run through `cycles`, which ascend from zero or more."""
        position = cycles * _PER_CYCLE
        index = np.arange(int(position[0]), int(position[-1]) + 2)
        halves, within = np.divmod(index, _FRAME // 2)
        gain = np.empty(len(index), np.complex128)
        for half in range(halves[0], halves[-1] + 1):
            here = within[halves == half]
            gain[halves == half] = self._frame(half + 1)[here] + self._frame(half)[here + _FRAME // 2]
        return np.interp(position, index, gain)

    def _make_frame(self, number: int) -> NDArray[np.complex128]:
        white = np.random.default_rng([self._seed, 1, number]).standard_normal(2 * len(self._bins))
        spectrum = np.zeros(_FRAME, np.complex128)
        spectrum[self._bins] = self._amplitudes * white.view(np.complex128)
        window = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME)
        return np.asarray(np.fft.ifft(spectrum, norm="forward") * window)
