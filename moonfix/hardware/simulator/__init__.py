"""A synthetic Moon echo as a Source."""

from .fading import Surface
from .scene import Scene
from .simulator import DATATYPES, EchoPath, Simulator

__all__ = ["DATATYPES", "EchoPath", "Scene", "Simulator", "Surface"]
