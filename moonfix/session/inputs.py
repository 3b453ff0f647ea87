"""From what the user named to sources and tracks, each with the settings that apply to it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..hardware import Block, InputError, Source
from ..hardware.devices import RadioOptions, corrected_for_ppm, is_live, open_radio, paced
from ..hardware.files import FileOptions, open_recordings, require
from ..options import FIT, LINK, RECEIVER
from ..settings import Settings
from ..solver import MAX_SHIFT
from ..text import parse_number
from ..tracks import TrackFile, is_track, read_track
from .synthetic import EXPERIMENT_1956, simulator

Named = str | os.PathLike[str] | Source
SIMULATED = "sim://"
STORED = (*LINK, *RECEIVER, *FIT)  # the settings that a track's header may carry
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
    radios = [
        each for each in named if isinstance(each, str) and (each.startswith(SIMULATED) or is_live(each))
    ]
    if radios and len(named) > 1:
        raise InputError(
            "A radio cannot be combined with other inputs; save its track with -o, and fix the files together."
        )
    if radios:
        return [_open_live(radios[0], settings)]
    paths = [Path(each) for each in named if isinstance(each, str | os.PathLike)]
    inputs = [Input("samples", each, settings) for each in named if not isinstance(each, str | os.PathLike)]
    tracks = list({path.resolve(): path for path in paths if is_track(path)}.values())
    if others := [path for path in paths if not is_track(path)]:
        for recording in open_recordings(others, file_options(settings)):
            require(recording)
            source = _Corrected(recording, settings.ppm) if settings.ppm else recording
            inputs.append(Input(recording.name, source, settings))
    for path in tracks:
        track = read_track(path, settings.timezone, settings.frequency)
        header = {name: value for name, value in track.settings.items() if name in STORED}
        inputs.append(Input(path.name, track, settings.over(header)))
    return inputs


def until(source: Source, duration_s: float | None) -> Iterator[Block]:
    """The blocks of the first `duration_s`."""
    end = math.inf if duration_s is None else round(duration_s * (source.facts.sample_rate_hz or 0.0))
    for block in source.blocks():
        if block.end_index >= end:
            if block.first_index < end:
                yield replace(block, samples=block.samples[: int(end) - block.first_index])
            return
        yield block


def file_options(settings: Settings) -> FileOptions:
    return FileOptions(
        sample_rate_hz=settings.rate,
        center_hz=settings.center,
        datatype=settings.datatype,
        start=settings.start,
        timezone=settings.timezone,
        sideband=settings.sideband,
        swap_iq=settings.swap_iq,
        channel=settings.channel,
        skip_s=settings.skip,
    )


def _open_live(address: str, settings: Settings) -> Input:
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
        }
        return Input(address, paced(source, speed), settings.over(known))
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
        require(radio)
    except InputError:
        radio.close()
        raise
    return Input(address, radio, settings)


class _Corrected:
    """A recording whose crystal is known to be off by so many parts in a million."""

    def __init__(self, source: Source, ppm: float) -> None:
        facts, self._source, self._ppm = source.facts, source, ppm
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        # A sound card does not share the radio's crystal.
        rate_hz = corrected_for_ppm(facts.sample_rate_hz, 0.0 if facts.sideband else ppm)
        self.facts = replace(facts, sample_rate_hz=rate_hz, center_hz=corrected_for_ppm(facts.center_hz, ppm))
        self.warnings, self.close = source.warnings, source.close

    def blocks(self) -> Iterator[Block]:
        for block in self._source.blocks():
            yield replace(block, center_hz=block.center_hz and corrected_for_ppm(block.center_hz, self._ppm))
