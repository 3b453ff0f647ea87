"""Which of the named paths are WSJT-X's, to be read as Echo mode or Q65."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware.files.save_folder import SaveFolder, refuse_log_directory, saved_by_wsjtx
from moonfix.hardware.simulator.saving import SimulatedFolder

from ..configs import mode_of

NO_SENDER = "This is another station's signal, and the files do not say whose; give its place with --tx."
UNKNOWN_SENDER = {"sender": "unknown"}  # in the header of such a track, lest it pass for an own echo


def save_folder(paths: Sequence[Path], options: Options) -> SaveFolder | None:
    """With --mode carrier they are plain recordings. A folder that is followed may be empty so far."""
    if mode_of(options.peek("mode")) in ("carrier", "tone"):
        return None
    if "follow" in options.given and options.peek("follow"):
        if len(paths) != 1 or not paths[0].is_dir():
            raise InputError("--follow takes one folder that exists; name WSJT-X's save folder.")
        refuse_log_directory(paths[0])
        return SaveFolder(paths)
    saved = saved_by_wsjtx(paths)
    return SaveFolder(saved) if saved else None


def name_of(folder: SaveFolder) -> str:
    if isinstance(folder, SimulatedFolder):
        return "simulated save folder"
    first = folder.paths[0].resolve().name
    return first if len(folder.paths) == 1 else f"{first} and {len(folder.paths) - 1} more"


def restated(options: Options, without: Sequence[str], **stated: Any) -> Options:
    """What the files say beats what was given only to choose them."""
    given, station = (
        {k: v for k, v in layer.items() if k not in without} for layer in (options.given, options.station)
    )
    return replace(options, given=given | stated, station=station)
