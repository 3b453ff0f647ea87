"""The rows that the tracker has yet to account for, so that a late detection loses nothing."""

from __future__ import annotations

import heapq
from dataclasses import replace

import numpy as np

from ..layout import Layout
from ..spool import Spool
from ..types import Row, Samples

MOST_ROWS = 640  # a little over half an hour
MOST_BYTES = 1 << 30
_NO_SAMPLES = np.zeros(0, np.complex64)


class Backlog:
    """Consecutive rows. While the echo is locked they are only a few, and stay in memory."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._spool = layout, Spool()
        self._rows: dict[int, tuple[Row, int]] = {}  # each without its samples, and the slot that has them
        self._free_slots: list[int] = []
        self.capacity = min(MOST_ROWS, max(MOST_BYTES // (8 * layout.row), 16))
        self.first = self.end = 0

    def add(self, row: Row) -> None:
        if not self._rows:
            self.first = row.index
        self.drop_before(row.index + 1 - self.capacity)
        slot = heapq.heappop(self._free_slots) if self._free_slots else len(self._rows)
        self._spool.write(slot * self._layout.row, row.samples)
        self._rows[row.index] = (replace(row, samples=_NO_SAMPLES, unmixed=None), slot)
        self.end = row.index + 1

    def drop_before(self, index: int) -> None:
        while self.first < min(index, self.end):
            heapq.heappush(self._free_slots, self._rows.pop(self.first)[1])
            self.first += 1

    def __getitem__(self, index: int) -> Row:
        size = self._layout.row
        return replace(self.header(index), samples=self.samples(index * size, size))

    def header(self, index: int) -> Row:
        """A row without its samples."""
        return self._rows[index][0]

    def samples(self, first: int, count: int) -> Samples:
        """Any run of samples, with zeros where no row is held."""
        size, run = self._layout.row, np.zeros(count, np.complex64)
        for index in range(max(first // size, self.first), min(-(-(first + count) // size), self.end)):
            begin, end = max(first, index * size), min(first + count, (index + 1) * size)
            position = self._rows[index][1] * size + begin - index * size
            run[begin - first : end - first] = self._spool.read(position, end - begin)
        return run

    def close(self) -> None:
        self._spool.close()
