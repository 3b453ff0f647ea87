"""Checking the files that a run is to write: a recording, the track, exports and the report."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.exports import check_export
from moonfix.formats.writing import check_new_file, is_special
from moonfix.hardware.files import sigmf_paths

from .configs import OutputConfig
from .inputs import Named, paths_among


def check_outputs(output: OutputConfig, inputs: Sequence[Named]) -> None:
    """Refuse now what could not be written after a night's work."""
    for path in output.exports:
        check_export(path, output.force)
    # `fix --report *.wav` would otherwise take the first recording for the report.
    if output.report and output.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report writes a web page, not {output.report.name}; end its name in .html.")
    recorded = sigmf_paths(output.record) if output.record else ()
    others = [path for path in (*recorded, output.track, output.report) if path]
    for path in others:
        check_new_file(path, output.force)
    files = [path for path in (*others, *output.exports) if not is_special(path)]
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
