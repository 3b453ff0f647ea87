"""Scratch space for samples: memory while it is small, a temporary file after that."""

from __future__ import annotations

import tempfile
from bisect import bisect_left, insort
from typing import IO

import numpy as np

from moonfix.errors import DeviceError

from ..types import Samples

IN_MEMORY_BYTES = 8 << 20
FRAMES_IN_MEMORY_BYTES = 32 << 20  # the whole band at 1296 MHz, for the three minutes in which it is surveyed


class SpillBuffer:
    """Stores complex samples at positions that the caller chooses. Unwritten positions read as zeros.

    Arrays are not copied, so they must not change. An overwrite must match the old position and length.
    """

    def __init__(self, in_memory_bytes: int = IN_MEMORY_BYTES) -> None:
        self._room_bytes, self._appended = in_memory_bytes, 0
        self._held: dict[int, Samples] = {}
        self._positions: list[int] = []  # the keys of `_held`, in order
        self._file: IO[bytes] | None = None

    def append(self, samples: Samples) -> int:
        """Write after everything appended so far, and return the position."""
        position, self._appended = self._appended, self._appended + len(samples)
        self.write(position, samples)
        return position

    def write(self, position: int, samples: Samples) -> None:
        if position not in self._held:
            insort(self._positions, position)
            self._room_bytes -= samples.nbytes
        self._held[position] = samples
        if self._room_bytes < 0:
            self._spill()

    def read(self, position: int, count: int) -> Samples:
        samples, end = np.zeros(count, np.complex64), position + count
        if self._file:
            self._file.seek(position * samples.itemsize)
            self._file.readinto(samples.data)  # type: ignore[attr-defined]
        first = max(bisect_left(self._positions, position) - 1, 0)
        for at in self._positions[first : bisect_left(self._positions, end)]:
            part = self._held[at][max(position - at, 0) : end - at]
            samples[max(at - position, 0) :][: len(part)] = part
        return samples

    def close(self) -> None:
        self._held, self._positions = {}, []
        if self._file:
            self._file.close()

    def _spill(self) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115  # lives until close()
            for position, samples in self._held.items():
                self._file.seek(position * samples.itemsize)
                self._file.write(samples.data)
        except OSError as error:
            raise DeviceError(
                f"The temporary folder cannot hold the echo's band ({error.strerror}); free some space, "
                "or set TMPDIR to a larger disk."
            ) from error
        self._held, self._positions = {}, []
