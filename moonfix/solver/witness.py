"""A second opinion on the place. On a short arc any error of frequency or time is just another place.

The witness only judges a fix, and chooses between mirror solutions. No position ever leans towards it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from moonfix.model import Site, Track
from moonfix.model.wsjtx_model import locator_site

from .fix import Alternative, Fix
from .posterior import NEAR_M

SQUARE_DEG = np.array([2.0, 1.0])  # a Maidenhead square, east and north: a locator may be one of these out
SUBSQUARES = 24  # along each side of a square
FAR_FROM_NEAR_M = 1.5 * NEAR_M
AGREEING_SIGMAS = 3.0  # of the fix's own error, beyond the witness's slack
# How well a place is known if nobody mistyped it: about half a subsquare, and a third of a square.
EXACT_SIGMA_M, SQUARE_SIGMA_M = 4e3, 50e3
_EDGE_POINTS = 41  # along each side of the slack


@dataclass(frozen=True, slots=True)
class Witness:
    """Where the place sought is said to be."""

    site: Site  # its sigma is that of a witness that is right
    name: str
    slack_squares: float = 1.0
    is_locator: bool = False

    @classmethod
    def of(cls, tracks: Sequence[Track], near: Site | None) -> Witness | None:
        """--near replaces the locator, for someone who has moved."""
        if near:
            return cls.at(near, "the place given with --near")
        locator = next((track.locator for track in reversed(tracks) if track.locator), None)
        if locator is None:
            return None
        exact = len(locator) > len("AA00")
        site = replace(locator_site(locator), sigma_m=EXACT_SIGMA_M if exact else SQUARE_SIGMA_M)
        return cls(site, f"the locator {locator}", 1 + 0.5 / (SUBSQUARES if exact else 1), is_locator=True)

    @classmethod
    def at(cls, site: Site, name: str) -> Witness:
        return cls(replace(site, sigma_m=max(site.sigma_m, EXACT_SIGMA_M)), name)

    @property
    def hemisphere(self) -> Literal["north", "south"] | None:
        """None where its slack reaches across the equator."""
        if abs(self.site.latitude_deg) < self.slack_squares * SQUARE_DEG[1]:
            return None
        return "north" if self.site.latitude_deg > 0 else "south"

    def away_m(self, site: Site) -> float:
        return float(np.hypot(*site.arcs_to_m(self.site.ecef_m)))

    def agrees(self, fix: Fix) -> bool:
        """Whether the ellipse reaches the squares around the witness."""
        site, covariance_m2, own = fix.site, fix.covariance_east_north_m2, self.site
        if site is None or covariance_m2 is None:
            return False
        slack_deg = self.slack_squares * SQUARE_DEG
        east_deg = (site.longitude_deg - own.longitude_deg + 180) % 360 - 180
        nearest = np.clip(np.array([east_deg, site.latitude_deg - own.latitude_deg]) / slack_deg, -1, 1)
        along, side = np.linspace(-1, 1, _EDGE_POINTS), np.ones(_EDGE_POINTS)
        edges = np.hstack([(along, side), (along, -side), (side, along), (-side, along)]).T
        points_m = [
            Site(min(max(own.latitude_deg + north, -90), 90), own.longitude_deg + east, site.height_m).ecef_m
            for east, north in (np.vstack([nearest, edges]) * slack_deg).tolist()
        ]
        miss_m = site.arcs_to_m(np.array(points_m))
        squares = np.sum(miss_m * np.linalg.solve(covariance_m2, miss_m.T).T, axis=1)
        return math.sqrt(squares.min()) < AGREEING_SIGMAS

    def doubting(self, fix: Fix, advice: str) -> Fix:
        """The same position, with the witness as its alternative."""
        assert fix.site is not None
        doubt = f"The fix lies {self.away_m(fix.site) / 1000:.0f} km from {self.name}."
        return fix.doubted(doubt, f"{doubt} {advice}", Alternative(self.site, 0.5))
