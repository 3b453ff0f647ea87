"""Samples in and out: one Source protocol, implemented by devices, files and the simulator."""

from .source import Block, Facts, FrequencyBasis, Sideband, Source
from .unread import READ_BYTES, AnyBlock, Run, Store, UnreadBlock, cut_at, unread_blocks

__all__ = [
    "READ_BYTES",
    "AnyBlock",
    "Block",
    "Facts",
    "FrequencyBasis",
    "Run",
    "Sideband",
    "Source",
    "Store",
    "UnreadBlock",
    "cut_at",
    "unread_blocks",
]
