"""Weighing the solutions against each other, and sizing the ellipse of the best."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Site
from moonfix.model.outliers import robust_sigma
from moonfix.model.site import MEAN_RADIUS_M

from .budget import disturbed_ionosphere_hz2
from .chi2_profile import Chi2Profile, Mode
from .least_squares import Solution, settle, solution_at, solutions
from .normal_points import NormalPoints
from .observations import Observations
from .posterior import near_log_prior

MAX_IONOSPHERE_TIMES = 12.0  # its usual strength: 240 TECU, about the most that has been seen
_IONOSPHERE_SHARE = 0.7  # of the χ² that a wandering oscillator would explain: enough, as that is vouched for
_COMMON_SHARE = 0.8  # of the best solution's rows: if fewer suit all solutions, the best one's are used
_REWEIGHINGS = 2  # the second takes out what the first one's straight lines missed
_FAR_BETTER = 5.0  # times less scatter


@dataclass(frozen=True, slots=True)
class Candidate:
    """A solution, judged with all errors counted."""

    solution: Solution
    points: NormalPoints
    mode: Mode
    log_weight: float
    chi2: float  # this and the weight compare with the other solutions'


@dataclass(frozen=True, slots=True)
class RankedSolutions:
    """The distinct solutions with the Moon up, likeliest first, under one account of the noise."""

    data: Observations
    candidates: list[Candidate]
    wander_hz2_s: float
    hidden: Solution | None  # one with the Moon down that fits far better than any of them
    ionosphere_times: float = 1.0  # its usual strength, where the residuals show it to be stronger

    @property
    def best(self) -> Candidate | None:
        return self.candidates[0] if self.candidates and not self.hidden else None

    @property
    def probabilities(self) -> Array:
        logs = np.array([each.log_weight for each in self.candidates])
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())


def resolve_ambiguity(data: Observations) -> RankedSolutions:
    found = solutions(data)
    found.sort(key=lambda each: robust_sigma(each.residual_hz / data.sigma_hz))
    visible = [each for each in found if each.moon_up]
    if not visible:
        return RankedSolutions(data, [], 0.0, found[0])
    # They are compared on the same rows, or each would gain by dropping those that speak against it.
    used = np.logical_and.reduce([each.used for each in visible])
    if used.sum() < _COMMON_SHARE * visible[0].used.sum():
        used = visible[0].used
    visible = [s if (s.used == used).all() else settle(data, s.site, used) for s in visible]
    points = [NormalPoints.of(data, each) for each in visible]
    scale = min(each.scale for each in points)
    points = [replace(each, scale=scale) for each in points]
    vouched_for = not (data.free.any() or any(track.of_unknown_frequency for track in data.tracks))
    points, disturbed = with_ionosphere(points) if vouched_for else (points, 1.0)
    # With no crystal to blame, and none in the ellipse, it may be a birdie's pull, which has no rough part.
    smooth = vouched_for or not any(track.may_drift for track in data.tracks)
    wander = min(each.excess(each.random_walk_s(), smooth)[0] for each in points)
    points = [each.plus("oscillator", wander * each.random_walk_s()) for each in points]

    candidates = sorted(_under_one_sky(visible, points), key=lambda each: -each.log_weight)
    # Where one mode holds both, they share its weight, and the closer fit stands for it.
    merged = [
        each for each in candidates if each is candidates[0] or _within(candidates[0], each.solution.site)
    ]
    allowed = [each for each in merged if hemisphere_sign(data) * each.solution.site.latitude_deg >= 0]
    best = min(
        allowed or merged, key=lambda each: np.square(each.solution.residual_hz / data.sigma_hz)[used].sum()
    )
    others = [each for each in candidates if not any(each is one for one in merged)]
    hidden = found[0] if not found[0].moon_up and _far_better(data, found[0], best.solution) else None
    return RankedSolutions(data, [best, *others], wander, hidden, disturbed)


def _under_one_sky(found: list[Solution], points: list[NormalPoints]) -> list[Candidate]:
    """Weighed with one ionosphere for all, or the place where it is allowed to be worst would fit best."""
    own = list(map(candidate_of, found, points))
    common_hz2 = np.mean([each.terms_hz2["ionosphere"] for each in points], axis=0)
    if len(own) == 1 or not common_hz2.any():
        return own
    alike = [replace(each, terms_hz2={**each.terms_hz2, "ionosphere": common_hz2}) for each in points]
    return [
        replace(one, log_weight=other.log_weight, chi2=other.chi2)
        for one, other in zip(own, map(candidate_of, found, alike), strict=True)
    ]


def with_ionosphere(points: list[NormalPoints]) -> tuple[list[NormalPoints], float]:
    """Where the frequency is vouched for, residuals that wander are the ionosphere's if they well can be."""
    data = points[0].data
    shapes = [disturbed_ionosphere_hz2(each.data, each.site) for each in points]
    # A hint rules the other side out, and with it the excuse that a closer fit there would make.
    heeded = [k for k, each in enumerate(points) if hemisphere_sign(data) * each.site.latitude_deg >= 0]
    # What an offset or a wrong time zone would explain is no evidence of waves.
    freed = [replace(each, data=each.data.freed()) for each in points]
    (more, gain), k = min((freed[k].excess(shapes[k]), k) for k in heeded or [0])
    rival_gain = freed[k].excess(freed[k].random_walk_s())[1] if more else 0.0
    if not 0 < more < MAX_IONOSPHERE_TIMES**2 or gain < _IONOSPHERE_SHARE * rival_gain:
        return points, 1.0
    return [
        each.plus("ionosphere", more * shape) for each, shape in zip(points, shapes, strict=True)
    ], math.sqrt(1 + more)


def hemisphere_sign(data: Observations) -> int:
    return {"north": 1, "south": -1, None: 0}[data.assumptions.hemisphere]


def candidate_of(solution: Solution, points: NormalPoints) -> Candidate:
    profile = Chi2Profile(solution.site, points.quadratic(points.total_hz2))
    mode = profile.mode(hemisphere_sign(points.data))
    prior = float(near_log_prior(points.data, solution.site.ecef_m))
    return Candidate(solution, points, mode, mode.log_mass + prior, mode.chi2)


def by_all_errors(data: Observations, best: Candidate) -> Candidate:
    """Fit again with the whole covariance as the weight, so that a poor night cannot spoil a good one."""
    solution, points = best.solution, best.points
    for _ in range(_REWEIGHINGS):
        site = Chi2Profile(solution.site, points.quadratic(points.total_hz2)).lowest()
        if hemisphere_sign(data) * site.latitude_deg < 0:
            return best
        solution = solution_at(data, site, solution.used, data.model_hz(site))
        moved = NormalPoints.of(data, solution)
        points = replace(moved, scale=points.scale, terms_hz2=points.terms_hz2, by_all_errors=True)
    return replace(candidate_of(solution, points), log_weight=best.log_weight, chi2=best.chi2)


def _within(best: Candidate, site: Site) -> bool:
    origin = best.solution.site
    return origin.distance_to_m(site) < MEAN_RADIUS_M and best.mode.holds(origin.offset_to_m(site))


def _far_better(data: Observations, one: Solution, other: Solution) -> bool:
    one_sigma, other_sigma = (robust_sigma(each.residual_hz / data.sigma_hz) for each in (one, other))
    return other_sigma > _FAR_BETTER * max(one_sigma, data.stated)


def uncertainty(best: Candidate) -> tuple[Array, Array, dict[str, float]]:
    """The whole covariance, that of the noise alone, and each term's horizontal RMS."""
    points, site = best.points, best.solution.site
    gain = points.gain_m_hz()
    quadratic = points.quadratic(points.noise_hz2)
    parts = {
        "noise": gain @ points.noise_hz2 @ gain.T if points.by_all_errors else quadratic.flat_covariance_m2
    }
    parts |= {name: gain @ term @ gain.T for name, term in points.terms_hz2.items()}
    total, noise = np.asarray(sum(parts.values())), parts["noise"]
    variances = {name: max(float(np.trace(part)), 0.0) for name, part in parts.items()}
    if best.mode.bent:
        noise_mode = Chi2Profile(site, quadratic).mode(hemisphere_sign(points.data))
        noise = noise_mode.covariance_m2 if noise_mode.bent and not points.by_all_errors else noise
        total = covering(best.mode.covariance_m2, noise)
        # At the fold a flat Earth has no finite error; the terms then share the true one.
        shrink = min(1.0, float(np.trace(total)) / sum(variances.values()))
        variances = {name: variance * shrink for name, variance in variances.items()}
        variances["curvature"] = max(float(np.trace(total)) - sum(variances.values()), 0.0)
    budget_m = {name: math.sqrt(variance) for name, variance in variances.items()}
    return (total + total.T) / 2, (noise + noise.T) / 2, budget_m


def covering(one_m2: Array, other_m2: Array) -> Array:
    """The first covariance, widened wherever the second is wider."""
    root = np.linalg.cholesky(one_m2)
    ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, other_m2).T))
    return np.asarray(root @ (axes * np.maximum(ratios, 1.0)) @ axes.T @ root.T)
