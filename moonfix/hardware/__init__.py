"""Samples in and out: one Source protocol, implemented by devices, files and the simulator."""

from .source import Block, Facts, FrequencyBasis, Sideband, Source

__all__ = ["Block", "Facts", "FrequencyBasis", "Sideband", "Source"]
