"""Blocks whose samples are still in a file, so that the thread that filters them can read them itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

from numpy.typing import NDArray

from .source import Block, Source

READ_BYTES = 4 << 20  # at a time: less is lost to Python's overhead, and more falls out of the cache
Run = tuple[NDArray[Any], int]  # consecutive samples, as in a Block, and the index of the first


class Store(Protocol):
    """Consecutive samples that any thread may read, in any order."""

    @property
    def sample_bytes(self) -> int: ...

    def read(self, first_index: int, count: int, sifted: bool) -> tuple[list[Run], Callable[[], None]]:
        """What can be read, and a function that tells the source of any damage. Neither raises.

        Call those functions on one thread and in order, so that warnings do not depend on threads.
        Only `sifted` runs are free of NaN and absurd numbers, which costs a pass over them.
        """


@dataclass(frozen=True, slots=True)
class UnreadBlock:
    """Like a Block, but for the samples."""

    store: Store
    first_index: int
    end_index: int
    lost_before: bool = False
    tuning: int = 0
    center_hz: float | None = None
    time_sigma_s: float = 0.0

    def read(self) -> Iterator[Block]:
        step, expected = READ_BYTES // self.store.sample_bytes, self.first_index - self.lost_before
        for index in range(self.first_index, self.end_index, step):
            runs, report = self.store.read(index, min(step, self.end_index - index), sifted=True)
            report()
            for samples, first in runs:
                yield Block(samples, first, first != expected, self.tuning, self.center_hz, self.time_sigma_s)
                expected = first + len(samples)


AnyBlock = Block | UnreadBlock


@runtime_checkable
class StoredSource(Source, Protocol):
    def unread_blocks(self) -> Iterator[AnyBlock]:
        """In place of blocks(). They can still be read once the source is closed."""


def unread_blocks(source: Source) -> Iterator[AnyBlock]:
    """A source's blocks, left unread if it can do that."""
    return source.unread_blocks() if isinstance(source, StoredSource) else source.blocks()


def cut_at(block: AnyBlock, end_index: int) -> AnyBlock:
    if isinstance(block, UnreadBlock):
        return replace(block, end_index=end_index)
    return replace(block, samples=block.samples[: end_index - block.first_index])
