"""The refinement against the tracker. They weigh the spectrum differently, so a line pulls them apart."""

from __future__ import annotations

import math

import numpy as np

from moonfix.solver.outliers import robust_sigma

from ..types import RawObservable

PARTS, _FEWEST_IN_A_PART = 4, 4  # a pull may last for only some of the time
_SIGMAS = 5.0  # of a part's median
_MEDIAN_SIGMA = 1.25  # over that of a mean
_TERRAIN_LIMBS = 0.12  # terrain or an antenna's pointing may part them by this much; by trial


def disagreement_hz(first: list[RawObservable], refined: list[RawObservable], limb_hz: float) -> float:
    """The greatest in any part of the time; zero where noise and terrain explain it."""
    times_s, doppler_hz = np.array([(each.time_s, each.doppler_hz) for each in first]).T
    at_s, hz, rate_hz_s, sigma_hz, interval_s = np.array(
        [(r.time_s, r.doppler_hz, r.rate_hz_s, r.sigma_hz, r.interval_s) for r in refined]
    ).T
    nearest = np.abs(times_s[:, None] - at_s).argmin(axis=1)
    later_s = times_s - at_s[nearest]
    apart_hz = (doppler_hz - hz[nearest] - rate_hz_s[nearest] * later_s)[
        np.abs(later_s) < interval_s[nearest]
    ]
    if len(apart_hz) < PARTS * _FEWEST_IN_A_PART:
        return 0.0
    scatter_hz = robust_sigma(np.diff(apart_hz)) / math.sqrt(2)
    noise_hz = math.hypot(
        _MEDIAN_SIGMA * scatter_hz * math.sqrt(PARTS / len(apart_hz)),
        float(np.median(sigma_hz)) * math.sqrt(PARTS / len(refined)),
    )
    most_hz = max(abs(float(np.median(part))) for part in np.array_split(apart_hz, PARTS))
    return most_hz if most_hz > _SIGMAS * noise_hz + _TERRAIN_LIMBS * limb_hz else 0.0
