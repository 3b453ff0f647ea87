"""Which of the named paths are WSJT-X's, to be read as Echo mode or Q65."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware.files.save_folder import SaveFolder, saved_by_wsjtx

from ..configs import mode_of


def save_folder(paths: Sequence[Path], options: Options) -> SaveFolder | None:
    """With --mode carrier they are plain recordings. A folder that is followed may be empty so far."""
    if mode_of(options.peek("mode")) == "carrier":
        return None
    if "follow" in options.given and options.peek("follow"):
        if len(paths) != 1 or not paths[0].is_dir():
            raise InputError("--follow takes one folder that exists; name WSJT-X's save folder.")
        return SaveFolder(paths)
    saved = saved_by_wsjtx(paths)
    return SaveFolder(saved) if saved else None


def name_of(folder: SaveFolder) -> str:
    first = folder.paths[0].resolve().name
    return first if len(folder.paths) == 1 else f"{first} and {len(folder.paths) - 1} more"
