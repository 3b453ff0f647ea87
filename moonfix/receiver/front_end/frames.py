"""Filtering the input into frames, in parts that are each read and filtered by whichever core is free.

Each part is made from its own stretch of the input, so block sizes and threads cannot change a frame.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.hardware import READ_BYTES, AnyBlock, Block, Run, Store, UnreadBlock
from moonfix.model import Mask

from ..dsp.workers import Job, WorkerPool, spare_cores
from ..types import Samples
from .blanker import blank_impulses
from .channel import Channel
from .decimator import mean_power

Taken = list[tuple[Samples, Mask]]  # for each channel, a frame and which of its samples arrived
Reports = list[Callable[[], None]]

LEAST_THREADED_FRAME = 1 << 18  # input samples; in less, the filters are too small a part of the work
_WAITING_HELD, _WAITING_UNREAD = 6, 256  # parts: those of a radio or a pipe hold their samples in memory
_STOP_BAND = 2e-7  # of the input's power: the filters' aliases are 70 dB down
_LOOKED_AT = 1024  # samples
_LINES_ONLY = 0.1  # a spectrum's median over its mean, which for noise is 0.69
_SUSPECT = 1e16  # a part with more energy had NaN or an absurd number in its input


@dataclass(slots=True)
class PendingFrame:
    index: int
    taken: Taken
    started: int = 0  # how many of its samples have been given to jobs
    jobs: list[Job[Reports]] = field(default_factory=list)

    @property
    def done(self) -> bool:
        return all(job.done for job in self.jobs)


class FrameMaker:
    """Filters blocks into frames. `channels` may be replaced between frames, at the same decimation."""

    def __init__(self, channels: list[Channel], size: int) -> None:
        self.channels, self._size = channels, size
        self._decimation = channels[0].decimation
        self._workers = WorkerPool(spare_cores() if size * self._decimation >= LEAST_THREADED_FRAME else 0)
        self._blocks: deque[AnyBlock] = deque()  # input for the parts not yet started
        self._part = size

    def add(self, block: AnyBlock) -> None:
        if block.end_index > block.first_index:
            if (
                isinstance(block, Block) and not self._workers.threads
            ):  # the copy is cheap here, and a source may reuse its array
                block = replace(block, samples=block.samples.copy())
            self._blocks.append(block)
            size = block.store.sample_bytes if isinstance(block, UnreadBlock) else block.samples[0].nbytes
            self._part = -(-self._size // math.ceil(self._size * self._decimation * size / READ_BYTES))

    def begin(self, index: int) -> PendingFrame:
        blank = [(np.zeros(self._size, np.complex64), np.zeros(self._size, bool)) for _ in self.channels]
        return PendingFrame(index, blank)

    def advance(self, frame: PendingFrame, end_index: float) -> bool:
        """Start the parts whose input ends by `end_index`. True once the whole frame is under way."""
        while frame.started < self._size:
            span = slice(frame.started, min(frame.started + self._part, self._size))
            begin, end = self.channels[0].window(
                frame.index * self._size + span.start, span.stop - span.start
            )
            if end > end_index:
                return False
            while self._blocks and self._blocks[0].end_index <= begin:
                self._blocks.popleft()
            if blocks := [each for each in self._blocks if each.first_index < end]:
                outputs = [(samples[span], arrived[span]) for samples, arrived in frame.taken]
                first = frame.index * self._size + span.start
                work = partial(_make_part, tuple(self.channels), blocks, begin, end, outputs, first)
                held = isinstance(blocks[-1], Block)
                frame.jobs.append(self._workers.start(work, _WAITING_HELD if held else _WAITING_UNREAD))
            frame.started = span.stop
        return True

    def take(self, frame: PendingFrame) -> Taken:
        for job in frame.jobs:
            for report in self._workers.result(job):
                report()
        for samples, _ in frame.taken:
            blank_impulses(samples)
        return frame.taken

    def close(self) -> None:
        self._workers.close()
        self._blocks.clear()


@np.errstate(all="ignore")  # the first pass may meet damage
def _make_part(
    channels: tuple[Channel, ...], blocks: list[AnyBlock], begin: int, end: int, outputs: Taken, first: int
) -> Reports:
    """Fill `outputs`, which begin at the index `first`, from the input between `begin` and `end`."""
    for sifted in (False, True):
        (runs, reports), suspect = _input(blocks, begin, end, sifted), False
        for channel, (samples, arrived) in zip(channels, outputs, strict=True):
            if sifted:
                samples[:], arrived[:] = 0, False
            for run in runs:
                made, at = channel.filter(*run)
                span = slice(at - first, at - first + len(made))
                samples[span], arrived[span] = made, True
            # Corrupt input shows in the output, which has a hundred times fewer samples to check.
            suspect |= bool(reports and runs and runs[0][0].dtype.kind == "f" and _is_suspect(samples))
        if not suspect:
            break
    for samples, arrived in outputs:
        # The rounding of 8-bit samples is noise enough.
        if runs and runs[0][0].itemsize > 1 and _is_leakage(samples, runs[0][0]):
            samples[:], arrived[:] = 0, False
    return reports


def _is_leakage(output: Samples, source: NDArray[Any]) -> bool:
    """True for a band that holds no noise, and only what the stop band lets through of a signal outside."""
    some = output[len(output) // 2 :][:_LOOKED_AT]
    if np.vdot(some, some).real >= _STOP_BAND * mean_power(source[:_LOOKED_AT]) * len(some):
        return False
    power = np.abs(np.fft.fft(some * np.hanning(len(some)))) ** 2
    return bool(np.median(power) < _LINES_ONLY * power.mean())


def _is_suspect(samples: Samples) -> bool:
    return not np.vdot(samples, samples).real < _SUSPECT


def _input(blocks: list[AnyBlock], begin: int, end: int, sifted: bool) -> tuple[list[Run], Reports]:
    pieces: list[Run] = []
    reports: Reports = []
    for store, group in groupby(blocks, key=_store_of):
        same = list(group)
        if store is None:
            for block in same:
                assert isinstance(block, Block)
                at = max(begin - block.first_index, 0)
                pieces.append((block.samples[at : end - block.first_index], block.first_index + at))
        else:
            at = max(begin, same[0].first_index)
            runs, report = store.read(at, min(end, same[-1].end_index) - at, sifted)
            pieces += runs
            reports.append(report)
    return _joined(pieces) if len(pieces) > 1 else pieces, reports


def _store_of(block: AnyBlock) -> Store | None:
    return block.store if isinstance(block, UnreadBlock) else None


def _joined(pieces: list[Run]) -> list[Run]:
    runs = [[pieces[0]]]
    for samples, first in pieces[1:]:
        last, last_first = runs[-1][-1]
        if first != last_first + len(last) or samples.dtype != last.dtype:
            runs.append([])
        runs[-1].append((samples, first))
    return [(np.concatenate([samples for samples, _ in run]), run[0][1]) for run in runs]
