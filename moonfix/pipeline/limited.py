"""A source that ends after --duration, or when the user has heard enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from moonfix.hardware import Block, Source


class Limited:
    """Itself a Source. `heard_s` counts from the source's start, gaps included."""

    def __init__(
        self, source: Source, duration_s: float | None, stopped: Callable[[], bool] = lambda: False
    ) -> None:
        lengths_s = [each for each in (duration_s, source.facts.duration_s) if each is not None]
        self.facts = replace(source.facts, duration_s=min(lengths_s, default=None))
        self.heard_s = 0.0
        self._source, self._stopped, self._rate_hz = source, stopped, source.facts.sample_rate_hz or 1.0
        self._end = math.inf if duration_s is None else round(duration_s * self._rate_hz)

    @property
    def warnings(self) -> list[str]:
        return self._source.warnings

    def blocks(self) -> Iterator[Block]:
        for block in self._source.blocks():
            if block.first_index >= self._end:
                return
            if block.end_index > self._end:
                block = replace(block, samples=block.samples[: int(self._end) - block.first_index])
            self.heard_s = block.end_index / self._rate_hz
            yield block
            if block.end_index == self._end or self._stopped():
                return

    def close(self) -> None:
        self._source.close()
