"""Writing a user's file: refused early if it cannot be done, and never left half done."""

from __future__ import annotations

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from moonfix.errors import DeviceError, InputError


def check_new_file(path: Path, force: bool) -> None:
    """Refuse a path now, so that a night's work does not end in the refusal."""
    if not os.path.isdir(path.parent):  # noqa: PTH112 (unlike Path's, these tests never raise)
        raise InputError(f"The folder {path.parent} does not exist; create it, or name a folder that exists.")
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path} is a folder; choose another name.")
    exists = os.path.lexists(path)
    if exists and not force and not is_special(path):
        raise InputError(f"{path} already exists; choose another name, or give --force to overwrite it.")
    if not os.access(path if is_special(path) else path.parent, os.W_OK):
        raise DeviceError(f"{path} may not be written; choose another folder.")


def is_special(path: Path) -> bool:
    """Such as /dev/stdout or a pipe, which can be written only once, and not replaced."""
    return os.path.exists(path) and (not os.path.isfile(path) or path.parent == Path("/dev"))  # noqa: PTH110, PTH113


def _put_in_place(draft: Path, path: Path) -> None:
    from moonfix.hardware.files import replace_patiently

    try:
        replace_patiently(draft, path)
    except PermissionError as error:
        names = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
        spare = draft.rename(next(name for name in names if not os.path.lexists(name)))
        raise DeviceError(
            f"{path} is open in another program or is protected, so the result is in {spare.name}; "
            "close that program and rename it."
        ) from error


def write_text(path: Path, text: str) -> None:
    """Whatever is there stays until the new file is whole."""
    draft = path if is_special(path) else path.with_name(f".moonfix-{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        if draft != path:
            _put_in_place(draft, path)
    except (BrokenPipeError, DeviceError):
        raise
    except OSError as error:
        if draft != path:
            with suppress(OSError):
                draft.unlink()
        raise DeviceError(
            f"{path} could not be written ({error.strerror}); free some space, or choose another folder."
        ) from error
