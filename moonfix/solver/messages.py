"""What a fix says in words: what was assumed, and what the user should know."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from moonfix.model import Mask, Track
from moonfix.model.motion import KNOT_M_S, course_and_speed
from moonfix.model.prediction import table_warnings

from .ambiguity import RankedSolutions, hemisphere_sign, resolve_ambiguity
from .budget import height_sigma_m
from .observations import Observations
from .oscillator import drifting
from .sailing import COMPASS_SIGMA_DEG, LOG_SIGMA
from .sextant import sighting_misfit

SHORT_ARC_S = 3600.0
SIGHTING_SIGMAS = 5.0

OFFSET_SHOWN = "The data show a frequency offset, so it was fitted as with --fit-offset."
FREE_RUNNING = (
    "The receiver's frequency wanders like a free-running oscillator's, so its offset was fitted too; "
    "use --reference or --pilot, or lock the receiver to GPS."
)
BIRDIE = (
    "The signal does not fade, and it wanders as no echo does, so it is a local line; give --search to "
    "look elsewhere."
)
NOT_ON_FREQUENCY = (
    "A very faint signal fits no place unless the receiver is off frequency or wanders, so it may be a local "
    "line; if it is the echo, record with a reference, or for hours."
)
UNEXPLAINED = "Check that place, the clock and the receiver's frequency."
UNCHECKED = "So few measurements cannot check each other, and one wrong row would move the fix unnoticed."
UNKNOWN = (
    "Nothing says how good this receiver's frequency is, so the ellipse allows for an ordinary oscillator. "
    "Give --offset-sigma 0 if it was locked to GPS{center}; else record with --reference or --pilot, or for "
    "hours."
)
CRYSTAL = (
    "The ellipse allows for a crystal that warms up and follows the room; if the oscillator is steadier, "
    "give its --stability, such as 1e-11."
)
_BASES = {
    "exact": "receiver exactly on frequency",
    "stated": "receiver exactly on frequency",
    "locked": "receiver locked to a frequency standard",
    "shared": "one oscillator sent and received",
    "crystal": "a free-running crystal",
    "rounded": "centre known only to the kilohertz",
    "unknown": "receiver's frequency error unknown",
}
TRUSTED = (
    "With no reference, this fix trusts the receiver's frequency: an error of 1 part in 10⁹ moves it by "
    "kilometres. Use --reference, --pilot or --fit-offset unless the tuning is known to be exact."
)

NEARLY_ALL = 0.95  # of the rows; if fewer are used, that is worth a word
_RUNS_NAMED = 3
_EQUATORIAL_DEG = 15.0


def too_wide(ranked: RankedSolutions) -> str:
    free_offset = ranked.data.free.all()
    if ranked.wander_hz2_s and not any(track.may_drift for track in ranked.data.tracks):
        return (
            "The measurements follow no one path, as when something changes during a run; keep one part of "
            "it with --skip and --duration."
        )
    if free_offset and ranked.wander_hz2_s:
        return "The receiver's frequency wanders too much for a fix; use a reference, or lock it to GPS."
    if free_offset:
        return "The arc is too short to tell a frequency offset from position; listen for hours."
    return "The measurements leave the position open by more than 1500 km; listen for longer."


def assumed(data: Observations) -> tuple[str, ...]:
    given = data.assumptions
    clock_sigma_s = max(track.clock_sigma_s for track in data.tracks)
    facts = [
        f"height 0 ± {height_sigma_m(given):g} m (give --height)"
        if given.height_m is None
        else f"height {given.height_m:g} ± {height_sigma_m(given):g} m",
        f"clock right to {clock_sigma_s:.2g} s" if clock_sigma_s else "exact clock",
    ]
    facts += dict.fromkeys(
        _frequency(track, data.free[data.track == k].any()) for k, track in enumerate(data.tracks)
    )
    optional = {
        "own echo": all(track.far_site is None for track in data.tracks),
        f"{given.hemisphere}ern hemisphere": given.hemisphere,
        f"{len(given.sightings)} sighting{'s' * (len(given.sightings) > 1)}": given.sightings,
        "near the place given": given.near,
        "ionosphere from the map": given.ionosphere and not data.vacuum,
        "no atmosphere": data.vacuum,
        f"course {given.course_deg:g}° at {given.speed_m_s:g} m/s": given.speed_m_s,
        f"the ship's log, good to {COMPASS_SIGMA_DEG:g}° and {100 * LOG_SIGMA:g} %": given.log,
        _current(data): given.current_m_s or (given.log and given.log.entries[:, 3].any()),
        **{f"Allan deviation {track.stability}": track.stability for track in data.tracks},
    }
    return (*facts, *(text for text, holds in optional.items() if holds))


def _current(data: Observations) -> str:
    set_deg, speed_m_s = course_and_speed(data.assumptions.current_m_s)
    sigma_m_s = data.motion.sigma_m_s if data.motion else 0.0
    return (
        f"current {speed_m_s / KNOT_M_S:.2g} ± {sigma_m_s / KNOT_M_S:.2g} kn"
        + f" towards {set_deg:.0f}°" * bool(speed_m_s)
    )


def _frequency(track: Track, fitted: bool) -> str:
    if fitted:
        crystal = f" (its crystal may be {track.frequency_sigma_ppm or 0:g} ppm off)"
        return "frequency offset fitted" + crystal * bool(track.frequency_sigma_ppm)
    if track.referenced:
        return "frequency from the reference"
    if track.offset_sigma_hz and track.frequency_basis in ("exact", "stated"):
        return f"receiver on frequency to {track.offset_sigma_hz:.2g} Hz"
    return _BASES[track.frequency_basis]


def warnings(data: Observations, ranked: RankedSolutions) -> list[str]:
    best = ranked.candidates[0]
    solution, said = best.solution, list(table_warnings(data.sky.epoch))
    held = [
        track
        for k, track in enumerate(data.tracks)
        if not (track.referenced or data.free[data.track == k].any())
    ]
    if any(track.of_unknown_frequency for track in data.tracks):
        rounded = any(track.frequency_basis == "rounded" for track in data.tracks)
        said.append(UNKNOWN.format(center=", with the exact --center" * rounded))
    elif drifting(data).any():
        said.append(CRYSTAL)
    if any(track.frequency_basis == "exact" and not track.offset_sigma_hz for track in held):
        said.append(TRUSTED)
    arc_s = max(float(np.ptp(data.seconds[data.tuning == k])) for k in np.unique(data.tuning))
    if data.free.all() and arc_s < SHORT_ARC_S:
        said.append(
            f"An arc of {arc_s / 60:.0f} minutes is too short to tell a frequency offset well from position; "
            "listen for two hours or more."
        )
    if ranked.wander_hz2_s:
        said.append(
            f"The residuals wander by about {math.sqrt(ranked.wander_hz2_s * arc_s):.2g} Hz over the arc, "
            "and the ellipse was widened; an oscillator, motion, or a wrong carrier, time or site "
            "can do that."
        )
    if ranked.ionosphere_times > 1:
        cure = (
            "no map shows its travelling waves" if data.assumptions.ionosphere else "correct it with --ionex"
        )
        if hemisphere_sign(data) and best.chi2 > min(each.chi2 for each in ranked.candidates):
            cure += ", and check --hemisphere, since the other fits as well"
        said.append(
            f"The residuals show an ionosphere {ranked.ionosphere_times:.2g} times as disturbed as usual, "
            f"and the ellipse was widened; {cure}."
        )
    if solution.used.mean() < NEARLY_ALL:
        said.append(
            f"{(~solution.used).sum()} of {len(data)} measurements lie off the path and were left out: "
            f"{_when(data, ~solution.used)}."
        )
    if best.mode.bent and abs(solution.site.latitude_deg) < _EQUATORIAL_DEG:
        said.append("Near the equator the latitude is poorly fixed, and the ellipse was widened to hold it.")
    return said


def _when(data: Observations, rows: Mask) -> str:
    """The longest runs of these rows, by their times."""
    runs = [list(run) for wanted, run in groupby(range(len(rows)), rows.__getitem__) if wanted]
    day, spans = "%m-%d " * bool(np.ptp(data.night)), []
    for run in sorted(sorted(runs, key=len)[-_RUNS_NAMED:]):
        first, last = (data.measurements[data.row[k]].time.to_datetime() for k in (run[0], run[-1]))
        spans.append(f"{first:{day}%H:%M:%S}" + f" to {last:%H:%M:%S}" * (len(run) > 1))
    return f"{', '.join(spans)} UTC" + ", and others" * (len(runs) > _RUNS_NAMED)


def sighting_conflict(data: Observations, ranked: RankedSolutions) -> str | None:
    """Why there is no fix, where the sightings and the Doppler shifts point to different places."""
    sightings = data.assumptions.sightings
    if not sightings or not ranked.candidates:
        return None
    worst = float(np.abs(sighting_misfit(sightings, ranked.candidates[0].solution.site, data.vacuum)).max())
    # A sighting may also win, and leave the misfit to the Doppler shifts.
    alone = resolve_ambiguity(replace(data, assumptions=replace(data.assumptions, sightings=())))
    strained = bool(ranked.wander_hz2_s) and not alone.wander_hz2_s
    if worst < SIGHTING_SIGMAS and not strained:
        return None
    return (
        "The sightings and the Doppler shifts disagree; check each sighting's time, angles and sigma, "
        "or give --fit-offset."
    )
