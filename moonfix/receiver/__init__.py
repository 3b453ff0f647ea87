"""The streaming chain: from a source's blocks to measurements of the echo's Doppler shift."""

from .narrowed import Narrowed
from .options import ReceiverOptions
from .receiver import Receiver, Refinement
from .refinement import DopplerModel, EchoSpectrum
from .scope import Scope, SpectrumLine

__all__ = [
    "DopplerModel",
    "EchoSpectrum",
    "Narrowed",
    "Receiver",
    "ReceiverOptions",
    "Refinement",
    "Scope",
    "SpectrumLine",
]
