"""Refusing an output before anything is opened, so that a night's work does not end in the refusal."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ..hardware import DeviceError, InputError
from ..hardware.files import sigmf_paths
from ..settings import Settings


def check_new_file(path: Path, force: bool) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written as a file; name one in a folder that exists.")
    if path.is_file() and not force:
        raise InputError(f"{path} exists; choose another name, or give --force to overwrite it.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise DeviceError(f"{path} may not be written; choose another folder.")


def is_special(path: Path) -> bool:
    """Such as /dev/stdout or a pipe, which can be written only once."""
    return path.exists() and (not path.is_file() or path.parent == Path("/dev"))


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
