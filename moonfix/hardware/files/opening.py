"""From paths to recordings: each file is recognised by its content first, and by its name last."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from moonfix.errors import InputError

from .archive import is_archive, read_archive
from .arrays import NPY, describe_array, read_npy
from .description import STATED_SIGMA_S, Description, Stamp
from .failures import reading
from .foreign import refuse_foreign
from .gnu_radio import DETACHED, is_gnu_radio, read_gnu_radio
from .joining import Series, join
from .linrad import linrad_header, read_linrad
from .options import FileOptions
from .part import settle
from .raw import DATATYPES, SOUND_ENDINGS, UNTYPED_ENDINGS, read_raw
from .recording import Recording
from .riff import is_riff
from .save_folder import look_below, subfolders
from .sdriq import is_sdriq, read_sdriq
from .sigmf_meta import DATA, META
from .sigmf_reader import is_sigmf_meta, read_sigmf
from .sndfile import read_sound, sound_format
from .stamps import apart_s, disagree, disagreement
from .wav import read_wav
from .ziq import ZIQ, read_ziq

MAX_FILES = 20_000
HEAD_BYTES = 4096
_ENDINGS = (
    META,
    DATA,
    ".sigmf",
    ".sigmf.gz",
    ".sigmf.xz",
    ".sigmf.zip",
    ".wav",
    ".rf64",
    ".ziq",
    ".sdriq",
    ".npy",
)


def open_recordings(paths: Sequence[Path], options: FileOptions | None = None) -> list[Recording]:
    """The recordings in these files, folders and archives, in order of time. Facts may be missing."""
    options = options or FileOptions()
    files: list[Description] = []
    notes: list[str] = []
    seen: set[Path] = set()
    for path in paths:
        with reading(str(path)):
            if path.is_dir():
                files += _describe_folder(path, options, seen, notes)
            else:
                files += _describe_once(path, options, seen)
    all_series = join([settle(file, options) for file in files])
    if all_series:
        all_series[0].warnings += notes
    return [Recording(series, _start(series, all_series[0], options), options) for series in all_series]


def open_array(array: NDArray[Any], options: FileOptions) -> Recording:
    """An array plays exactly as a file of the same samples would."""
    (series,) = join([settle(describe_array(array, bool(options.sideband)), options)])
    return Recording(series, _start(series, series, options), options)


def open_recording(path: Path, options: FileOptions | None = None) -> Recording:
    recordings = open_recordings([path], options)
    if len(recordings) != 1:
        raise InputError(f"{path} holds {len(recordings)} separate recordings; name one of them.")
    return recordings[0]


def _describe_folder(
    folder: Path, options: FileOptions, seen: set[Path], notes: list[str]
) -> list[Description]:
    entries = sorted(islice(folder.iterdir(), MAX_FILES + 1))
    if len(entries) > MAX_FILES:
        raise InputError(f"{folder} holds more than {MAX_FILES} files; name the ones to read.")
    endings = (*_ENDINGS, *SOUND_ENDINGS, *DATATYPES, *UNTYPED_ENDINGS)
    wanted = [p for p in entries if p.name.lower().endswith(endings) and p.name[0] != "." and p.is_file()]
    files: list[Description] = []
    errors: list[InputError] = []
    for path in wanted:
        try:
            with reading(path.name):
                files += _describe_once(path, options, seen)
        except InputError as error:
            errors.append(error)
    usable, below = [file for file in files if file.extents], subfolders(folder)
    if below and not usable:  # WSJT-X's log directory has .dat files of its own
        raise look_below(folder, below)
    if not wanted:
        raise InputError(f"{folder} holds no recordings; name a file, or the folder that they are in.")
    if errors and not files:
        raise errors[0]
    notes += [
        f"The subfolder {each.name} is left out; name it to use WSJT-X's files."
        for each in below
        if below[each]
    ]
    notes += [f"A file is left out: {error}" for error in errors]
    if usable:
        notes += [
            f"{file.name} is left out: it has no samples of a known type."
            for file in files
            if not file.extents
        ]
    return usable or files


def _describe_once(path: Path, options: FileOptions, seen: set[Path]) -> list[Description]:
    meta = path.with_name(path.name.removesuffix(DATA).removesuffix(".sigmf").removesuffix(".") + META)
    if (path.suffix == DATA or not path.exists()) and meta.is_file():
        path = meta
    if path.suffix == DETACHED and path.with_suffix("").is_file():
        path = path.with_suffix("")
    if not path.exists():
        raise InputError(f"{path} does not exist; check its name.")
    if path.resolve() in seen:
        return []
    seen.add(path.resolve())
    return _describe(path, options)


def _describe(path: Path, options: FileOptions) -> list[Description]:
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device, not a file; send it to standard input and give -.")
    if not (head := _head(path)):
        raise InputError(f"{path.name} is empty; record or copy it again.")
    if is_riff(head):
        return [read_wav(path, options)]
    if head.startswith(NPY):
        return [read_npy(path)]
    if is_sdriq(head):
        return [read_sdriq(path, head, options)]
    if head.startswith(ZIQ):
        return [read_ziq(path, head, options)]
    if is_gnu_radio(head):
        return [read_gnu_radio(path, path, options)]
    if header := linrad_header(head):
        return [read_linrad(path, header, options)]
    if is_archive(head):
        return read_archive(path, head, options)
    if is_sigmf_meta(head) or path.suffix == META:
        return [read_sigmf(path, options)]
    refuse_foreign(path.name, head)
    if format_name := sound_format(path, head):
        return [read_sound(path, format_name, options)]
    headers = path.with_name(path.name + DETACHED)
    if os.path.isfile(headers) and is_gnu_radio(_head(headers)):  # noqa: PTH113 (the name may be too long)
        return [read_gnu_radio(path, headers, options)]
    if path.suffix == DATA and not options.datatype:
        raise InputError(
            f"{path.name} has no {path.stem}{META} beside it; put it there, or give --datatype, --rate, "
            "--center and --start."
        )
    return [read_raw(path, head, options)]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def _start(series: Series, earliest: Series, options: FileOptions) -> Stamp | None:
    """--start dates the earliest recording, and moves the others by as much."""
    own, first = series.parts[0].stamp, earliest.parts[0].stamp
    if options.start is None:
        return own
    time = options.start if options.start.tzinfo else options.start.replace(tzinfo=options.timezone or UTC)
    given = Stamp(time.astimezone(UTC), "--start", 0.0, STATED_SIGMA_S)
    if series is earliest:
        if own and disagree(given, own):
            series.warnings.append(disagreement(series.parts[0].file.name, given, own))
        return given
    later_s = apart_s(own.time, first.time) if own and first else None
    if own is None or later_s is None:
        raise InputError(
            f"{series.parts[0].file.name} and {earliest.parts[0].file.name} are separate recordings, and one "
            "--start cannot date both; track each alone, then fix the tracks together."
        )
    return replace(
        own, time=given.time + timedelta(seconds=later_s), origin=f"{own.origin}, moved by --start"
    )
