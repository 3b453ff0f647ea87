"""Gathering a channel's output into rows of one length, with gaps left as zeros."""

from __future__ import annotations

import numpy as np

from moonfix.hardware import Block

from .front_end import Channel
from .types import Mask, Samples


class RowBuffer:
    """A channel, and what it has put out since the last row was taken."""

    def __init__(self, channel: Channel, row: int) -> None:
        self.channel, self._row = channel, row
        self._pieces: list[tuple[Samples, int]] = []

    def process(self, block: Block) -> None:
        self._pieces.append(self.channel.process(block.samples, block.first_index))

    def take(self, index: int) -> tuple[Samples, Mask]:
        """Row `index`, and which of its samples arrived."""
        samples, arrived = np.zeros(self._row, np.complex64), np.zeros(self._row, bool)
        later = []
        for piece, first in self._pieces:
            at = first - index * self._row
            begin, end = max(at, 0), min(at + len(piece), self._row)
            if end > begin:
                samples[begin:end], arrived[begin:end] = piece[begin - at : end - at], True
            if at + len(piece) > self._row:
                later.append((piece, first))
        self._pieces = later
        return samples, arrived
