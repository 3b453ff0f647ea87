"""Measuring the kept narrow band again, now that the echo's path and shape are known."""

from .pooling import pooled
from .refine import refine
from .refiner import DopplerModel, EchoSpectrum, Refined

__all__ = ["DopplerModel", "EchoSpectrum", "Refined", "pooled", "refine"]
