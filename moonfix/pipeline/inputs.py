"""From what the user named to sources and tracks, each with the settings that apply to it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.options import FIT, LINK, RECEIVER
from moonfix.formats.settings import Settings
from moonfix.formats.text import parse_number
from moonfix.formats.tracks import TrackFile, is_track, read_track
from moonfix.hardware import Source
from moonfix.hardware.devices import RadioOptions, is_live, open_radio, paced
from moonfix.hardware.files import require_metadata
from moonfix.solver import MAX_SHIFT, Track

from .recordings import corrected, open_files
from .synthetic import EXPERIMENT_1956, simulator

Named = str | os.PathLike[str] | Source | Track
SIMULATED = "sim://"
STORED = (*LINK, *RECEIVER, *FIT)  # the settings that a track's header may carry
_ADDRESS = re.compile(r"[\w-]+://")  # a mistyped one too, which is then told the right forms
_CRYSTAL_ERROR = 100e-6


@dataclass(frozen=True, slots=True)
class Input:
    """A source to listen to, or a track that was made earlier."""

    name: str
    content: Source | TrackFile
    settings: Settings


def open_inputs(named: Sequence[Named], settings: Settings) -> list[Input]:
    if not named:
        raise InputError("There is nothing to listen to; name a recording, a track or a radio.")
    radios = [str(each) for each in named if _is_radio(each)]
    if radios and len(named) > 1:
        raise InputError(
            "A radio cannot be combined with other inputs; save its track with -o, and fix the files."
        )
    if radios:
        return [_open_live(radios[0], settings)]
    paths = paths_among(named)
    inputs = [_made(each, settings) for each in named if not isinstance(each, str | os.PathLike)]
    tracks = list({path.resolve(): path for path in paths if is_track(path)}.values())
    if others := [path for path in paths if not is_track(path)]:
        for recording in open_files(others, settings):
            recording.require()
            ppm = recording.ppm if settings.ppm is None else settings.ppm
            inputs.append(Input(recording.name, corrected(recording, ppm), replace(settings, ppm=ppm)))
    for path in tracks:
        track = read_track(path, settings.timezone, settings.frequency)
        header = {name: value for name, value in track.settings.items() if name in STORED}
        inputs.append(Input(path.name, _excerpt(track, settings), settings.over(header)))
    return inputs


def paths_among(named: Sequence[Named]) -> list[Path]:
    return [Path(each) for each in named if isinstance(each, str | os.PathLike) and not _is_radio(each)]


def _is_radio(named: Named) -> bool:
    return isinstance(named, str) and (is_live(named) or bool(_ADDRESS.match(named)))


def _made(made: Source | Track, settings: Settings) -> Input:
    """What a program hands over in place of a name."""
    if not isinstance(made, Track):
        require_metadata(made.facts)
        return Input("samples", made, settings)
    rows = tuple(sorted(made.measurements, key=lambda row: row.time))
    if not all(math.isfinite(row.doppler_hz) and 0 <= (row.doppler_sigma_hz or 0) < math.inf for row in rows):
        raise InputError("A measurement's shift or sigma is not a usable number; leave that measurement out.")
    facts = {
        "frequency": made.carrier_hz,
        "rx" if settings.locate == "tx" else "tx": made.far_site,
        "reference": made.referenced,
        "clock_sigma": made.clock_sigma_s,
        "offset_sigma": made.offset_sigma_hz,
    }
    stated = settings.over({name: value for name, value in facts.items() if value is not None})
    return Input("track", _excerpt(TrackFile(rows, {}, made.warnings), settings), stated)


def _excerpt(track: TrackFile, settings: Settings) -> TrackFile:
    """--skip and --duration, counted from the first row."""
    if not track.measurements or not (settings.skip or settings.duration):
        return track
    begin, length_s = track.measurements[0].time + settings.skip, settings.duration or math.inf
    return replace(
        track, measurements=tuple(m for m in track.measurements if 0 <= m.time - begin <= length_s)
    )


def _open_live(address: str, settings: Settings) -> Input:
    if settings.given.get("skip"):
        raise InputError("--skip is for files, and a radio has nothing to skip; leave it out.")
    if address.startswith(SIMULATED):
        speed = parse_number(address.removeprefix(SIMULATED) or "1", f"the speed after {SIMULATED}")
        if speed <= 0:
            raise InputError(f"{address} cannot play; give a speed above zero, as in {SIMULATED}20.")
        made = settings.over(EXPERIMENT_1956)
        source = simulator(made)
        source.warnings.append(
            f"This signal is synthetic; its receiver is at {made.given.get('rx', EXPERIMENT_1956['rx'])}."
        )
        known = {
            "frequency": made.frequency,
            "tx": made.tx,
            "reference": True,
            "height": made.receiver_site.height_m,
            "hemisphere": "north" if made.receiver_site.latitude_deg >= 0 else "south",
        }
        # Here --ppm is the simulated crystal's error, which nothing corrects.
        return Input(address, paced(source, speed), replace(settings.over(known), ppm=None))
    reach_hz = abs(settings.pilot - settings.carrier_hz) if settings.pilot else 0.0
    error = _CRYSTAL_ERROR if settings.reference or settings.pilot else _CRYSTAL_ERROR / 3
    options = RadioOptions(
        carrier_hz=settings.frequency,
        band_hz=(MAX_SHIFT + error) * (settings.frequency or 0.0) + reach_hz,
        sample_rate_hz=settings.rate,
        center_hz=settings.center,
        datatype=settings.datatype,
        sideband=settings.sideband,
        start=settings.start,
        gain_db=settings.gain,
        bias_tee=settings.bias_tee,
        channel=settings.channel or 0,
        antenna=settings.antenna,
        clock_source=settings.clock_source,
        ppm=settings.ppm or 0.0,
        swap_iq=settings.swap_iq,
    )
    radio = open_radio(address, options)
    try:
        require_metadata(radio.facts)
    except InputError:
        radio.close()
        raise
    return Input(address, radio, settings)
