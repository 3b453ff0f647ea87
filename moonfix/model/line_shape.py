"""The shape of the echo's spectrum: a bright specular peak, on a disc that ends at the Moon's limbs."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .site import Array

TERRAIN_SIGMA = 0.025  # of the limb's Doppler; CAMRAS's centroids stood 1 to 3 % from their model
SPECULAR_WIDTH = 0.8e-9  # of the carrier: a typical half width, and so the best width for a bin
TYPICAL_WIDTH = 2.5e-9  # of the carrier, at half power; a factor of 3 either way costs about 1 dB


def specular_peak(x: NDArray[Any], width: float) -> Array:
    """Return the specular peak, of height 1, of a surface whose slopes follow an exponential law."""
    return np.asarray((1 + (x / width) ** 2) ** -1.5)


def bell(x: Array, sigma: Array | float) -> Array:
    """A Gaussian of height 1. Sums of these can take the shape of any smooth, symmetric peak."""
    return np.asarray(np.exp(-0.5 * np.minimum((x / sigma) ** 2, 200.0)))  # the limit avoids slow subnormals


def disc(x: Array, limb: Array | float) -> Array:
    """Return the spectral pedestal of a uniformly bright Moon, which falls to zero at each limb."""
    return np.asarray(np.sqrt(np.maximum(1 - (x / limb) ** 2, 0.0)))
