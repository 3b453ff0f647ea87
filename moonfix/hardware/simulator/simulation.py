"""What every simulated source offers besides its blocks: all its samples at once, and the truth."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moonfix.errors import InputError
from moonfix.model import Array

from ..source import Block, Facts

# From seconds of reception to the delay in seconds, and the spread from limb to limb in hertz.
EchoPath = Callable[[Array], tuple[Array, Array]]
MOST_SAMPLES = 1 << 28  # 2 GB
_HALF_STEP_S = 0.5  # rounding and curvature each cost under a microhertz a gigahertz


class Simulation(ABC):
    """A synthetic signal. It is a Source, and gives the same samples each time that it is read."""

    facts: Facts

    def __init__(self, path: EchoPath, carrier_hz: float) -> None:
        self.warnings: list[str] = []
        self._true_path, self._carrier_hz = path, carrier_hz

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """The samples in order."""

    def close(self) -> None:  # noqa: B027
        """There is nothing to release."""

    def samples(self) -> NDArray[np.complex64]:
        """All of it as one array, with full scale as 1. Lost samples are zeros."""
        count = round((self.facts.duration_s or 0) * (self.facts.sample_rate_hz or 0))
        if count > MOST_SAMPLES:
            raise InputError("That is over 2 GB of samples; read blocks(), or simulate a shorter time.")
        pairs = np.zeros((count, 2), np.float32)
        for block in self.blocks():
            dtype = block.samples.dtype
            full = 1.0 if dtype.kind == "f" else 2.0 ** (8 * dtype.itemsize - 1)
            pairs[block.first_index : block.end_index] = (
                block.samples - (full - 0.5) * (dtype.kind == "u")
            ) / full
        return pairs.view(np.complex64)[:, 0]

    def doppler_hz(self, seconds: ArrayLike) -> Array:
        """The true shift at these seconds from the start, free of any oscillator's error and any dial."""
        at_s = np.asarray(seconds, float)
        before_s, after_s = (
            self._true_path(at_s.ravel() + by_s)[0] for by_s in (-_HALF_STEP_S, _HALF_STEP_S)
        )
        return np.asarray(self._carrier_hz * (before_s - after_s) / (2 * _HALF_STEP_S)).reshape(at_s.shape)
