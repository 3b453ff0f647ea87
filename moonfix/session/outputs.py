"""Refusing an output before anything is opened, so that a night's work does not end in the refusal."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..hardware import InputError
from ..hardware.files import sigmf_paths
from ..settings import Settings
from ..writing import check_new_file, is_special


def check_outputs(settings: Settings, inputs: Sequence[Path]) -> None:
    """Not even --force lets an output replace an input, or another output."""
    if settings.given.get("narrow") and not settings.record:
        raise InputError("--narrow says how to record; give --record OUT as well.")
    recorded = sigmf_paths(settings.record) if settings.record else ()
    for half in recorded:
        check_new_file(half, settings.force)
    read = {each for path in inputs for each in _files_of(path)}
    written: set[Path] = set()
    for path in (*recorded, settings.output, settings.report, *settings.export):
        if path is None or is_special(path):
            continue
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
