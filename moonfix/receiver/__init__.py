"""The streaming chain: from a source's blocks to measurements of the echo's Doppler shift."""

from .narrowed import Narrowed
from .options import ReceiverOptions
from .receiver import Receiver, SecondLook
from .scope import Scope, SpectrumLine
from .second_look import EchoSpectrum, Guide

__all__ = [
    "EchoSpectrum",
    "Guide",
    "Narrowed",
    "Receiver",
    "ReceiverOptions",
    "Scope",
    "SecondLook",
    "SpectrumLine",
]
