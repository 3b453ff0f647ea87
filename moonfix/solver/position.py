"""From tracks to a fix: the steps in order, and the reasons for giving none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import diagnosis, messages
from .ambiguity import RankedSolutions, hemisphere_sign, resolve_ambiguity, uncertainty
from .chi2_profile import Chi2Profile
from .fix import Alternative, Assumptions, Ellipse, Fix, Residual
from .least_squares import settle
from .measurement import Track
from .normal_points import NormalPoints
from .observations import Observations

FEWEST_MEASUREMENTS = 4
WIDEST_ELLIPSE_M = 1.5e6  # half its length; beyond this a position says nothing
STILL_POSSIBLE = 0.002  # a second solution with more probability than this makes a fix ambiguous
OFFSET_CHI2 = 20.0  # chance shows an offset about once in 100 000 fits
FREE_RUNNING = 1e-9  # an oscillator that wanders this far within the arc is locked to nothing
CONTRADICTED_CHI2 = 30.0


def locate(tracks: Sequence[Track], assumptions: Assumptions, *, diagnose: bool = True) -> Fix:
    """Where the measurements were made. `diagnose` allows a slow search for the user's mistake."""
    warnings = tuple(dict.fromkeys(warning for track in tracks for warning in track.warnings))
    tracks = sorted(
        (track for track in tracks if track.measurements), key=lambda each: each.measurements[0].time
    )
    count = sum(len(track.measurements) for track in tracks)
    tunings = [len({each.tuning for each in track.measurements}) for track in tracks]
    needed = FEWEST_MEASUREMENTS + sum(
        n for n, track in zip(tunings, tracks, strict=True) if track.fit_offset
    )
    if count < needed:
        reason = f"A fix takes at least {needed} measurements and there are {count}; listen for longer."
        return Fix("no_fix", reason, measurements=count, warnings=warnings)
    data = Observations.of(tracks, assumptions)
    result = diagnosis.evident_fault(data) or _solve(
        data, diagnose, count >= FEWEST_MEASUREMENTS + 2 * sum(tunings)
    )
    if isinstance(result, str):
        return Fix("no_fix", result, measurements=count, warnings=warnings)
    return replace(result, warnings=warnings + result.warnings)


def _solve(data: Observations, diagnose: bool, test_offset: bool) -> Fix | str:
    ranked = trusting = resolve_ambiguity(data)
    if reason := messages.sighting_conflict(data, ranked):
        return reason
    warnings = []
    if test_offset and not data.free.all() and not _beyond_suspicion(ranked):
        freed = resolve_ambiguity(data.freed())
        if _free_running(data, ranked) and _free_running(data, freed):
            ranked, warnings = freed, [messages.FREE_RUNNING]
        elif _shows_offset(data, ranked, freed):
            ranked, warnings = freed, [messages.OFFSET_SHOWN]

    best = ranked.best
    troubled = best is None or warnings or ranked.wander_hz2_s
    if diagnose and troubled and (story := diagnosis.better_story(data, ranked, trusting)):
        return story
    if best is None:
        return diagnosis.last_resort(data)
    if hemisphere_sign(data) and _contradicted(ranked):
        return (
            f"No place in the {data.assumptions.hemisphere}ern hemisphere fits these measurements; "
            "leave --hemisphere out, or check the time and --tx."
        )
    if best.solution.used.mean() < 0.6:
        return "Over 40 % of the measurements do not lie on any one path; check that all belong to one echo."
    return _fix(ranked.data, ranked, warnings)


def _beyond_suspicion(ranked: RankedSolutions) -> bool:
    """Whether an offset would gain so little at the best solution that a second fit is wasted time."""
    if ranked.best is None or ranked.wander_hz2_s or ranked.best.solution.used.mean() < 0.95:
        return False
    points = ranked.best.points
    held, freed = (
        replace(points, data=rows).whitening(points.total_hz2, points.slopes_hz_m[:, :2]) @ points.residual_hz
        for rows in (points.data, points.data.freed())
    )
    return float(held @ held - freed @ freed) < OFFSET_CHI2 / 2 and not points.data.assumptions.sightings


def _free_running(data: Observations, ranked: RankedSolutions) -> bool:
    if not ranked.candidates or all(track.referenced for track in data.tracks):
        return False
    longest_s = max(float(np.ptp(data.seconds[data.track == k])) for k in range(len(data.tracks)))
    return math.sqrt(ranked.wander_hz2_s * longest_s) > FREE_RUNNING * float(data.carrier_hz.min())


def _shows_offset(data: Observations, trusting: RankedSolutions, freed: RankedSolutions) -> bool:
    """Whether freeing the offsets gains more than chance would, by the freed fit's account of the noise."""
    if not freed.candidates or freed.hidden:
        return False
    if not trusting.candidates:
        return True
    best = min(freed.candidates, key=lambda each: each.mode.chi2)
    held = []
    for candidate in trusting.candidates:
        solution = candidate.solution
        if (solution.used != best.solution.used).any():
            solution = settle(data, solution.site, solution.used & best.solution.used)
        points = replace(NormalPoints.of(data, solution), scale=best.points.scale)
        points = points.plus("oscillator", freed.wander_hz2_s * points.random_walk_s())
        held.append(Chi2Profile(solution.site, points.quadratic(points.total_hz2)).mode().chi2)
    return bool(min(held) - best.mode.chi2 > OFFSET_CHI2 + 3 * data.tuning.max())


def _contradicted(ranked: RankedSolutions) -> bool:
    best = ranked.candidates[0]
    worse = best.mode.chi2 - min(each.mode.chi2 for each in ranked.candidates)
    return best.log_weight == -math.inf or worse > CONTRADICTED_CHI2


def _fix(data: Observations, ranked: RankedSolutions, warnings: list[str]) -> Fix | str:
    best = ranked.candidates[0]
    solution = best.solution
    covariance_m2, noise_m2, budget_m = uncertainty(best)
    if Ellipse.of(covariance_m2).semi_major_m > WIDEST_ELLIPSE_M:
        return messages.too_wide(bool(data.free.all()), warnings)
    alternatives = tuple(
        Alternative(each.solution.site, probability)
        for each, probability in zip(ranked.candidates[1:], ranked.probabilities[1:].tolist(), strict=True)
        if each.log_weight > -math.inf
    )
    first_rows = np.unique(data.tuning, return_index=True)[1]
    model_hz = (data.doppler_hz - solution.residual_hz).tolist()
    return Fix(
        "ambiguous" if any(each.probability > STILL_POSSIBLE for each in alternatives) else "fix",
        time=data.sky.epoch,
        site=solution.site,
        covariance_east_north_m2=covariance_m2,
        noise_covariance_east_north_m2=noise_m2,
        error_budget_m=budget_m,
        alternatives=alternatives,
        measurements=int(solution.used.sum()),
        outliers=int((~solution.used).sum()),
        residual_rms_hz=float(np.sqrt(np.mean(solution.residual_hz[solution.used] ** 2))),
        offsets_hz=tuple(solution.offset_hz[first_rows[data.free[first_rows]]].tolist()),
        assumed=messages.assumed(data),
        warnings=(*warnings, *messages.warnings(data, ranked)),
        residuals=tuple(map(Residual, data.measurements, model_hz, solution.used.tolist())),
    )
