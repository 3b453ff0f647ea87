"""What a fix would be like at a known place, without the search for it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Site, Track
from moonfix.model.site import MEAN_RADIUS_M

from .ambiguity import Candidate, RankedSolutions, candidate_of, uncertainty
from .chi2_profile import Chi2Profile
from .fix import WIDEST_ELLIPSE_M, Assumptions, Ellipse
from .initial_guess import CLEAR_OF_EQUATOR_DEG
from .least_squares import Solution, settle
from .normal_points import NormalPoints
from .observations import Observations
from .oscillator import with_oscillator
from .position import STILL_POSSIBLE


@dataclass(frozen=True, slots=True)
class Expectation:
    """The covariances and the budget are those that a `Fix` would carry."""

    covariance_east_north_m2: Array
    noise_covariance_east_north_m2: Array
    error_budget_m: dict[str, float]
    hemisphere_settled: bool  # by the measurements alone, on a typical night
    is_a_fix: bool


def expect(track: Track, site: Site, assumptions: Assumptions) -> Expectation:
    """`track` holds the shifts that `site` would hear without noise, and the sigmas they would have."""
    data = Observations.of([track], assumptions)
    site, nothing, used = data.place(site), np.zeros(len(data)), np.ones(len(data), bool)
    truth = Solution(site, nothing, nothing, used, True)
    told, profile = _candidate(data, truth)

    side = 1 if site.latitude_deg >= 0 else -1
    across = replace(site, latitude_deg=-side * max(abs(site.latitude_deg), CLEAR_OF_EQUATOR_DEG))
    mirror, candidates = settle(data, across, used), [told]
    near = site.distance_to_m(mirror.site) < MEAN_RADIUS_M
    rivals = [profile.mode(-side).log_mass]
    if mirror.moon_up and not (near and told.mode.holds(site.offset_to_m(mirror.site))):
        other, other_profile = _candidate(data, mirror)
        candidates.append(other)
        rivals.append(other_profile.mode().log_mass)
    log_odds = float(np.logaddexp.reduce(rivals)) - profile.mode(side).log_mass

    tight_m2, noise_m2, budget_m = uncertainty(told)
    doubt = with_oscillator(
        RankedSolutions(data, candidates, 0.0, None), tight_m2, budget_m, both_sides=False
    )
    settled = log_odds < math.log(STILL_POSSIBLE) and doubt.mirror_probability < STILL_POSSIBLE
    is_a_fix = Ellipse.of(tight_m2).semi_major_m <= WIDEST_ELLIPSE_M
    return Expectation(doubt.covariance_m2, noise_m2, doubt.budget_m, settled, is_a_fix)


def _candidate(data: Observations, solution: Solution) -> tuple[Candidate, Chi2Profile]:
    points = replace(NormalPoints.of(data, solution), scale=1.0, by_all_errors=data.is_uneven)
    return candidate_of(solution, points), Chi2Profile(solution.site, points.quadratic(points.total_hz2))
