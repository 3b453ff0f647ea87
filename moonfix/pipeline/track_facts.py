"""What a track states besides its rows: the link, and how far off its frequency and its clock may be."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, get_args

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.text import parse_number, parse_time
from moonfix.formats.tracks import TrackFile
from moonfix.hardware import Facts
from moonfix.hardware.source import CardRate
from moonfix.model import FrequencyBasis, Instant, Track
from moonfix.model.limits import SOUND_CARD_ERROR
from moonfix.model.wsjtx_model import as_locator

from . import configs

UNSTATED_CLOCK_SIGMA_S = 1.0
# Where clocks that were never set begin (NTP, Macs, Unix, DOS and GPS, clock chips, Apple), and for how many
# days after that a date is taken for such a clock's.
_UNSET_CLOCKS = {1900: 365, 1904: 365, 1970: 365, 1980: 60, 2000: 7, 2001: 7}
FREE_RUNNING = (
    "This radio is not locked, or does not tune exactly where it says, so the frequency offset is fitted, "
    "which takes an hour or more; a reference is quicker, and --offset-sigma 0 trusts a calibrated --ppm."
)
WSJTX_CLOCK_SIGMA_S = (
    0.5  # WSJT-X asks for a clock within a second; the radio's lag counts as clock error too
)


def empty_track(options: Options, facts: Facts | None = None) -> Track:
    """For the measurements of a source with these facts to be put into; with none, for a bare track's."""
    carrier_hz, referenced = configs.carrier_hz(options), configs.reference_hz(options) is not None
    fit_offset = bool(options["fit_offset"])
    stated_hz = None if referenced or fit_offset else options["offset_sigma"]
    track = Track(
        (),
        carrier_hz,
        configs.far_site(options),
        referenced=referenced,
        clock_sigma_s=options.get("clock_sigma", facts.time_sigma_s if facts else UNSTATED_CLOCK_SIGMA_S),
        offset_sigma_hz=stated_hz or 0.0,
        fit_offset=fit_offset,
        stability=options["stability"],
        vacuum=bool(options["vacuum"]),
        frequency_basis=_basis(
            options, referenced or fit_offset, facts.frequency_basis if facts else "exact"
        ),
    )
    if facts is None:
        return track
    if facts.start and facts.frequency_basis != "exact" and "start" not in options.given:
        check_clock_was_set(facts.start, options)
    forced = not fit_offset and fits_offset(options, facts)
    if facts.center_sigma_hz and track.frequency_basis == "unknown":
        track = replace(track, frequency_basis="rounded")
    audio_hz = abs(carrier_hz - facts.center_hz) if facts.has_two_crystals and facts.center_hz else 0.0
    first_sample = facts.start and facts.start - timedelta(seconds=options.peek("skip") or 0.0)
    return replace(
        track,
        locator=as_locator(options.peek("grid") or "") if options.peek("locate") != "tx" else None,
        offset_sigma_hz=SOUND_CARD_ERROR * audio_hz if stated_hz is None else stated_hz,
        rate_sigma=SOUND_CARD_ERROR if facts.has_two_crystals else 0.0,
        warnings=(FREE_RUNNING,) * forced,
        fit_offset=fit_offset or forced,
        frequency_sigma_ppm=facts.frequency_sigma_ppm if track.frequency_basis == "crystal" else None,
        # A sound card has a crystal of its own, and a reference has corrected the time already.
        sampled_from=Instant.from_datetime(first_sample)
        if first_sample and not (facts.has_two_crystals or referenced)
        else None,
    )


def on_card_rate(track: Track, facts: Facts, rate: CardRate | None) -> Track:
    """The track as it is once the sound card's true rate is known. A reference corrects only frequencies."""
    if rate is None or facts.start is None or facts.center_hz is None:
        return track
    start, from_center_hz = (
        Instant.from_datetime(facts.start),
        0.0 if track.referenced else track.carrier_hz - facts.center_hz,
    )
    rows = tuple(
        replace(
            row,
            time=start + round((row.time - start) / (1 + rate.error), 6),
            doppler_hz=row.doppler_hz + (row.doppler_hz + from_center_hz) * rate.error,
        )
        for row in track.measurements
    )
    share = 1.0 if track.frequency_basis == "stated" else rate.sigma / SOUND_CARD_ERROR
    return replace(
        track, measurements=rows, rate_sigma=rate.sigma, offset_sigma_hz=share * track.offset_sigma_hz
    )


def stored_track(options: Options, file: TrackFile) -> Track:
    """What a track's header says of its oscillator beats the config file, and yields to an option."""
    track, header = (
        replace(empty_track(options), measurements=file.measurements, warnings=file.warnings),
        file.settings,
    )
    if file.measurements:
        check_clock_was_set(file.measurements[0].time.to_datetime(), options)
    facts: dict[str, Any] = {}
    told = "offset_sigma" in options.given or ("locked" in options.given and options["locked"])
    if file.foreign and track.frequency_basis == "exact":
        facts["frequency_basis"] = "unknown"
    if "frequency_basis" in header and not told:
        basis = header["frequency_basis"].strip().lower()
        facts["frequency_basis"] = basis if basis in get_args(FrequencyBasis) else "unknown"
    for name in header.keys() & {"frequency_sigma_ppm", "rate_sigma"}:
        facts[name] = parse_number(header[name], name)
    if "sampled_from" in header:
        facts["sampled_from"] = Instant.from_datetime(parse_time(header["sampled_from"]))
    for name in ("reference_scattered", "unfading"):
        facts[name] = header.get(name, "").strip().lower() == "true"
    return replace(track, locator=as_locator(header.get("locator", "")), **facts)


def fits_offset(options: Options, facts: Facts) -> bool:
    """A free crystal, or a tuner's step alone, would put a trusting fix hundreds of kilometres out."""
    if options["fit_offset"] or configs.reference_hz(options) or options.peek("offset_sigma") is not None:
        return bool(options["fit_offset"])
    basis = _basis(options, False, facts.frequency_basis)
    return basis == "crystal" or (basis == "locked" and facts.center_sigma_hz > 0)


def check_clock_was_set(start: datetime, options: Options) -> None:
    for year, days in _UNSET_CLOCKS.items():
        since = start - datetime(year, 1, 1, tzinfo=UTC)
        if timedelta(days=-1) < since < timedelta(days=days) and "clock_sigma" not in options.given:
            raise InputError(
                f"The times begin on {start:%Y-%m-%d}, so the computer's clock was probably never set; give "
                "the true time with --start, or --clock-sigma if that date is right."
            )


def _basis(options: Options, offset_is_moot: bool, own: FrequencyBasis) -> FrequencyBasis:
    """The user's word beats the source's own."""
    if options["locked"]:
        return "locked"
    return "stated" if not offset_is_moot and options["offset_sigma"] is not None else own
