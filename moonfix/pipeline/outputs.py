"""The files that a session may be asked to write: a recording, the track, exports and the report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.exports import check_export
from moonfix.formats.settings import Settings
from moonfix.formats.writing import check_new_file, is_special
from moonfix.hardware.files import sigmf_paths

from .inputs import Named, paths_among


def for_track(settings: Settings) -> Settings:
    """A station's file may name exports and a report, but those are of a fix."""
    return replace(settings, export=(), report=None)


def for_record(settings: Settings, path: Path) -> Settings:
    return replace(for_track(Settings.of({**settings.given, "record": path})), output=None)


def check_outputs(settings: Settings, inputs: Sequence[Named]) -> None:
    """Refuse now what could not be written after a night's work."""
    if settings.given.get("narrow") and not settings.record:
        raise InputError("--narrow says how to record; give --record OUT as well.")
    for path in settings.export:
        check_export(path, settings.force)
    # `fix --report *.wav` would otherwise take the first recording for the report.
    if settings.report and settings.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report writes a web page, not {settings.report.name}; end its name in .html.")
    recorded = sigmf_paths(settings.record) if settings.record else ()
    others = [path for path in (*recorded, settings.output, settings.report) if path]
    for path in others:
        check_new_file(path, settings.force)
    files = [path for path in (*others, *settings.export) if not is_special(path)]
    _refuse_clashes(files, recorded, paths_among(inputs))


def _refuse_clashes(outputs: list[Path], recorded: Sequence[Path], inputs: list[Path]) -> None:
    """Not even --force lets an output replace an input, or another output."""
    read = {each for path in inputs for each in _files_of(path)}
    written: set[Path] = set()
    for path in outputs:
        real = path.resolve()
        if real in read or (path in recorded and real.exists() and real.parent in read):
            raise InputError(f"{path} is also an input, and would be lost; choose another name.")
        if real in written:
            raise InputError(f"{path} is named for two outputs; give each a name of its own.")
        written.add(real)


def _files_of(path: Path) -> list[Path]:
    """Either half of a SigMF pair, or their base name, stands for both."""
    paired = not path.exists() or path.suffix in (".sigmf-meta", ".sigmf-data")
    halves = sigmf_paths(path) if paired and path.name and not path.name.startswith(".sigmf") else ()
    return [each.resolve() for each in (path, *halves) if each.exists()]
