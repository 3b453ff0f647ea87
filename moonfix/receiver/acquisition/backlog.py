"""A backlog of frames not yet tracked, so that a signal detected late can be tracked from its start."""

from __future__ import annotations

import heapq
from collections import deque
from dataclasses import replace

import numpy as np

from ..dsp.spill_buffer import FRAMES_IN_MEMORY_BYTES, SpillBuffer
from ..front_end.rate_plan import RatePlan
from ..types import Frame, Samples

MAX_FRAMES = 640  # a little over half an hour
MAX_BYTES = 1 << 30  # of temporary file
_RECENT_FRAMES = 8  # held in memory: the shortest search window
_NO_SAMPLES = np.zeros(0, np.complex64)
_FEWEST_FRAMES = 16  # however wide the band: enough for the two shortest search windows


class Backlog:
    """A queue of consecutive frames. The latest stay in memory; older ones go to a spill buffer if needed."""

    def __init__(self, plan: RatePlan) -> None:
        self._size, self._buffer = plan.frame_size, SpillBuffer(FRAMES_IN_MEMORY_BYTES)
        self.recent: deque[Frame] = deque()  # whether already tracked or not
        self._older: dict[int, tuple[Frame, int]] = {}  # each without its samples, and the slot that has them
        self._free_slots: list[int] = []
        self.capacity = min(MAX_FRAMES, max(MAX_BYTES // (8 * plan.frame_size), _FEWEST_FRAMES))
        self.first = self.end = 0

    def add(self, frame: Frame) -> None:
        if self.first == self.end:
            self.first = frame.index
        self.drop_before(frame.index + 1 - self.capacity)
        self.recent.append(frame)
        self.end = frame.index + 1
        if len(self.recent) > _RECENT_FRAMES and (old := self.recent.popleft()).index >= self.first:
            slot = heapq.heappop(self._free_slots) if self._free_slots else len(self._older)
            self._buffer.write(slot * self._size, old.samples)
            self._older[old.index] = (replace(old, samples=_NO_SAMPLES, unmixed=None), slot)

    def drop_before(self, index: int) -> None:
        while self.first < min(index, self.end):
            if self.first in self._older:
                heapq.heappush(self._free_slots, self._older.pop(self.first)[1])
            self.first += 1

    def __getitem__(self, index: int) -> Frame:
        return replace(self.header(index), samples=self._part(index, 0, self._size), unmixed=None)

    def header(self, index: int) -> Frame:
        """Return a frame for its metadata only: its samples may be missing."""
        return self._older[index][0] if index in self._older else self.recent[index - self.end]

    def samples(self, first: int, count: int) -> Samples:
        """Return any run of samples, with zeros where no frame is held."""
        size, end = self._size, first + count
        return np.concatenate(
            [
                self._part(index, max(first - index * size, 0), min(end - index * size, size))
                for index in range(first // size, -(-end // size))
            ]
        )

    def close(self) -> None:
        self._buffer.close()

    def _part(self, index: int, begin: int, end: int) -> Samples:
        if not self.first <= index < self.end:
            return np.zeros(end - begin, np.complex64)
        if index in self._older:
            return self._buffer.read(self._older[index][1] * self._size + begin, end - begin)
        return self.recent[index - self.end].samples[begin:end]
