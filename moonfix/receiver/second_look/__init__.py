"""Measuring the kept narrow band again, now that the echo's path and shape are known."""

from .look import EchoSpectrum, Guide, Refined
from .refine import refine

__all__ = ["EchoSpectrum", "Guide", "Refined", "refine"]
