"""The command line. A command parses its options, calls the API and prints."""

from .application import main
from .parsing import NO_FIX

__all__ = ["NO_FIX", "main"]
