"""Samples in and out: one Source protocol, implemented by devices, files and the simulator."""

from .source import Block, Facts, Sideband, Source

__all__ = ["Block", "Facts", "Sideband", "Source"]
