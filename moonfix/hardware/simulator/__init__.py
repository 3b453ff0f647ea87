"""A synthetic Moon echo as a Source."""

from .fading import Surface
from .scene import Scene
from .simulation import EchoPath
from .simulator import DATATYPES, Simulator
from .transceiver import Sound, Transceiver
from .troubles import Birdie, Crystal, Radar

__all__ = [
    "DATATYPES",
    "Birdie",
    "Crystal",
    "EchoPath",
    "Radar",
    "Scene",
    "Simulator",
    "Sound",
    "Surface",
    "Transceiver",
]
