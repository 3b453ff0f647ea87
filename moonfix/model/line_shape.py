"""The shape of the echo's spectrum: a bright specular peak, on a disc that ends at the Moon's limbs."""

from __future__ import annotations

TERRAIN_SIGMA = 0.025  # of the limb's Doppler; CAMRAS's centroids stood 1 to 3 % from their model
SPECULAR_WIDTH = 0.8e-9  # of the carrier: a typical half width, and so the best width for a bin
TYPICAL_WIDTH = 2.5e-9  # of the carrier, at half power; a factor of 3 either way costs about 1 dB
