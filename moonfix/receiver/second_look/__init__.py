"""Measuring the kept narrow band again, now that the echo's path and shape are known."""

from .refine import EchoSpectrum, Guide, Refined, refine

__all__ = ["EchoSpectrum", "Guide", "Refined", "refine"]
