"""Thresholds for a constant false-alarm rate. A mean of `shape` powers of noise has a gamma distribution."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainccinv, ndtri

from moonfix.model import Array


def normal_threshold(chance: float, trials: Array | float) -> Array:
    """Return the sigmas that Gaussian noise exceeds with probability `chance` in independent `trials`."""
    return np.asarray(-ndtri(chance / trials))


def gamma_threshold(chance: float, trials: float, shape: float) -> float:
    """Return the same threshold for a mean of `shape` noise powers, as a multiple of the noise power."""
    return float(gammainccinv(shape, min(chance / trials, 0.5))) / shape


def normal_sigmas(over_noise: Array | float, shape: Array | float) -> Array:
    """Convert a mean of `shape` powers to Gaussian-equivalent sigmas, by Wilson and Hilferty's cube root."""
    return np.asarray(3 * np.sqrt(shape) * (np.cbrt(over_noise) - 1 + 1 / (9 * shape)))


def mean_over_median(shape: float) -> float:
    """Return the factor that converts the median of means of `shape` noise powers to the noise power."""
    return 1 / (1 - 1 / (3 * shape))
