"""The bounded queue between capture and processing.

One thread puts and one takes, and each counter has one writer. So there is no lock that a signal handler
could find held, and the taker wakes a few times a second however small the radio's packets are.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from ..source import Block

CAPACITY_BYTES = 128 << 20  # 28 s of an RTL-SDR at its fastest
JOINED_BYTES = 256 << 10  # smaller blocks are joined up to this, since each costs the chain a fixed time


class BlockQueue:
    def __init__(self, capacity_bytes: int = CAPACITY_BYTES) -> None:
        self._capacity_bytes = capacity_bytes
        self._blocks: deque[Block] = deque()
        self._put_bytes = self._taken_bytes = 0
        self._end_index = 0  # of the last block offered
        self._dropping = False
        self.overruns = self.lost_samples = 0

    @property
    def fill(self) -> float:
        return (self._put_bytes - self._taken_bytes) / self._capacity_bytes

    def put(self, block: Block) -> None:
        """Never waits. Once full it drops until half is free, so an overrun is one gap and not a comb."""
        missing = block.first_index - self._end_index
        self._end_index = block.end_index
        self.lost_samples += missing
        was_dropping, self._dropping = self._dropping, self.fill >= (0.5 if self._dropping else 1.0)
        if self._dropping:
            self.overruns += not was_dropping
            self.lost_samples += len(block.samples)
            return
        self._put_bytes += block.samples.nbytes
        self._blocks.append(replace(block, lost_before=True) if missing or was_dropping else block)

    def take(self) -> Block | None:
        if not self._blocks:
            return None
        run = [self._blocks.popleft()]
        size = run[0].samples.nbytes
        while self._blocks and not self._blocks[0].lost_before:
            if size + self._blocks[0].samples.nbytes > JOINED_BYTES:
                break
            run.append(self._blocks.popleft())
            size += run[-1].samples.nbytes
        self._taken_bytes += size
        if len(run) == 1:
            return run[0]
        samples = np.concatenate([block.samples for block in run])
        return replace(run[0], samples=samples, time_sigma_s=run[-1].time_sigma_s)
