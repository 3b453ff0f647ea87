"""The command line. A command parses its options, calls the API and prints."""

from .application import main

NO_FIX = 3

__all__ = ["main"]
