"""What a fix would be like at a known place, without the search for it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .ambiguity import Candidate, hemisphere_sign, uncertainty
from .chi2_profile import Chi2Profile
from .fix import Assumptions, Ellipse
from .least_squares import Solution, settle
from .measurement import Track
from .normal_points import NormalPoints
from .observations import Observations
from .position import STILL_POSSIBLE, WIDEST_ELLIPSE_M
from .site import MEAN_RADIUS_M, Array, Site

_CLEAR_OF_EQUATOR_DEG = 8.0


@dataclass(frozen=True, slots=True)
class Expectation:
    """The covariances and the budget are those that a `Fix` would carry."""

    covariance_east_north_m2: Array
    noise_covariance_east_north_m2: Array
    error_budget_m: dict[str, float]
    hemisphere_settled: bool  # by the measurements alone, on a typical night

    @property
    def is_a_fix(self) -> bool:
        return Ellipse.of(self.covariance_east_north_m2).semi_major_m <= WIDEST_ELLIPSE_M


def expect(track: Track, site: Site, assumptions: Assumptions) -> Expectation:
    """`track` holds the shifts that `site` would hear without noise, and the sigmas they would have."""
    data = Observations.of([track], assumptions)
    site, nothing, used = data.place(site), np.zeros(len(data)), np.ones(len(data), bool)
    truth = Solution(site, nothing, nothing, used, True)
    points, profile = _profile(data, truth)
    told = profile.mode(hemisphere_sign(data))
    covariances = uncertainty(Candidate(truth, points, told, told.log_mass))

    side = 1 if site.latitude_deg >= 0 else -1
    across = replace(site, latitude_deg=-side * max(abs(site.latitude_deg), _CLEAR_OF_EQUATOR_DEG))
    mirror = settle(data, across, used)
    near = site.distance_to_m(mirror.site) < MEAN_RADIUS_M
    rivals = [profile.mode(-side).log_mass]
    if mirror.moon_up and not (near and told.holds(site.offset_to_m(mirror.site))):
        rivals.append(_profile(data, mirror)[1].mode().log_mass)
    log_odds = float(np.logaddexp.reduce(rivals)) - profile.mode(side).log_mass
    return Expectation(*covariances, log_odds < math.log(STILL_POSSIBLE))


def _profile(data: Observations, solution: Solution) -> tuple[NormalPoints, Chi2Profile]:
    points = replace(NormalPoints.of(data, solution), scale=1.0)
    return points, Chi2Profile(solution.site, points.quadratic(points.total_hz2))
