"""Writing a session's track: row by row while a radio plays, and whole at the end."""

from __future__ import annotations

import io
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.formats.text import format_site
from moonfix.formats.tracks import TrackWriter, write_tdm
from moonfix.formats.writing import write_text
from moonfix.solver import Measurement, Site, Track

from .inputs import STORED
from .results import RunResult


def header(settings: Settings, track: Track) -> dict[str, str]:
    """The settings that a fix on the track will need again."""
    settings, plain = (
        replace(settings, clock_sigma=track.clock_sigma_s, offset_sigma=track.offset_sigma_hz or None),
        Settings(),
    )
    values = {name: getattr(settings, name) for name in STORED}
    return {name: _text(value) for name, value in values.items() if value != getattr(plain, name)}


def _text(value: object) -> str:
    if isinstance(value, Site):
        return format_site(value)
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return str(value).lower().removesuffix(".0")


def merged(outcome: RunResult) -> Track:
    """All inputs as one track, with tunings and locks numbered through."""
    tracks = [each.track for each in outcome.heard]
    if len({(each.carrier_hz, each.far_site, each.referenced) for each in tracks}) > 1:
        raise InputError("These inputs differ in carrier, transmitter or reference; write a track for each.")
    rows: list[Measurement] = []
    for track in tracks:
        tunings, locks = (
            max((getattr(row, name) + 1 for row in rows), default=0) for name in ("tuning", "lock")
        )
        rows += [
            replace(row, tuning=row.tuning + tunings, lock=row.lock + locks) for row in track.measurements
        ]
    return replace(
        tracks[0],
        measurements=tuple(sorted(rows, key=lambda row: row.time)),
        clock_sigma_s=max(each.clock_sigma_s for each in tracks),
        offset_sigma_hz=max(each.offset_sigma_hz for each in tracks),
        warnings=tuple(dict.fromkeys(warning for each in tracks for warning in each.warnings)),
    )


def write_track(
    stream: TextIO, measurements: Iterable[Measurement], settings: dict[str, str], tdm: bool = False
) -> None:
    if tdm:
        write_tdm(stream, measurements, settings)
        return
    writer = TrackWriter(stream, settings)
    for measurement in measurements:
        writer.write(measurement)


def save_track(path: Path, outcome: RunResult) -> None:
    track, text = merged(outcome), io.StringIO()
    write_track(text, track.measurements, header(outcome.settings, track), path.suffix.lower() == ".tdm")
    write_text(path, text.getvalue())
