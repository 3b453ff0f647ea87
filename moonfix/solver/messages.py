"""What a fix says in words: what was assumed, and what the user should know."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .ambiguity import RankedSolutions, resolve_ambiguity
from .budget import GIVEN_HEIGHT_SIGMA_M, UNKNOWN_HEIGHT_SIGMA_M
from .observations import Observations
from .prediction import table_warnings
from .sextant import sighting_misfit

SHORT_ARC_S = 3600.0
SIGHTING_SIGMAS = 5.0

OFFSET_SHOWN = "The data show a frequency offset, so it was fitted as with --fit-offset."
FREE_RUNNING = (
    "The receiver's frequency wanders like a free-running oscillator's, so its offset was fitted too; "
    "use --reference or --pilot, or lock the receiver to GPS."
)
TRUSTED = (
    "With no reference, this fix trusts the receiver's frequency: an error of 1 part in 10⁹ moves it by "
    "kilometres. Use --reference, --pilot or --fit-offset unless the tuning is known to be exact."
)


def too_wide(free_offset: bool, warnings: list[str]) -> str:
    if FREE_RUNNING in warnings:
        return "The receiver's frequency wanders too much for a fix; use a reference, or lock it to GPS."
    if free_offset:
        return "The arc is too short to tell a frequency offset from position; listen for hours."
    return "The measurements leave the position open by more than 1500 km; listen for longer."


def assumed(data: Observations) -> tuple[str, ...]:
    given = data.assumptions
    clock_sigma_s = max(track.clock_sigma_s for track in data.tracks)
    facts = [
        f"height 0 ± {UNKNOWN_HEIGHT_SIGMA_M:g} m (give --height)"
        if given.height_m is None
        else f"height {given.height_m:g} ± {GIVEN_HEIGHT_SIGMA_M:g} m",
        f"clock right to {clock_sigma_s:.2g} s" if clock_sigma_s else "exact clock",
    ]
    if data.free.any():
        facts.append("frequency offset fitted")
    elif all(track.referenced for track in data.tracks):
        facts.append("frequency from the reference")
    else:
        facts.append("receiver exactly on frequency")
    optional = {
        "own echo": all(track.far_site is None for track in data.tracks),
        f"{given.hemisphere}ern hemisphere": given.hemisphere,
        f"{len(given.sightings)} sighting{'s' * (len(given.sightings) > 1)}": given.sightings,
        "near the place given": given.near,
        "no atmosphere": data.vacuum,
        f"course {given.course_deg:g}° at {given.speed_m_s:g} m/s": given.speed_m_s,
        **{f"Allan deviation {track.stability}": track.stability for track in data.tracks},
    }
    return (*facts, *(text for text, holds in optional.items() if holds))


def warnings(data: Observations, ranked: RankedSolutions) -> list[str]:
    best = ranked.candidates[0]
    solution, said = best.solution, list(table_warnings(data.sky.epoch))
    if not data.free.any() and not all(track.referenced for track in data.tracks):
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
            "and the ellipse was widened; an oscillator, or a wrong carrier, time or site, can do that."
        )
    if solution.used.mean() < 0.95:
        said.append(
            f"{(~solution.used).sum()} of {len(data)} measurements lie off the path and were left out."
        )
    if best.mode.bent and abs(solution.site.latitude_deg) < 15:
        said.append("Near the equator the latitude is poorly fixed, and the ellipse was widened to hold it.")
    return said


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
