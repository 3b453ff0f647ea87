"""Memory for blocks, used again once nobody holds it: fresh pages cost as much as the reading itself."""

from __future__ import annotations

import weakref

import numpy as np
from numpy.typing import NDArray

_PAGE_BYTES = 4096
_LINE_BYTES = 64


class Buffers:
    """Byte arrays of up to one size."""

    def __init__(self, size_bytes: int) -> None:
        self._size_bytes = size_bytes
        self._free: list[tuple[memoryview, int]] = []  # each with its address

    def take(self, count: int, file_offset_bytes: int) -> NDArray[np.uint8]:
        memory, address = held = self._free.pop() if self._free else self._fresh()
        # AMD's Zen copies five times slower to a place 1 to 31 bytes further into a page than the source.
        place = (file_offset_bytes + _PAGE_BYTES // 2) // _LINE_BYTES * _LINE_BYTES
        array = np.frombuffer(memory, np.uint8, count, (place - address) % _PAGE_BYTES)
        # Every view of the array keeps it alive, so this runs only when the last of them has gone.
        weakref.finalize(array, self._free.append, held).atexit = False
        return array

    def _fresh(self) -> tuple[memoryview, int]:
        memory = np.empty(self._size_bytes + _PAGE_BYTES, np.uint8)
        return memory.data, memory.ctypes.data
