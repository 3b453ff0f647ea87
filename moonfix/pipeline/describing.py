"""What a file says about itself, as `info --json` prints it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from moonfix.formats.config import Options
from moonfix.formats.tracks import TrackFile, is_track, read_track
from moonfix.hardware.files import Recording
from moonfix.hardware.files.save_folder import saved_by_wsjtx
from moonfix.hardware.files.wsjtx import UNLOGGED
from moonfix.model import Instant

from .recordings import open_files
from .wsjtx.describing import describe_runs
from .wsjtx.logged import save_folder_of


def describe(path: Path, options: Options) -> dict[str, Any]:
    if is_track(path):
        return _of_track(read_track(path, options["timezone"], options.peek("frequency")))
    home, path = path, save_folder_of(path)
    runs, left_out = describe_runs(path, home) if saved_by_wsjtx([path]) else ([], "")
    notes = [f"Files not used: {left_out}."] * bool(left_out)
    first, *others = runs if runs and path.is_dir() else map(_of_recording, open_files([path], options))
    if runs and not path.is_dir():  # options may have replaced what the file says
        first["warnings"] = [each for each in first["warnings"] if each != UNLOGGED]  # the dial is rebuilt
        first = runs[0] | first | ({} if "start" in options.given else {"start": runs[0]["start"]})
    first["warnings"] = [
        *first["warnings"],
        *notes,
        *(each for run in others if runs for each in run["warnings"]),
    ]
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
        "settings": {name: text for name, text in track.settings.items() if not name.startswith("log_")},
        "origins": {},
        "warnings": list(track.warnings),
    }
