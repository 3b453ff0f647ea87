"""One band-pass filter that keeps every nth sample."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyfftw import empty_aligned

from moonfix.model import Array

from ..dsp.nco import phasor
from ..types import Samples
from .kernel import BATCH, decimate
from .vectors import LANES, WIDTH

_LINE_BYTES = 64  # taps that straddle cache lines take two loads each
_MOST_SUM = 2.1e9  # 2 % under 2³¹, for the rounding of the taps
_NATIVE = tuple(np.dtype(each) for each in (np.uint8, np.int8, np.int16, np.float32))
Prepared = tuple[int | None, NDArray[Any], NDArray[Any]]  # the kernel's mirror, taps and levels


class Decimator:
    """A decimating FIR filter. Output m is centred on input m × factor, so time stamps need no correction."""

    def __init__(self, factor: int, prototype: Array, center: float) -> None:
        """`prototype` is symmetric and of odd length. `center` is in cycles per input sample."""
        self.factor, self._prototype = factor, prototype
        self.before = len(prototype) // 2
        self._span = -(-len(prototype) // (LANES // 2)) * (LANES // 2)
        self.lookahead = self._span - self.before  # input samples needed from an output's centre on
        self._tail: NDArray[Any] = np.empty((0, 2))  # from the start of the next output's window
        self._next_input = -1
        self._next_output = 0
        self.tune(center)

    def tune(self, center: float) -> None:
        self._center = center
        self._prepared: dict[np.dtype[Any], Prepared] = {}

    def process(self, samples: NDArray[Any], first_index: int) -> tuple[Samples, int]:
        """Return the outputs that `samples` complete, with full scale as 1, and the first one's index."""
        pairs = _as_pairs(samples)
        if pairs.dtype != self._tail.dtype or first_index != self._next_input:
            self._tail = pairs[:0]
            self._next_output = -(-(first_index + self.before) // self.factor)
        self._next_input = first_index + len(pairs)
        first_output = self._next_output
        start = first_output * self.factor - self.before - first_index  # negative: within the tail
        # Only the seam is copied; the rest is filtered where it lies.
        out = self._outputs(np.concatenate([self._tail, pairs[: self._span]]), pairs, start)
        start += len(out) * self.factor
        self._tail = pairs[start:].copy() if start >= 0 else np.concatenate([self._tail[start:], pairs])
        self._next_output += len(out)
        return out, first_output

    def filter(self, samples: NDArray[Any], first_index: int) -> tuple[Samples, int]:
        """Return the outputs whose windows lie within `samples`, and the first's index. No state is kept."""
        pairs, first_output = _as_pairs(samples), -(-(first_index + self.before) // self.factor)
        return self._outputs(
            pairs, pairs, first_output * self.factor - self.before - first_index
        ), first_output

    def _outputs(self, seam: NDArray[Any], pairs: NDArray[Any], start: int) -> Samples:
        count = max((len(pairs) - self._span - start) // self.factor + 1, 0)
        out = np.empty((count + BATCH, 2), np.float32)
        if count:
            if pairs.dtype not in self._prepared:
                self._prepared[pairs.dtype] = self._prepare(pairs.dtype)
            decimate(
                _numbers(seam), _numbers(pairs), 2 * start, 2 * self.factor, *self._prepared[pairs.dtype], out
            )
        return out.view(np.complex64)[:count, 0]

    def _prepare(self, dtype: np.dtype[Any]) -> Prepared:
        n = np.arange(-self.before, self.before + 1)
        turned, mirror = self._prototype * phasor(self._center * n), None
        if dtype.itemsize == 1 and self.before >= WIDTH:
            half = np.zeros(-(-(self.before + 1) // WIDTH) * WIDTH, np.complex128)
            half[: self.before + 1] = turned[: self.before + 1]
            half[self.before] /= 2  # the middle sample is its own mirror image
            even, odd = half.real.reshape(-1, 2), half.imag.reshape(-1, 2)
            parts = np.array([np.hstack([even, even]), np.hstack([-odd, odd])]).reshape(2, -1)
            mirror = 2 * (len(n) - WIDTH)
        else:
            both = np.zeros((2, self._span), np.complex128)
            both[:, : len(n)] = turned, 1j * turned
            parts = both.view(np.float64)  # the weights of I and Q for the real part, and for the imaginary
        (zero, full), gain, whole = _levels(dtype), 1.0, dtype.kind != "f"
        if whole:  # integer arithmetic, with the taps scaled as large as 16 bits allow
            sizes = np.abs(parts)
            # Sums must also fit 32 bits: the total for a folded window, and otherwise each lane's sum.
            summed = sizes.sum() if mirror else sizes.reshape(2, -1, WIDTH, 2).sum(axis=(1, 3)).max()
            gain = min(32_000 / sizes.max(), _MOST_SUM / (zero + full) / summed)
            parts = np.rint(parts * gain)
        silence = np.full(2, zero * parts[0].sum()) if mirror else zero * parts.sum(axis=1)
        taps = parts.reshape(2, -1, LANES).transpose(1, 0, 2)
        stored = empty_aligned(taps.shape, np.int16 if whole else np.float32, n=_LINE_BYTES)
        stored[:] = taps
        levels = [np.tile(silence, BATCH), np.full(2 * BATCH, 1 / (gain * full))]
        return mirror, stored, np.array(levels, np.float32)


def _numbers(pairs: NDArray[Any]) -> NDArray[Any]:
    numbers = pairs.reshape(-1)
    numbers.setflags(write=False)  # one compiled version then serves writable and read-only blocks
    return numbers


def _levels(dtype: np.dtype[Any]) -> tuple[float, float]:
    """Return a sample type's zero level and its full scale."""
    if dtype.kind == "f":
        return 0.0, 1.0
    full = 2.0 ** (8 * dtype.itemsize - 1)
    return (full - 0.5) * (dtype.kind == "u"), full


def mean_power(samples: NDArray[Any]) -> float:
    """Of a block's samples, with full scale as 1."""
    zero, full = _levels(samples.dtype)
    numbers = samples.reshape(-1).astype(np.float32) - np.float32(zero)
    return float(numbers @ numbers) / full**2 / max(len(samples), 1)


def _as_pairs(samples: NDArray[Any]) -> NDArray[Any]:
    """Return I/Q pairs in a type that the kernel reads. Audio and rare types, at low rates, become floats."""
    if samples.dtype == np.complex64:
        return samples.view(np.float32).reshape(-1, 2)
    if samples.ndim == 2 and samples.dtype in _NATIVE:
        return np.ascontiguousarray(samples)
    zero, full = _levels(samples.dtype)
    pairs = np.zeros((len(samples), 2), np.float32)
    pairs[:, : samples.ndim] = ((samples - zero) / full).reshape(len(samples), samples.ndim)
    return pairs
