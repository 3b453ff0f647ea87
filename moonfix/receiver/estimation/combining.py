"""Combining the frequencies of the specular peak and of the limbs, each weighted by its information."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array, Mask
from moonfix.model.line_shape import TERRAIN_SIGMA

from .limbs import Limbs
from .whittle import Offsets

_PULLED_CHI2 = 6.0  # the peak is taken to be pulled beyond 2.4 sigmas; by trial
_OUTLIER = 30  # times the median squared jump, or 3.7 sigmas
_PRIOR_JUMPS = 8  # the stated sigmas count as this many jumps; by trial
_SLOW_WEIGHT = 3  # of the extra scatter at a lag of three; by trial
_ENOUGH_FOR_LAGS = 30  # intervals; by trial
_ENOUGH_TO_LOWER = 60  # intervals: their scatter is then known to a tenth


@dataclass(frozen=True, slots=True)
class CombinedEstimate:
    """The echo's offset in each interval, and its errors, in units of the limb's Doppler shift."""

    x: Array
    sigma: Array
    terrain_sigma: Array
    own_sigma: Array  # an error that all of this segment shares, and no other segment does
    peak_share: Array  # the peak's share of the weight; the limbs have the rest
    peak_x: float = 0.0  # where the peak lies, from the echo's true middle
    pull_left: float = 0.0  # the sigma of what is left of terrain's steady pull on the peak
    pull_removed: bool = False


def calibrated(peak: Offsets, valid: Mask) -> Offsets:
    """Rescale the sigmas to the scatter between successive intervals, which includes keying's effects."""
    x, sigma = peak.x[valid], peak.sigma[valid]

    def scatter2(lag: int) -> float:
        jumps2 = (x[lag:] - x[:-lag]) ** 2 / (sigma[lag:] ** 2 + sigma[:-lag] ** 2)
        jumps2 = np.minimum(jumps2, _OUTLIER * np.median(jumps2)) if len(jumps2) else jumps2
        return float(jumps2.sum() + _PRIOR_JUMPS) / (len(jumps2) + _PRIOR_JUMPS)

    # Slow fading correlates neighbours, and they then count for less in a fit than their scatter says.
    scale = math.sqrt(
        scatter2(1) + _SLOW_WEIGHT * max(scatter2(3) - scatter2(1), 0.0) * (len(x) >= _ENOUGH_FOR_LAGS)
    )
    # A few intervals may scatter little by luck; they can raise the sigmas, but not lower them.
    return Offsets(
        peak.x, peak.sigma * (scale if len(x) > _ENOUGH_TO_LOWER else max(scale, 1.0)), peak.strength
    )


def peak_alone(peak: Offsets, terrain_sigma: float) -> CombinedEstimate:
    none = np.zeros(len(peak.x))
    return CombinedEstimate(peak.x, peak.sigma, np.full(len(peak.x), terrain_sigma), none, none + 1)


def combine(peak: Offsets, edges: Offsets, limbs: Limbs, valid: Mask) -> CombinedEstimate:
    """Combine peak and limbs. A significant offset between them is terrain's bias, and is removed."""
    edges_x = edges.x + limbs.middle
    weights = valid / (peak.sigma**2 + edges.sigma**2)
    apart = float(weights @ (peak.x - edges_x) / weights.sum())
    apart_sigma = math.hypot(float(weights.sum() ** -0.5), limbs.tilt_sigma)
    pulled = apart if apart**2 > _PULLED_CHI2 * apart_sigma**2 else 0.0
    share = edges.sigma**2 / (peak.sigma**2 + edges.sigma**2)
    left = min(math.hypot(apart - pulled, apart_sigma), TERRAIN_SIGMA)
    return CombinedEstimate(
        share * (peak.x - pulled) + (1 - share) * edges_x,
        peak.sigma * np.sqrt(share),
        share * TERRAIN_SIGMA / 2,  # the pull changes as the Moon turns
        (1 - share) * limbs.tilt_sigma,
        share,
        apart,
        left,
        bool(pulled),
    )
