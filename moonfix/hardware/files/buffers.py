"""Memory for blocks, used again once nobody holds it: fresh pages cost as much as the reading itself."""

from __future__ import annotations

import weakref

import numpy as np
from numpy.typing import NDArray


class Buffers:
    """Byte arrays of up to one size."""

    def __init__(self, size_bytes: int) -> None:
        self._size_bytes = size_bytes
        self._free: list[bytearray] = []

    def take(self, count: int) -> NDArray[np.uint8]:
        memory = self._free.pop() if self._free else bytearray(self._size_bytes)
        array = np.frombuffer(memory, np.uint8, count)
        # Every view of the array keeps it alive, so this runs only when the last of them has gone.
        weakref.finalize(array, self._free.append, memory).atexit = False
        return array
