"""What a file says about itself, as `info --json` prints it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from moonfix.formats.config import Options
from moonfix.formats.tracks import TrackFile, is_track, read_track
from moonfix.hardware.files import Recording
from moonfix.solver import Instant

from .recordings import open_files


def describe(path: Path, options: Options) -> dict[str, Any]:
    if is_track(path):
        return _of_track(read_track(path, options["timezone"], options.peek("frequency")))
    first, *others = map(_of_recording, open_files([path], options))
    return first | ({"further_recordings": others} if others else {})


def _of_recording(recording: Recording) -> dict[str, Any]:
    facts = recording.facts
    return {
        "format": recording.format,
        "files": list(recording.file_names),
        "sample_rate_hz": facts.sample_rate_hz,
        "center_frequency_hz": facts.center_hz,
        "sideband": facts.sideband,
        "start": facts.start and Instant.from_datetime(facts.start).isoformat(),
        "start_sigma_s": facts.start and facts.time_sigma_s,
        "duration_s": facts.duration_s,
        "datatype": facts.datatype,
        "origins": {
            name.replace("center_hz", "center_frequency_hz"): text for name, text in facts.origins.items()
        },
        "warnings": recording.warnings,
    }


def _of_track(track: TrackFile) -> dict[str, Any]:
    rows = track.measurements
    return {
        "format": "track",
        **dict.fromkeys(("sample_rate_hz", "center_frequency_hz", "datatype")),
        "start": rows[0].time.isoformat() if rows else None,
        "duration_s": rows[-1].time - rows[0].time if rows else None,
        "measurements": len(rows),
        "settings": track.settings,
        "origins": {},
        "warnings": list(track.warnings),
    }
