"""Running the channels, on a core of their own where that pays, and gathering their output into rows."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .blanker import blank_impulses
from .front_end import Channel
from .types import Mask, Samples

Result = TypeVar("Result")
Taken = list[tuple[Samples, Mask]]  # for each channel, a row and which of its samples arrived

MIN_DECIMATION = 16  # below this the filters are too small a part of the work to be worth a thread
_MAX_WAITING_BYTES = 32 << 20


class RowMaker:
    """Calls take effect in the order made, so the rows are the same with one thread as with two."""

    def __init__(self, channels: list[Channel], row: int) -> None:
        self._channels, self._row = channels, row
        self._pieces: list[list[tuple[Samples, int]]] = [[] for _ in channels]
        worthwhile = channels[0].decimation >= MIN_DECIMATION and (os.cpu_count() or 1) > 1
        self._worker = ThreadPoolExecutor(1, "front end") if worthwhile else None
        self._waiting: deque[Future[None]] = deque()

    def process(self, samples: NDArray[Any], first_index: int) -> None:
        def work() -> None:
            for channel, pieces in zip(self._channels, self._pieces, strict=True):
                pieces.append(channel.process(samples, first_index))

        self._waiting.append(self._submit(work))
        while self._waiting and (
            self._waiting[0].done() or len(self._waiting) * samples.nbytes > _MAX_WAITING_BYTES
        ):
            self._waiting.popleft().result()

    def tune(self, channel: int, center_hz: float) -> None:
        self._waiting.append(self._submit(lambda: self._channels[channel].tune(center_hz)))

    def take(self, index: int) -> Future[Taken]:
        return self._submit(lambda: [self._gather(pieces, index) for pieces in self._pieces])

    def close(self) -> None:
        if self._worker:
            self._worker.shutdown(cancel_futures=True)

    def _submit(self, work: Callable[[], Result]) -> Future[Result]:
        if self._worker:
            return self._worker.submit(work)
        done: Future[Result] = Future()
        done.set_result(work())
        return done

    def _gather(self, pieces: list[tuple[Samples, int]], index: int) -> tuple[Samples, Mask]:
        samples, arrived = np.zeros(self._row, np.complex64), np.zeros(self._row, bool)
        for piece, first in pieces:
            at = first - index * self._row
            begin, end = max(at, 0), min(at + len(piece), self._row)
            if end > begin:
                samples[begin:end], arrived[begin:end] = piece[begin - at : end - at], True
        pieces[:] = [
            (piece, first) for piece, first in pieces if first + len(piece) > (index + 1) * self._row
        ]
        blank_impulses(samples)
        return samples, arrived
