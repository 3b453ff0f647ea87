"""What a track states besides its rows: the link, and how far off its frequency and its clock may be."""

from __future__ import annotations

from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.solver import Track

from . import configs

SOUND_CARD_ERROR = 30e-6  # of the audio frequency: an ordinary crystal's tolerance
UNSTATED_CLOCK_SIGMA_S = 1.0
INEXACT_TUNER = (
    "This radio does not tune exactly where it says, so the frequency offset is fitted, which takes an "
    "hour or more; a reference is quicker, and --offset-sigma 0 trusts a calibrated --ppm."
)


def empty_track(options: Options, facts: Facts | None = None) -> Track:
    """For the measurements of a source with these facts, or of a track file, to be put into."""
    carrier_hz, referenced = configs.carrier_hz(options), configs.reference_hz(options) is not None
    fit_offset = bool(options["fit_offset"])
    stated_hz = None if referenced or fit_offset else options["offset_sigma"]
    audio_hz = abs(carrier_hz - facts.center_hz) if facts and facts.sideband and facts.center_hz else 0.0
    inexact = not fit_offset and fits_offset(options, facts)
    return Track(
        (),
        carrier_hz,
        configs.far_site(options),
        referenced=referenced,
        clock_sigma_s=options.get("clock_sigma", facts.time_sigma_s if facts else UNSTATED_CLOCK_SIGMA_S),
        offset_sigma_hz=SOUND_CARD_ERROR * audio_hz if stated_hz is None else stated_hz,
        warnings=(INEXACT_TUNER,) * inexact,
        fit_offset=fit_offset or inexact,
        stability=options["stability"],
        vacuum=bool(options["vacuum"]),
    )


def fits_offset(options: Options, facts: Facts | None) -> bool:
    """An RTL-SDR's tuner step alone would put a trusting fix hundreds of kilometres out."""
    told = configs.reference_hz(options) or options.peek("offset_sigma") is not None
    return bool(options["fit_offset"] or (not told and facts and facts.center_sigma_hz))
