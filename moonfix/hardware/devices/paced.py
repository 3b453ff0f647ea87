"""Any source played in real time, as if it were a radio."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from moonfix.errors import InputError

from ..source import Block, Facts, Source
from .clocks import Clocks
from .live import Counters, LiveSource

STEP_S = 0.1  # of wall time: the longest block, and the longest sleep


def paced(source: Source, speed: float = 1.0) -> LiveSource:
    """Hand over each sample of `source` no sooner than it would have been received, at `speed` times life."""
    return Paced(source, speed, Clocks())


class Paced:
    def __init__(self, source: Source, speed: float, clocks: Clocks) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"A speed of {speed:g} is not possible; give a number above zero.")
        if source.facts.sample_rate_hz is None:
            raise InputError("A source cannot be played in real time without its sample rate; give --rate.")
        self._source, self._clocks = source, clocks
        self._samples_per_s = source.facts.sample_rate_hz * speed
        self._stopped = False
        self._lost_samples = 0

    @property
    def facts(self) -> Facts:
        return replace(self._source.facts, live=True)

    @property
    def warnings(self) -> list[str]:
        return self._source.warnings

    @property
    def counters(self) -> Counters:
        return Counters(lost_samples=self._lost_samples, connected=not self._stopped)

    def blocks(self) -> Iterator[Block]:
        origin_s, end_index = None, 0
        for block in self._short_blocks():
            if origin_s is None:
                end_index = block.first_index
                origin_s = self._clocks.steady_s() - end_index / self._samples_per_s
            due_s = origin_s + block.end_index / self._samples_per_s
            while not self._stopped and (wait_s := due_s - self._clocks.steady_s()) > 0:
                self._clocks.sleep(min(wait_s, STEP_S))
            if self._stopped:
                return
            self._lost_samples += block.first_index - end_index
            end_index = block.end_index
            yield block

    def _short_blocks(self) -> Iterator[Block]:
        step = math.ceil(STEP_S * self._samples_per_s)
        for block in self._source.blocks():
            for at in range(0, len(block.samples), step):
                yield replace(
                    block,
                    samples=block.samples[at : at + step],
                    first_index=block.first_index + at,
                    lost_before=block.lost_before and at == 0,
                )

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.stop()
        self._source.close()
