"""Thresholds for a constant false-alarm rate. A mean of `shape` powers of noise has a gamma distribution."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainccinv, ndtri

from moonfix.model import Array


def normal_threshold(chance: float, trials: Array | float) -> Array:
    """The sigmas that normal noise passes with this chance, in so many independent trials."""
    return np.asarray(-ndtri(chance / trials))


def gamma_threshold(chance: float, trials: float, shape: float) -> float:
    """The same for a mean of noise powers, as a multiple of the noise."""
    return float(gammainccinv(shape, min(chance / trials, 0.5))) / shape


def normal_sigmas(over_noise: Array | float, shape: Array | float) -> Array:
    """What such a mean is worth on a normal scale, by Wilson and Hilferty's cube root."""
    return np.asarray(3 * np.sqrt(shape) * (np.cbrt(over_noise) - 1 + 1 / (9 * shape)))


def mean_over_median(shape: float) -> float:
    """The factor that turns the median of such means into the noise's power."""
    return 1 / (1 - 1 / (3 * shape))
