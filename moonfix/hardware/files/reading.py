"""Reading a file's samples in blocks, as they lie."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..unread import READ_BYTES
from .buffers import Buffers
from .description import Bytes, Description, Extent
from .failures import DAMAGE, reading

MIN_BLOCK_SAMPLES = 1 << 16  # a slow recording comes in blocks of this, or of a second if that is more


def stored_blocks(
    file: Description, extents: Sequence[Extent], from_index: int, rate_hz: float | None, warnings: list[str]
) -> Iterator[tuple[Extent, int, NDArray[np.uint8]]]:
    """Whole frames, each lot with its index.

    They are copied, not mapped: a mapped file that is cut short or unplugged would kill the process.
    """
    assert file.packing
    frame_bytes = file.packing.frame_bytes
    frames = min(READ_BYTES // frame_bytes, max(MIN_BLOCK_SAMPLES, int(rate_hz or READ_BYTES)))
    buffers = Buffers(frames * frame_bytes)
    with reading(file.name), file.open() as stream:
        for extent in extents:
            begin = max(extent.first_index, from_index)
            at_bytes = stream.seek(extent.offset_bytes + (begin - extent.first_index) * frame_bytes)
            for index in range(begin, extent.end_index, frames):
                stored = buffers.take(min(frames, extent.end_index - index) * frame_bytes, at_bytes)
                filled = _fill(stream, stored)
                at_bytes += filled
                if filled >= frame_bytes:
                    yield extent, index, stored[: filled - filled % frame_bytes]
                if filled < len(stored):
                    warnings.append(cut_off(file.name))
                    return


def cut_off(name: str) -> str:
    return f"{name} is damaged or cut off; what it holds is used."


def _fill(stream: Bytes, stored: NDArray[np.uint8]) -> int:
    filled = 0
    try:
        while filled < len(stored) and (count := stream.readinto(stored[filled:].data)):
            filled += count
    except DAMAGE:
        pass  # the caller reports the short read
    return filled
