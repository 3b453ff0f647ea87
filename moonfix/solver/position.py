"""From tracks to a fix: the steps in order, and the reasons for giving none.

This is what a GNSS receiver calls its PVT stage, though it solves for no velocity and no time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from moonfix.model import Site, Track

from . import diagnosis, jumps, messages, mistakes, nights
from .ambiguity import (
    RankedSolutions,
    by_all_errors,
    candidate_of,
    hemisphere_sign,
    resolve_ambiguity,
    uncertainty,
)
from .chi2_profile import Chi2Profile
from .fix import WIDEST_ELLIPSE_M, Alternative, Assumptions, Ellipse, Fix, Residual
from .least_squares import settle
from .normal_points import NormalPoints
from .observations import Observations
from .oscillator import Uncertainty, with_oscillator
from .overlap import counted_once
from .screening import evident_fault, log_fault
from .witness import FAR_FROM_NEAR_M, Witness

MIN_MEASUREMENTS = 4
_UNKNOWNS = 2  # latitude and longitude
_SEPARATE_LOOKS_S = 3600.0
_POLAR_DEG = 66.5  # the polar circles
STILL_POSSIBLE = 0.002  # a second solution with more probability than this makes a fix ambiguous
OFFSET_CHI2 = 20.0  # chance shows an offset about once in 100 000 fits
_FURTHER_OFFSET_CHI2 = 3.0  # more for each further tuning
FREE_RUNNING = 1e-9  # an oscillator that wanders this far within the arc is locked to nothing
_WANDER_SIGMAS = 3.0  # of one row
CONTRADICTED_CHI2 = 30.0
_MIN_USED_SHARE = 0.6
_FADING_SHOWS_DB_HZ = 0.0  # below this, an hour cannot tell a fading signal from a steady one


def locate(
    tracks: Sequence[Track], assumptions: Assumptions, *, diagnose: bool = True, steering: bool = False
) -> Fix:
    """Where the measurements were made. `diagnose` allows a slow search for the user's mistake.

    With `steering` only the places are wanted, so the ellipse may leave an unknown oscillator out.
    """
    tracks = sorted(counted_once(tracks), key=lambda each: [row.time for row in each.measurements[:1]])
    warnings = tuple(dict.fromkeys(warning for track in tracks for warning in track.warnings))
    fix = _across_jumps([track for track in tracks if track.measurements], assumptions, diagnose, steering)
    first = fix.warnings[: bool(fix.doubt)]
    return replace(fix, warnings=(*first, *warnings, *fix.warnings[len(first) :]))


def _across_jumps(tracks: list[Track], assumptions: Assumptions, diagnose: bool, steering: bool) -> Fix:
    parts, broken = [], []
    for track in tracks:
        found = [] if assumptions.log else jumps.jumps_in(track)  # a turn is no retune
        if jumps.is_staircase(found):
            return Fix("no_fix", jumps.described(track, found), measurements=len(track.measurements))
        parts += jumps.split(track, found) if found else [track]
        broken += [(track, found)] if found else []
    fix = _witnessed(parts, assumptions, diagnose, steering)
    if broken and fix.site is None:
        return replace(fix, reason=jumps.described(*broken[0]))
    return replace(fix, warnings=(*fix.warnings, *(jumps.described(*each, fixed=True) for each in broken)))


def _witnessed(tracks: list[Track], assumptions: Assumptions, diagnose: bool, steering: bool) -> Fix:
    """The fix, judged by the locator or --near."""
    witness = Witness.of(tracks, assumptions.near)
    if witness and witness.is_locator and witness.hemisphere and not assumptions.hemisphere:
        fix = _by_nights(tracks, replace(assumptions, hemisphere=witness.hemisphere), diagnose, steering)
        if witness.agrees(fix):
            side = f"{witness.hemisphere}ern hemisphere"
            assumed = (f"{each}, from {witness.name}" if each == side else each for each in fix.assumed)
            return replace(fix, assumed=tuple(assumed))
    fix = _by_nights(tracks, assumptions, diagnose, steering)
    if witness is None or witness.agrees(fix) or fix.measurements < MIN_MEASUREMENTS:
        return fix
    # --near is a rough guess, except where it stands in for a locator.
    rough = not any(track.locator for track in tracks)
    allowed = not witness.is_locator and fix.site is not None and witness.away_m(fix.site) < FAR_FROM_NEAR_M
    sought = diagnose and not (rough and (allowed or fix.site is None))
    found = mistakes.reconciling(Observations.of(tracks, assumptions), witness.site) if sought else []
    if fix.site is None:
        reason = f"The measurements do not fit {witness.name}. {mistakes.named(found)}"
        return replace(fix, reason=reason) if found else fix
    if allowed and not found:
        return fix
    moved = " If the station has really moved, give --near." * witness.is_locator
    return witness.doubting(fix, (mistakes.named(found) if found else messages.UNEXPLAINED) + moved)


def _by_nights(tracks: list[Track], assumptions: Assumptions, diagnose: bool, steering: bool) -> Fix:
    solve = partial(_of_one_place, assumptions=assumptions, diagnose=diagnose, steering=steering)
    whole, parts = solve(tracks), nights.split(tracks) if diagnose else []
    if len(parts) < 2:
        return whole
    # A night alone seldom tells the hemisphere, and its sightings may be another night's.
    side = assumptions.hemisphere or (whole.site and ("north" if whole.site.latitude_deg > 0 else "south"))
    hinted = replace(assumptions, hemisphere=side or None, sightings=())
    alone = [_of_one_place(each, hinted, diagnose=False, steering=False) for each in parts]
    return nights.together(parts, whole, alone, solve)


def _of_one_place(tracks: list[Track], assumptions: Assumptions, diagnose: bool, steering: bool) -> Fix:
    count = sum(len(track.measurements) for track in tracks)
    tunings = [len({each.tuning for each in track.measurements}) for track in tracks]
    offsets = sum(n for n, track in zip(tunings, tracks, strict=True) if track.fit_offset)
    if count < (_UNKNOWNS if _are_separate_looks(tracks) else MIN_MEASUREMENTS) + offsets:
        reason = (
            f"A fix takes at least {MIN_MEASUREMENTS + offsets} measurements and there are {count}; listen "
            "for longer."
        )
        return Fix("no_fix", reason, measurements=count)
    data = Observations.of(tracks, assumptions)
    result = (
        log_fault(data)
        or evident_fault(data)
        or _solve(data, diagnose, steering, count >= MIN_MEASUREMENTS + 2 * sum(tunings))
    )
    if isinstance(result, str):
        return Fix("no_fix", result, measurements=count)
    unchecked = (messages.UNCHECKED,) * (count < MIN_MEASUREMENTS + offsets)
    return replace(result, warnings=result.warnings + unchecked)


def _are_separate_looks(tracks: Sequence[Track]) -> bool:
    """Rows that are far apart, and state their sigmas, need no others to show their scatter."""
    rows = [row for track in tracks for row in track.measurements[:MIN_MEASUREMENTS]]
    times = [row.time for row in rows]
    return (
        bool(rows)
        and max(times) - min(times) > _SEPARATE_LOOKS_S
        and all(row.doppler_sigma_hz for row in rows)
    )


def _solve(data: Observations, diagnose: bool, steering: bool, test_offset: bool) -> Fix | str:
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

    if ranked.best and (timed := ranked.data.on_true_time(ranked.best.solution.offset_hz)) is not ranked.data:
        ranked = resolve_ambiguity(timed)

    best = ranked.best
    troubled = best is None or bool(warnings or ranked.wander_hz2_s)
    if diagnose and troubled and (moving := diagnosis.unstated_motion(data, trusting, warnings)):
        return moving
    rival = (
        diagnosis.following_sender(data, ranked) if diagnose and (troubled or _is_unlikely(ranked)) else None
    )
    # A receiver of unknown frequency may just as well be off it, so its fix stands, with a wider ellipse.
    unknown = any(track.of_unknown_frequency for track in data.tracks)
    if rival and troubled and (best is None or not unknown):
        return rival[1]
    if diagnose and troubled and (story := diagnosis.best_explanation(data, ranked, trusting)):
        return story
    if best is None:
        return diagnosis.fallback_message(data)
    if _is_birdie(ranked):
        return messages.BIRDIE
    unexplained = warnings or (ranked.wander_hz2_s and all(track.is_on_frequency for track in data.tracks))
    if unexplained and _is_too_faint_to_fade(data):
        return messages.NOT_ON_FREQUENCY
    if hemisphere_sign(data) and _contradicted(ranked):
        return diagnosis.other_hemisphere(ranked.data)
    if best.solution.used.mean() < _MIN_USED_SHARE:
        return "Over 40 % of the measurements do not lie on any one path; check that all belong to one echo."
    if data.is_uneven:
        ranked = replace(ranked, candidates=[by_all_errors(ranked.data, best), *ranked.candidates[1:]])
    result = _fix(ranked.data, ranked, warnings, steering)
    return _allowing(result, *rival, settled=unknown) if rival and isinstance(result, Fix) else result


def _is_birdie(ranked: RankedSolutions) -> bool:
    """A signal that does not fade has only its curve to speak for it, and no crystal to excuse that."""
    tracks = ranked.data.tracks
    steady = any(each.unfading and not each.of_unknown_frequency for each in tracks)
    wanders = ranked.wander_hz2_s > 0 or ranked.ionosphere_times > 1
    return steady and wanders and not any(each.fit_offset and each.may_drift for each in tracks)


def _is_too_faint_to_fade(data: Observations) -> bool:
    """Such a signal has only its curve to speak for it, and with an offset or a wander any line fits."""
    strengths = [row.cn0_db_hz for row in data.measurements if row.cn0_db_hz is not None]
    short = np.ptp(data.seconds) < 2 * messages.SHORT_ARC_S
    return bool(short and strengths and np.median(strengths) < _FADING_SHOWS_DB_HZ)


def _is_unlikely(ranked: RankedSolutions) -> bool:
    """A sender that follows the Doppler takes its own motion out, which puts the fix near a pole."""
    site, near = ranked.candidates[0].solution.site, ranked.data.assumptions.near
    return site.distance_to_m(near) > FAR_FROM_NEAR_M if near else abs(site.latitude_deg) > _POLAR_DEG


def _allowing(fix: Fix, other: Site, why: str, settled: bool) -> Fix:
    """The fix with another place inside its ellipse, two sigmas out."""
    assert fix.site is not None and fix.covariance_east_north_m2 is not None
    away_m = fix.site.arcs_to_m(other.ecef_m) / 2
    halved = [replace(each, probability=each.probability / 2) for each in fix.alternatives]
    return replace(
        fix,
        status=fix.status if settled else "ambiguous",
        covariance_east_north_m2=fix.covariance_east_north_m2 + np.outer(away_m, away_m),
        error_budget_m={**fix.error_budget_m, "doppler_tracking": float(np.hypot(*away_m))},
        alternatives=fix.alternatives if settled else (Alternative(other, 0.5), *halved),
        warnings=(*fix.warnings, why),
    )


def _beyond_suspicion(ranked: RankedSolutions) -> bool:
    """Whether an offset would gain so little at the best solution that a second fit is wasted time."""
    if ranked.best is None or ranked.wander_hz2_s or ranked.best.solution.used.mean() < messages.NEARLY_ALL:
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
    # Chance bends noisy rows by about their own sigma, and that says nothing of the oscillator.
    noise_hz = ranked.candidates[0].points.scale * float(np.median(data.sigma_hz))
    least_hz = max(FREE_RUNNING * float(data.carrier_hz.min()), _WANDER_SIGMAS * noise_hz)
    return math.sqrt(ranked.wander_hz2_s * longest_s) > least_hz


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
    return bool(min(held) - best.mode.chi2 > OFFSET_CHI2 + _FURTHER_OFFSET_CHI2 * data.tuning.max())


def _contradicted(ranked: RankedSolutions) -> bool:
    best = ranked.candidates[0]
    worse = best.chi2 - min(each.chi2 for each in ranked.candidates)
    return best.log_weight == -math.inf or worse > CONTRADICTED_CHI2


def _fix(data: Observations, ranked: RankedSolutions, warnings: list[str], steering: bool) -> Fix | str:
    best = ranked.candidates[0]
    solution = best.solution
    covariance_m2, noise_m2, budget_m = uncertainty(best)
    if Ellipse.of(covariance_m2).semi_major_m > WIDEST_ELLIPSE_M:
        return messages.too_wide(ranked)
    probabilities = ranked.probabilities[1:]
    # A recording of unknown make keeps its status, so there its ellipse must stand for both hemispheres.
    unknown = any(track.of_unknown_frequency for track in data.tracks)
    doubt = Uncertainty(covariance_m2, budget_m)
    if not (steering and unknown):
        both_sides = unknown and probabilities.sum() <= STILL_POSSIBLE
        doubt = with_oscillator(ranked, covariance_m2, budget_m, both_sides)
    probabilities = np.maximum(probabilities, 0.0 if unknown else doubt.mirror_probability)
    alternatives = tuple(
        Alternative(each.solution.site, probability)
        for each, probability in zip(ranked.candidates[1:], probabilities.tolist(), strict=True)
        if each.log_weight > -math.inf
    )
    first_rows = np.unique(data.tuning, return_index=True)[1]
    model_hz = (np.array([row.doppler_hz for row in data.measurements]) - solution.residual_hz).tolist()
    return Fix(
        "ambiguous" if any(each.probability > STILL_POSSIBLE for each in alternatives) else "fix",
        time=data.sky.epoch,
        site=solution.site,
        covariance_east_north_m2=doubt.covariance_m2,
        noise_covariance_east_north_m2=noise_m2,
        error_budget_m=doubt.budget_m,
        alternatives=alternatives,
        measurements=int(solution.used.sum()),
        outliers=int((~solution.used).sum()),
        residual_rms_hz=float(np.sqrt(np.mean(solution.residual_hz[solution.used] ** 2))),
        offsets_hz=tuple(solution.offset_hz[first_rows[data.free[first_rows]]].tolist()),
        assumed=messages.assumed(data),
        warnings=(*warnings, *messages.warnings(data, ranked)),
        residuals=tuple(map(Residual, data.measurements, model_hz, solution.used.tolist())),
        ellipse_if_on_frequency=_if_on_frequency(ranked) if unknown and not steering else None,
    )


def _if_on_frequency(ranked: RankedSolutions) -> Ellipse:
    """What a locked receiver would have earned with these measurements."""
    best, data = ranked.candidates[0], ranked.candidates[0].points.data
    asked = np.array([track.fit_offset for track in data.tracks])[data.track]
    if (asked != data.free).any():
        points = replace(best.points, data=replace(data, free=asked), residual_hz=np.zeros(len(data)))
        best = candidate_of(
            best.solution, points.plus("oscillator", -ranked.wander_hz2_s * points.random_walk_s())
        )
    return Ellipse.of(uncertainty(best)[0])
