"""The options that a track carries in its header, and what several inputs' headers agree on."""

from __future__ import annotations

import re
import statistics
from collections.abc import Mapping, Sequence

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.options import flag_of
from moonfix.formats.text import format_site
from moonfix.model import Site, Track
from moonfix.model.motion import ShipLog

STORED = (
    *(
        "frequency",
        "tx",
        "vacuum",
        "reference",
        "pilot",
        "unstable",
        "search",
        "height",
        "height_sigma",
        "hemisphere",
        "near",
    ),
    *("fit_offset", "offset_sigma", "stability", "clock_sigma", "course", "speed", "locate", "rx"),
    *("current", "current_sigma"),
)
# One place is sought, so what any input says of it holds for all. Everything else is the input's own.
_OF_THE_PLACE = (
    "height",
    "height_sigma",
    "hemisphere",
    "near",
    "course",
    "speed",
    "locate",
    "current",
    "current_sigma",
)
_LOG_LINE = 200  # characters, which fit in a line of a TDM
_MOST_LOG_LINES = 500  # which fit at the top of a CSV file
_DEFAULTS = {"unstable": "receiver", "locate": "rx", "pilot": 0.0}


def header(options: Options, track: Track) -> dict[str, str]:
    """The options that a fix on the track will need again."""
    values = {name: options.peek(name) for name in STORED} | {
        "frequency": track.carrier_hz,
        "fit_offset": track.fit_offset,
        "offset_sigma": track.offset_sigma_hz or None,
        "clock_sigma": track.clock_sigma_s,
    }
    return {
        name: option_text(value)
        for name, value in values.items()
        if value is not None and value is not False and value != _DEFAULTS.get(name)
    } | source_facts(track)


def source_facts(track: Track) -> dict[str, str]:
    """These are facts of the source, and no options."""
    basis = None if track.frequency_basis == "exact" else track.frequency_basis
    began = track.sampled_from if track.fit_offset or basis in ("rounded", "unknown") else None
    facts = {
        "frequency_basis": basis,
        "frequency_sigma_ppm": track.frequency_sigma_ppm,
        "sampled_from": began,
        "reference_scattered": "true" if track.reference_scattered else None,
        "unfading": "true" if track.unfading else None,
        "rate_sigma": track.rate_sigma or None,
        "locator": track.locator,
    }
    if track.log and track.measurements:
        text = track.log.between(track.measurements[0].time + -60, track.measurements[-1].time + 60).to_text()
        size = max(_LOG_LINE, -(-len(text) // _MOST_LOG_LINES))
        # The letter keeps a spreadsheet from reading a line as a number.
        facts |= {f"log_{k // size + 1}": f"L{text[k : k + size]}" for k in range(0, len(text), size)}
    return {name: str(value) for name, value in facts.items() if value is not None}


def stored_log(header: Mapping[str, str]) -> ShipLog | None:
    count = sum(bool(re.fullmatch(r"log_\d+", name)) for name in header)
    try:
        return ShipLog.from_text("".join(header[f"log_{k + 1}"][1:] for k in range(count))) if count else None
    except (KeyError, ValueError):
        raise InputError(
            "A track's lines of the ship's log are damaged; remove them, and give --log."
        ) from None


def agreed(options: Options, inputs: Sequence[Options]) -> tuple[Options, tuple[str, ...]]:
    """The options for all these inputs together, whatever their order, and warnings of what was set aside."""
    common, warnings = {}, []
    for name in (each for each in STORED if each not in options.given):
        values = {each.peek(name) for each in inputs if name in each.header or name not in _OF_THE_PLACE}
        if values and name == "height_sigma":
            common[name] = max(values)
        elif len(values) == 1 or (values and name == "near"):
            common[name] = min(values, key=option_text)
        elif values and name == "height":
            common[name] = statistics.fmean(values)
            warnings.append(
                f"The inputs state different heights, so their mean, {common[name]:g} m, is used."
            )
        elif values and name == "hemisphere":
            warnings.append("The inputs state different hemispheres, so neither is assumed.")
        elif values and name in _OF_THE_PLACE:
            raise InputError(
                f"The inputs state different values of {name}; give {flag_of(name)} to settle it."
            )
    return options.over(common), tuple(warnings)


def option_text(value: object) -> str:
    if isinstance(value, Site):
        return format_site(value)
    if isinstance(value, tuple):
        return ",".join(map(option_text, value))
    return str(value).lower().removesuffix(".0")
