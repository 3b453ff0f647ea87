"""Scratch space for samples: memory while it is small, a temporary file after that."""

from __future__ import annotations

import tempfile

import numpy as np

from moonfix.errors import DeviceError

from .types import Samples

IN_MEMORY_BYTES = 8 << 20


class Spool:
    """Complex samples at positions of the caller's choosing."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115  # lives until close()
        self._appended = 0

    def append(self, samples: Samples) -> int:
        """Write after all that was appended before, and say where."""
        position, self._appended = self._appended, self._appended + len(samples)
        self.write(position, samples)
        return position

    def write(self, position: int, samples: Samples) -> None:
        try:
            self._file.seek(position * samples.itemsize)
            self._file.write(samples.data)
        except OSError as error:
            raise DeviceError(
                f"The temporary folder cannot hold the echo's band ({error.strerror}); free some space, "
                "or set TMPDIR to a larger disk."
            ) from error

    def read(self, position: int, count: int) -> Samples:
        samples = np.empty(count, np.complex64)
        self._file.seek(position * samples.itemsize)
        self._file.readinto(samples.data)
        return samples

    def close(self) -> None:
        self._file.close()
