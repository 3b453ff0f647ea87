"""A source that ends after --duration, or when the user has heard enough."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TypeVar, cast

from moonfix.hardware import AnyBlock, Block, Source, cut_at, unread_blocks
from moonfix.hardware.devices import LiveSource, Radio

Kind = TypeVar("Kind", bound=AnyBlock)
_POLL_S = 0.05  # how soon a silent radio notices that it should stop


class Limited:
    """Itself a Source. `heard_s` counts from the source's start, gaps included."""

    def __init__(self, source: Source, duration_s: float | None, stop: threading.Event) -> None:
        lengths_s = [each for each in (duration_s, source.facts.duration_s) if each is not None]
        self.facts = replace(source.facts, duration_s=min(lengths_s, default=None))
        self.heard_s = 0.0
        self._source, self._stop, self._rate_hz = source, stop, source.facts.sample_rate_hz or 1.0
        self._end = math.inf if duration_s is None else round(duration_s * self._rate_hz)

    @property
    def warnings(self) -> list[str]:
        return self._source.warnings

    @contextmanager
    def playing(self, when_idle: Callable[[], None]) -> Iterator[None]:
        """Within this, a radio that sends nothing still calls back and still stops. It ends closed."""
        source, done = self._source, threading.Event()

        def watch(radio: LiveSource) -> None:
            while not done.wait(_POLL_S):
                if self._stop.is_set():
                    radio.stop()

        if isinstance(radio := getattr(source, "radio", source), Radio):
            radio.when_idle = when_idle
        if isinstance(source, LiveSource):
            threading.Thread(target=watch, args=[source], name="stop", daemon=True).start()
        try:
            with closing(source):
                yield
        finally:
            done.set()

    def blocks(self) -> Iterator[Block]:
        return self._limited(self._source.blocks())

    def unread_blocks(self) -> Iterator[AnyBlock]:
        return self._limited(unread_blocks(self._source))

    def _limited(self, blocks: Iterator[Kind]) -> Iterator[Kind]:
        for block in blocks:
            if block.first_index >= self._end:
                return
            if block.end_index > self._end:
                block = cast(Kind, cut_at(block, int(self._end)))
            self.heard_s = block.end_index / self._rate_hz
            yield block
            if block.end_index == self._end or self._stop.is_set():
                return

    def close(self) -> None:
        self._source.close()
