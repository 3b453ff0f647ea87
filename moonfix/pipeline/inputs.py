"""From what the user named to sources and tracks, each with the options that apply to it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.text import parse_number
from moonfix.formats.tracks import TrackFile, is_track, read_track
from moonfix.hardware import Facts, Source
from moonfix.hardware.devices import is_live, open_radio, paced
from moonfix.hardware.files import require_metadata
from moonfix.hardware.files.opening import open_array
from moonfix.hardware.files.save_folder import SaveFolder
from moonfix.hardware.simulator.saving import SimulatedFolder
from moonfix.hardware.simulator.wsjtx import WsjtxStation
from moonfix.model import Track

from . import configs
from .headers import STORED, source_facts
from .recordings import corrected, open_files
from .synthetic import EXPERIMENT_1956, known_of, simulator
from .wsjtx.opening import name_of, restated, save_folder
from .wsjtx.synthetic import example_of, known_of_station, simulated_station

Named = str | os.PathLike[str] | Source | Track | NDArray[Any]
SIMULATED = "sim://"
SYNTHETIC = "This signal is synthetic; its receiver is at {}."
_ADDRESS = re.compile(r"[\w-]+://")  # a mistyped one too, which is then told the right forms


@dataclass(frozen=True, slots=True)
class Input:
    """A source or a folder of WSJT-X's to listen to, or a track that was made earlier."""

    name: str
    content: Source | TrackFile | SaveFolder
    options: Options  # layered over what this input says of itself
    ppm: float = 0.0  # the correction that the source's rate and centre have had


def open_inputs(named: Sequence[Named], options: Options, as_samples: bool = False) -> list[Input]:
    """With `as_samples`, WSJT-X's files are plain recordings."""
    if not named:
        raise InputError("There is nothing to listen to; name a recording, a track or a radio.")
    radios = [str(each) for each in named if _is_radio(each)]
    if radios and len(named) > 1:
        raise InputError(
            "A radio cannot be combined with other inputs; save its track with -o, and fix the files."
        )
    if radios:
        return [_open_live(radios[0], options)]
    paths = paths_among(named)
    inputs = [_made(each, options, as_samples) for each in named if not isinstance(each, str | os.PathLike)]
    tracks = list({path.resolve(): path for path in paths if is_track(path)}.values())
    others = [path for path in paths if not is_track(path)]
    if not as_samples and (folder := save_folder(others, options)):
        inputs.append(Input(name_of(folder), folder, options))
        others = sorted(set(others) - set(folder.paths))
    inputs += open_recorded(others, options)
    for path in tracks:
        track = read_track(path, options["timezone"], options.peek("frequency"))
        header = {name: value for name, value in track.settings.items() if name in STORED}
        inputs.append(Input(path.name, _excerpt(track, options), options.over(header)))
    return inputs


def open_recorded(paths: Sequence[Path], options: Options) -> list[Input]:
    inputs = []
    for recording in open_files(paths, options) if paths else ():
        recording.require()
        ppm = options.get("ppm", recording.ppm)
        inputs.append(
            Input(
                recording.name,
                corrected(recording, ppm, recording.ppm),
                _stating(recording.facts, options),
                ppm,
            )
        )
    return inputs


def flattened(named: Sequence[Named | Sequence[Named]]) -> list[Named]:
    """Lists of inputs are opened out, and anything that is no input is refused."""
    inputs = [each for one in named for each in (one if isinstance(one, list | tuple) else [one])]
    for each in inputs:
        is_source = all(hasattr(each, name) for name in ("facts", "warnings", "blocks", "close"))
        if not (isinstance(each, str | os.PathLike | Track | np.ndarray) or is_source):
            raise InputError(
                f"moonfix cannot listen to a {type(each).__name__}; give a path, a radio's address, a numpy "
                "array of samples, a Track, a Source, or a list of those."
            )
    return cast(list[Named], inputs)


def _stating(facts: Facts, options: Options) -> Options:
    """A simulation states its link. A test tone's shift counts from the centre, if no carrier is named."""
    known: dict[str, Any] = dict(facts.known)
    if (
        "frequency" not in known
        and options.peek("frequency") is None
        and configs.mode_of(options.peek("mode")) == "tone"
    ):
        known["frequency"] = facts.center_hz
    return options.over(known) if known else options


def paths_among(named: Sequence[Named]) -> list[Path]:
    return [Path(each) for each in named if isinstance(each, str | os.PathLike) and not _is_radio(each)]


def _is_radio(named: Named) -> bool:
    return isinstance(named, str) and (is_live(named) or bool(_ADDRESS.match(named)))


def _made(made: Source | Track | NDArray[Any], options: Options, as_samples: bool) -> Input:
    """What a program hands over in place of a name."""
    if isinstance(made, WsjtxStation) and made.saves and not as_samples:
        return Input(name_of(folder := SimulatedFolder(made)), folder, _stating(made.facts, options))
    if isinstance(made, np.ndarray):
        made = open_array(made, configs.file_options(options))
        made.require()
    if not isinstance(made, Track):
        require_metadata(made.facts)
        ppm = options.get("ppm", 0.0)
        return Input("samples", corrected(made, ppm), _stating(made.facts, options), ppm)
    rows = tuple(sorted(made.measurements, key=lambda row: row.time))
    if not all(math.isfinite(row.doppler_hz) and 0 <= (row.doppler_sigma_hz or 0) < math.inf for row in rows):
        raise InputError("A measurement's shift or sigma is not a usable number; leave that measurement out.")
    header = {
        "frequency": made.carrier_hz,
        "rx" if options["locate"] == "tx" else "tx": made.far_site,
        "reference": made.referenced,
        "clock_sigma": made.clock_sigma_s,
        "offset_sigma": made.offset_sigma_hz or None,
        "fit_offset": made.fit_offset or None,
        "stability": made.stability,
        "vacuum": made.vacuum or None,
    }
    return Input(
        "track",
        _excerpt(TrackFile(rows, source_facts(made), made.warnings), options),
        options.over(header),
    )


def _excerpt(track: TrackFile, options: Options) -> TrackFile:
    """--skip and --duration, counted from the first row."""
    skip_s, length_s = options.get("skip", 0.0), options.get("duration", math.inf)
    if not track.measurements or (skip_s, length_s) == (0.0, math.inf):
        return track
    begin = track.measurements[0].time + skip_s
    return replace(
        track, measurements=tuple(m for m in track.measurements if 0 <= m.time - begin <= length_s)
    )


def _open_live(address: str, options: Options) -> Input:
    if "skip" in options.given and options["skip"]:
        raise InputError("--skip is for files, and a radio has nothing to skip; leave it out.")
    if address.startswith(SIMULATED):
        return _open_simulated(address, options)
    asked = configs.radio_options(options, address)
    radio = open_radio(address, asked)
    try:
        require_metadata(radio.facts)
    except InputError:
        radio.close()
        raise
    return Input(address, radio, options, asked.ppm)


def _open_simulated(address: str, options: Options) -> Input:
    """Here --ppm is the simulated crystal's error, which nothing corrects."""
    speed = parse_number(address.removeprefix(SIMULATED) or "1", f"the speed after {SIMULATED}")
    if speed <= 0:
        raise InputError(f"{address} cannot play; give a speed above zero, as in {SIMULATED}20.")
    if example := example_of(options):
        station = simulated_station(options)
        station.warnings.append(SYNTHETIC.format(options.given.get("rx", example["rx"])))
        content = SimulatedFolder(station, speed) if station.saves else paced(station, speed)
        return Input(
            address, content, restated(options, ("ppm", "center")).over(known_of_station(station, options))
        )
    made = options.assuming(EXPERIMENT_1956)
    source = simulator(made)
    source.warnings.append(SYNTHETIC.format(made.given.get("rx", EXPERIMENT_1956["rx"])))
    return Input(address, paced(source, speed), options.over(known_of(made)))
