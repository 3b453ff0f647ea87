"""Writing a run's track: row by row while a radio plays, and whole at the end."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TextIO, get_args

from moonfix.errors import InputError
from moonfix.formats.tracks import TrackWriter, write_tdm
from moonfix.formats.writing import write_text
from moonfix.model import FrequencyBasis, Measurement, Track
from moonfix.solver import counted_once

from .results import Update


def check_alike(tracks: Sequence[Track]) -> None:
    """Refuse tracks that one header could not describe."""
    if len({(each.carrier_hz, each.far_site, each.referenced) for each in tracks}) > 1:
        raise InputError("These inputs differ in carrier, transmitter or reference; write a track for each.")


def merged(tracks: Sequence[Track]) -> Track:
    """All inputs as one track, with tunings and locks numbered through."""
    check_alike(tracks)
    tracks = sorted(counted_once(tracks), key=lambda each: [row.time for row in each.measurements[:1]])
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
        rate_sigma=max(each.rate_sigma for each in tracks),
        fit_offset=any(each.fit_offset for each in tracks),
        reference_scattered=any(each.reference_scattered for each in tracks),
        unfading=any(each.unfading for each in tracks),
        frequency_basis=max((each.frequency_basis for each in tracks), key=get_args(FrequencyBasis).index),
        warnings=tuple(dict.fromkeys(warning for each in tracks for warning in each.warnings)),
    )


def write_track(
    stream: TextIO, measurements: Iterable[Measurement], settings: Mapping[str, str], tdm: bool = False
) -> None:
    if tdm:
        write_tdm(stream, measurements, settings)
        return
    writer = TrackWriter(stream, settings)
    for measurement in measurements:
        writer.write(measurement)


def save_track(path: Path, track: Track, header: Mapping[str, str]) -> None:
    text = io.StringIO()
    write_track(text, track.measurements, header, path.suffix.lower() == ".tdm")
    write_text(path, text.getvalue())


class Logbook:
    """A radio's measurements as they come. A TDM is CSV until the end, as only that can be cut off."""

    def __init__(self, path: Path) -> None:
        self._path, self._stream = path, path.open("w", encoding="utf-8", newline="")
        self._writer: TrackWriter | None = None

    def write(self, update: Update) -> tuple[str, ...]:
        """It returns a warning when the file stops growing."""
        if self._stream.closed or not update.header:  # an empty folder has no carrier yet
            return ()
        try:
            self._writer = self._writer or TrackWriter(self._stream, update.header)
            for measurement in update.measurements:
                self._writer.write(measurement)
        except OSError as error:
            self.close()
            cure = "free some space, and it is written whole at the end"
            return (f"{self._path} stopped growing ({error.strerror or error}); {cure}.",)
        return ()

    def close(self) -> None:
        with suppress(OSError):  # already reported
            self._stream.close()
