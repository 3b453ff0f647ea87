"""What the settings tell the solver."""

from __future__ import annotations

from dataclasses import replace

from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.hardware import Facts
from moonfix.solver import Assumptions, Site, Track

from .sightings import sightings_of

SOUND_CARD_ERROR = 30e-6
UNSTATED_CLOCK_SIGMA_S = 1.0
INEXACT_TUNER = (
    "This radio does not tune exactly where it says, so the frequency offset is fitted, which takes an "
    "hour or more; a reference is quicker, and --offset-sigma 0 trusts a calibrated --ppm."
)


def assumptions_of(settings: Settings) -> Assumptions:
    if bool(settings.speed) and settings.course is None:
        raise InputError("--speed needs a direction; give --course as well, in degrees from true north.")
    if settings.course is not None and settings.speed is None:
        raise InputError("--course needs a speed; give --speed as well, in metres a second.")
    if settings.sighting and settings.locate == "tx":
        raise InputError(
            "A sighting places the receiver, not the transmitter; leave --sighting out with --locate tx."
        )
    return Assumptions(
        height_m=settings.height,
        hemisphere=settings.hemisphere,
        near=settings.near,
        fit_offset=settings.fit_offset,
        stability=settings.stability,
        vacuum=settings.vacuum,
        course_deg=settings.course or 0.0,
        speed_m_s=settings.speed or 0.0,
        locate=settings.locate,
        sightings=sightings_of(settings.sighting, settings.timezone),
    )


def far_site(settings: Settings) -> Site | None:
    return settings.receiver_site if settings.locate == "tx" else settings.tx


def empty_track(settings: Settings, facts: Facts | None = None) -> Track:
    """The facts of a track, for its measurements to be put into."""
    clock_sigma_s = facts.time_sigma_s if facts else UNSTATED_CLOCK_SIGMA_S
    audio_hz = (
        abs(settings.carrier_hz - facts.center_hz) if facts and facts.sideband and facts.center_hz else 0.0
    )
    return Track(
        (),
        settings.carrier_hz,
        far_site(settings),
        referenced=settings.reference or settings.pilot is not None,
        clock_sigma_s=clock_sigma_s if settings.clock_sigma is None else settings.clock_sigma,
        offset_sigma_hz=SOUND_CARD_ERROR * audio_hz
        if settings.offset_sigma is None
        else settings.offset_sigma,
    )


def for_tuner(settings: Settings, facts: Facts) -> tuple[Settings, tuple[str, ...]]:
    """An RTL-SDR's tuner step alone would put a trusting fix hundreds of kilometres out."""
    told = settings.reference or settings.pilot or settings.fit_offset or settings.offset_sigma is not None
    if told or not facts.center_sigma_hz:
        return settings, ()
    return replace(settings, fit_offset=True), (INEXACT_TUNER,)
