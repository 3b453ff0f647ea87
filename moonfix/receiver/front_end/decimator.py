"""One band-pass filter that keeps every nth sample."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyfftw import empty_aligned

from ..oscillator import phasor
from ..types import Array, Samples
from .kernel import BATCH, LANES, decimate

_LINE_BYTES = 64  # taps that straddle cache lines take two loads each
_NATIVE = tuple(np.dtype(each) for each in (np.uint8, np.int8, np.int16, np.float32))


class Decimator:
    """Output m is centred on input m × factor, so the filter's delay never reaches a time stamp."""

    def __init__(self, factor: int, prototype: Array, center: float) -> None:
        """`center` is the middle of the passband, in cycles per input sample."""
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
        self._prepared: dict[np.dtype[Any], tuple[NDArray[Any], NDArray[Any]]] = {}

    def process(self, samples: NDArray[Any], first_index: int) -> tuple[Samples, int]:
        """The outputs that `samples` complete, as shares of full scale, and the index of the first."""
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
        """The outputs whose windows lie within `samples`, and the index of the first."""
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

    def _prepare(self, dtype: np.dtype[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        turned = np.zeros((2, self._span), np.complex128)
        n = np.arange(-self.before, self.before + 1)
        turned[0, : len(n)] = self._prototype * phasor(self._center * n)
        turned[1] = 1j * turned[0]
        parts = turned.view(np.float64)  # the weights of I and Q for the real part, and for the imaginary
        zero, full = _levels(dtype)
        gain, whole = 1.0, dtype.kind != "f"
        if whole:  # products of whole numbers, as large as 16-bit taps allow
            gain = 32_000 / np.abs(parts).max()
            if dtype.itemsize == 1:  # whose total must fit 32 bits as well
                gain = min(gain, 2.1e9 / 256 / np.abs(parts).sum(axis=1).max())
            parts = np.rint(parts * gain)
        taps = parts.reshape(2, -1, LANES).transpose(1, 0, 2)
        stored = empty_aligned(taps.shape, np.int16 if whole else np.float32, n=_LINE_BYTES)
        stored[:] = taps
        levels = [np.tile(zero * parts.sum(axis=1), BATCH), np.full(2 * BATCH, 1 / (gain * full))]
        return stored, np.array(levels, np.float32)


def _numbers(pairs: NDArray[Any]) -> NDArray[Any]:
    numbers = pairs.reshape(-1)
    numbers.setflags(write=False)  # one compiled version then serves writable and read-only blocks
    return numbers


def _levels(dtype: np.dtype[Any]) -> tuple[float, float]:
    """A number type's zero and its full scale."""
    if dtype.kind == "f":
        return 0.0, 1.0
    full = 2.0 ** (8 * dtype.itemsize - 1)
    return (full - 0.5) * (dtype.kind == "u"), full


def _as_pairs(samples: NDArray[Any]) -> NDArray[Any]:
    """I and Q in a type that the kernel reads. Audio and rare types are slow enough to convert first."""
    if samples.dtype == np.complex64:
        return samples.view(np.float32).reshape(-1, 2)
    if samples.ndim == 2 and samples.dtype in _NATIVE:
        return np.ascontiguousarray(samples)
    zero, full = _levels(samples.dtype)
    pairs = np.zeros((len(samples), 2), np.float32)
    pairs[:, : samples.ndim] = ((samples - zero) / full).reshape(len(samples), samples.ndim)
    return pairs
