"""Samples in and out: one Source protocol, implemented by devices, files and the simulator."""

from .errors import DeviceError, InputError
from .source import Block, Facts, Sideband, Source

__all__ = ["Block", "DeviceError", "Facts", "InputError", "Sideband", "Source"]
