"""Power spectra: of a steady signal, and of one whose known chirp is first taken out."""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import Any

import numpy as np
import pyfftw
from numpy.typing import NDArray
from scipy.fft import fft, prev_fast_len

from moonfix.model import Array

from ..types import Power, Samples
from .jit import kernel
from .nco import phasor

HANN_LOBE_BINS = 4  # the window's main lobe, from null to null
HANN_NEIGHBOUR = 0.89  # 2 × (2/3)²: twice the correlation of noise power in adjacent bins
HANN_NEXT_NEIGHBOUR = 0.06  # 2 × (1/6)²: the same two bins apart
LEAST_FLOOR = 1e-9  # of a spectrum's peak: a noiseless signal still needs a floor to stand on


def skirt_bins(over_noise: float) -> float:
    """Return how many bins from a line of this height its Hann-window leakage falls to the noise."""
    return float((over_noise / np.pi**2) ** (1 / 6))


def smooth_length(most: int) -> int:
    """The greatest length up to `most` with no prime factor over 5."""
    return int(prev_fast_len(most, real=True))


@lru_cache(maxsize=16)
def _plan(count: int, length: int, thread: int) -> Any:
    """Return an FFTW plan. Each thread needs its own buffers, and FFTW_ESTIMATE keeps runs bit-identical."""
    buffers = (pyfftw.zeros_aligned((count, length), np.complex64) for _ in range(2))
    return pyfftw.FFTW(*buffers, flags=("FFTW_ESTIMATE",))


@lru_cache(maxsize=16)
def _window(length: int) -> Power:
    """Return a Hann window for interleaved I and Q, scaled so that white noise reads its power per sample."""
    hann = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return np.repeat(hann / np.sqrt(hann @ hann), 2).astype(np.float32)


def power_of(values: NDArray[Any]) -> Power:
    return np.asarray(values.real**2 + values.imag**2)


def dechirped(samples: Samples, cycles: Array) -> Samples:
    """Return the samples with this phase removed, which brings a signal that follows it to 0 Hz."""
    return samples * phasor(-cycles)


def periodogram(samples: NDArray[Any], size: int, bins: NDArray[np.intp] | None = None) -> Power:
    """Return |FFT|² along the last axis, zero-padded to `size`: at `bins`, or at all bins in rising order."""
    bins = np.arange(size) - size // 2 if bins is None else bins
    return power_of(fft(samples, size).take(bins, axis=-1, mode="wrap"))


def power_spectrum(samples: Samples, fft_size: int, padding: int = 1) -> Power:
    """Return the mean power spectrum of half-overlapping Hann segments (Welch's method), in FFT order."""
    hop = fft_size // 2
    if len(samples) < fft_size:
        raise ValueError(f"{len(samples)} samples are too few for an FFT of {fft_size}")
    plan = _plan((len(samples) - fft_size) // hop + 1, fft_size * padding, threading.get_ident())
    _cut_segments(samples.view(np.float32), 2 * hop, _window(fft_size), plan.input_array.view(np.float32))
    plan.execute()
    power = np.zeros(fft_size * padding, np.float32)
    _add_power(plan.output_array.view(np.float32), power)
    return power


@kernel
def _cut_segments(parts: Power, hop: int, window: Power, segments: Power) -> None:
    for j in range(len(segments)):
        source, target = parts[j * hop : j * hop + len(window)], segments[j]
        for k in range(len(window)):
            target[k] = source[k] * window[k]
        rest = target[len(window) :]
        for k in range(len(rest)):
            rest[k] = 0


@kernel
def _add_power(spectra: Power, mean: Power) -> None:
    share = np.float32(1 / len(spectra))
    for j in range(len(spectra)):
        parts = spectra[j]
        for k in range(len(mean)):
            mean[k] += share * (parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1])
