"""The streaming chain: from a source's blocks to measurements of the echo's Doppler shift.

A constant marked "by trial" is not derived: it was chosen on simulated echoes. `benchmarks.ellipses` and
`benchmarks.accuracy` show what a change to one does.
"""

from .demodulators.contract import Outcome
from .front_end.spectrum_monitor import SpectrumMonitor
from .options import FskOptions, ReceiverOptions
from .receiver import Receiver
from .reference.narrowed import Narrowed
from .types import DopplerModel, EchoSpectrum, SpectrumLine

__all__ = [
    "DopplerModel",
    "EchoSpectrum",
    "FskOptions",
    "Narrowed",
    "Outcome",
    "Receiver",
    "ReceiverOptions",
    "SpectrumLine",
    "SpectrumMonitor",
]
