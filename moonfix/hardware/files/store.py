"""A stretch of a plain file, which any thread may read."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import DeviceError, InputError

from ..unread import READ_BYTES, Run
from .buffers import Buffers
from .description import Description, Extent
from .failures import reading
from .health import Health, Sight, sound_runs
from .options import FileOptions
from .reading import cut_off

_threads = threading.local()  # each has buffers of its own, which stay in its core's cache


class SharedFile:
    """It stays open for as long as any block refers to it."""

    def __init__(self, description: Description, path: Path, options: FileOptions, health: Health) -> None:
        assert description.packing
        self.name, self.packing, self.health, self._path = description.name, description.packing, health, path
        self.choice = (options.channel or 0, options.swap_iq != description.mirrored)
        self.ended = False  # sooner than its length promised
        self.failure: DeviceError | InputError | None = None
        with reading(self.name):
            self._descriptor = os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)

    def fill(self, stored: NDArray[np.uint8], offset_bytes: int) -> int:
        filled = 0
        while filled < len(stored) and (count := self._read_at(stored[filled:].data, offset_bytes + filled)):
            filled += count
        return filled

    def _read_at(self, buffer: memoryview, offset_bytes: int) -> int:
        if hasattr(os, "preadv"):
            return os.preadv(self._descriptor, [buffer], offset_bytes)
        with self._path.open("rb", buffering=0) as file:  # Windows: threads cannot share a position
            file.seek(offset_bytes)
            return file.readinto(buffer) or 0


class FileStore:
    """One extent, with `skipped` taken off its indices."""

    def __init__(self, file: SharedFile, extent: Extent, skipped: int) -> None:
        self._file, self.sample_bytes = file, file.packing.frame_bytes
        self._origin_bytes = extent.offset_bytes + (skipped - extent.first_index) * self.sample_bytes

    def read(self, first_index: int, count: int, sifted: bool) -> tuple[list[Run], Callable[[], None]]:
        file, at_bytes = self._file, self._origin_bytes + first_index * self.sample_bytes
        stored = _buffer(count * self.sample_bytes, at_bytes)
        try:
            with reading(file.name):
                filled = file.fill(stored, at_bytes)
        except (DeviceError, InputError) as error:
            return [], partial(self._fail, error)
        samples = file.packing.decode(stored[: filled - filled % self.sample_bytes], *file.choice)
        spans = sound_runs(samples) if sifted else [(0, len(samples))]
        sight = Sight.of(samples, spans)
        runs = [(samples[begin:end], first_index + begin) for begin, end in spans if end > begin]
        return runs, partial(self._report, sight, filled < len(stored))

    def _report(self, sight: Sight, short: bool) -> None:
        self._file.health.note(sight, self._file.name)
        if short:
            self._end(cut_off(self._file.name))

    def _fail(self, error: DeviceError | InputError) -> None:
        self._file.failure = self._file.failure or error
        self._end(str(error))

    def _end(self, warning: str) -> None:
        self._file.ended = True
        self._file.health.say(warning, warning)


def _buffer(size_bytes: int, at_bytes: int) -> NDArray[np.uint8]:
    if size_bytes > 2 * READ_BYTES:
        return np.empty(size_bytes, np.uint8)
    if not hasattr(_threads, "buffers"):
        _threads.buffers = Buffers(2 * READ_BYTES)
    buffers: Buffers = _threads.buffers
    return buffers.take(size_bytes, at_bytes)
