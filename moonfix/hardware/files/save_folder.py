"""WSJT-X's save folder as runs: files of one mode, dial and station, with no long gap between them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from moonfix.errors import DeviceError, InputError
from moonfix.model.echo_mode import ECHO_CYCLE_S, ECHO_HALF_S
from moonfix.model.fsk import Submode

from .failures import reading
from .save_file import MODES, SAVE_NAME, SavedFile, read_saved

MAX_FILES = 500_000  # five weeks of Echo mode, day and night
LONGEST_GAP_S = 1800  # within a run
_RENAMED_TRIED = 20  # files with other names, before a folder is taken not to be WSJT-X's
KEPT_S = 5400  # more than the longest segment, which is 75 minutes of Q65-300
_SAVE, _SAMPLES = "save", "samples"  # WSJT-X's own folders; the second holds other people's recordings
DAMAGED = "damaged or unfinished"
LOCKED = "that may not be read (check their access)"
LATE = "spoilt by being saved late (the computer was too busy)"
FOREIGN = "not saved by WSJT-X"
MONITORED = "saved in Echo mode while only monitoring"
HEADLESS = "in Echo mode with no header (set Save to Save all)"


@dataclass(frozen=True, slots=True)
class Run:
    """Its files are in order of time, and the first speaks for all."""

    files: tuple[SavedFile, ...]

    @property
    def mode(self) -> str:
        """As --mode takes it."""
        first = self.files[0]
        return (
            "echo"
            if first.mode == "Echo"
            else str(Submode(first.period_s, first.submode, first.mode.lower()))
        )

    @property
    def start(self) -> datetime:
        return datetime.fromtimestamp(self.files[0].slot_s, UTC)

    @property
    def duration_s(self) -> float:
        return self.files[-1].slot_s + self.files[-1].period_s - self.files[0].slot_s


class SaveFolder:
    """Folders, or files named one by one. It only ever reads, and `look` may be called again for more."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self._folders = [path for path in paths if path.is_dir()]  # one that goes stays a folder
        self._below = Counter(
            {
                f"in the subfolder {subfolder.name} (name it too)": count
                for folder in self._folders
                for subfolder, count in subfolders(folder).items()
                if not any(subfolder.resolve() == each.resolve() for each in self._folders)
            }
        )
        self.files: list[SavedFile] = []  # in one of MODES
        self.warnings: list[str] = []
        self._read: set[str] = set()
        self._unread: dict[str, tuple[tuple[int, int], str]] = {}  # its size and time when tried, and why not
        self._other_modes: Counter[str] = Counter()

    @property
    def grows(self) -> bool:
        """Of itself, as a simulated one may."""
        return False

    @property
    def ended(self) -> bool:
        """It is known that no more files will come."""
        return False

    def look(self, progress: Callable[[int, int], None] | None = None) -> int:
        """Read the files that are new or have grown, and return how many more are now usable."""
        before, names = len(self.files), [name for name in self._names() if name not in self._read]
        self._unread = {name: self._unread[name] for name in names if name in self._unread}
        for done, name in enumerate(names):
            self._take(name)
            if progress:
                progress(done + 1, len(names))
        return len(self.files) - before

    def keep_latest(self) -> None:
        """Hold the latest files' sound in memory, so that they can be measured again if they are deleted."""
        since_s = max((file.slot_s for file in self.files), default=0) - KEPT_S
        for file in self.files:
            if file.slot_s < since_s:
                file.kept.clear()
            elif not file.kept:
                with suppress(InputError, DeviceError):
                    file.kept.extend(file.stored())

    def sorted_out(self) -> tuple[list[Run], Counter[str]]:
        """The usable runs in order of time, and how many files were left out for each reason."""
        left_out = self._other_modes + self._below + Counter(reason for _, reason in self._unread.values())
        listened = {(file.slot_s, file.dial_hz) for file in self.files if file.mode == "Echo"}
        usable: dict[tuple[object, ...], SavedFile] = {}
        for file in sorted(self.files, key=lambda each: (each.slot_s, len(each.path.name), each.path)):
            if reason := _unusable(file, listened):
                left_out[reason] += 1
            elif usable.setdefault((file.slot_s, *_kind(file)), file) is not file:
                left_out["that repeat another"] += 1
        return runs_of(usable.values()), left_out

    def close(self) -> None:
        """No file is kept open."""

    def _names(self) -> list[str]:
        names = []
        for path in self.paths:
            if path not in self._folders:
                names.append(str(path))
                continue
            with reading(str(path)), os.scandir(path) as listing:
                entries = list(islice(listing, MAX_FILES + 1))
            if len(entries) > MAX_FILES:
                raise InputError(f"{path} holds more than {MAX_FILES} files; move the older ones elsewhere.")
            names += [e.path for e in entries if is_sound(e.name) and e.is_file()]
        return list(dict.fromkeys(names))

    def _take(self, name: str) -> None:
        path, stamp = Path(name), (0, 0)
        try:
            status = path.stat()
            stamp = (status.st_size, status.st_mtime_ns)
            if self._unread.get(name, (None,))[0] == stamp:
                return
            file = read_saved(path)
        except (InputError, OSError) as error:
            # Windows refuses to open a file that is being written, so that one is tried again as it is.
            locked = isinstance(error.__cause__ or error, PermissionError)
            self._unread[name] = ((0, 0), LOCKED) if locked else (stamp, DAMAGED)
            return
        if file is None:  # or not yet: the notes are written last
            self._unread[name] = (stamp, FOREIGN)
            return
        self._unread.pop(name, None)
        self._read.add(name)
        if file.mode in MODES:
            self.files.append(file)
        else:
            self._other_modes[f"in {file.mode[:12]}"] += 1


def saved_by_wsjtx(paths: Sequence[Path]) -> list[Path]:
    """The folders that hold a file in one of MODES, such files, and damaged ones named like them."""
    found = {path for path in paths if any(map(_is_usable, _likeliest(path)))}
    named = {path for path in paths if found and path.is_file() and SAVE_NAME.fullmatch(path.stem)}
    return [path for path in paths if path in found or path in named]


def subfolders(folder: Path) -> dict[Path, int]:
    """Those a level down that are called `save` or hold files named like WSJT-X's, and how many of them."""
    found = {}
    for entry in _entries(folder):
        if not (is_sound(entry.name) or entry.name.startswith(".") or entry.name == _SAMPLES):
            names = (each.name for each in _entries(Path(entry)))
            count = sum(bool(is_sound(name) and SAVE_NAME.search(name)) for name in names)
            if count or (entry.name.lower() == _SAVE and entry.is_dir()):
                found[Path(entry)] = count
    return dict(sorted(found.items()))


def look_below(folder: Path, below: Iterable[Path]) -> InputError:
    """For a folder with nothing of its own to read. Of several subfolders, `save` is the likeliest."""
    first, *others = sorted(below, key=lambda each: each.name.lower() != _SAVE)
    more = f" and {len(others)} more" * bool(others)
    return InputError(
        f"{folder} holds no recordings itself, but has the subfolder {first.name}{more}; name {first}."
    )


def refuse_log_directory(folder: Path) -> None:
    """WSJT-X never saves into the folder that holds its `save` folder, so it is no use waiting there."""
    if os.path.isdir(folder / _SAVE) and not saved_by_wsjtx([folder]):  # noqa: PTH112 (this one never raises)
        raise look_below(folder, [folder / _SAVE])


def _entries(folder: Path) -> Iterator[os.DirEntry[str]]:
    """A file has none, and nor has a folder that cannot be listed."""
    with suppress(OSError), os.scandir(folder) as listing:
        yield from islice(listing, MAX_FILES)


def _likeliest(path: Path) -> Iterator[Path]:
    if path.is_dir():
        with reading(str(path)), os.scandir(path) as listing:
            names = [entry.name for entry in islice(listing, MAX_FILES) if is_sound(entry.name)]
        yield from (path / name for name in names if SAVE_NAME.search(name))
        yield from (path / name for name in names[:_RENAMED_TRIED])
    elif is_sound(path.name):
        yield path


def _is_usable(path: Path) -> bool:
    try:
        file = read_saved(path) if path.is_file() else None
    except InputError:
        return False
    return file is not None and file.mode in MODES


def is_sound(name: str) -> bool:
    return name.lower().endswith(".wav") and not name.startswith(".")


def runs_of(files: Iterable[SavedFile]) -> list[Run]:
    """`files` are in order of time. Two copies of WSJT-X may save into one folder at once."""
    runs: list[list[SavedFile]] = []
    open_runs: dict[tuple[object, ...], list[SavedFile]] = {}
    for file in files:
        run = open_runs.get(_kind(file))
        if run is None or file.slot_s - run[-1].slot_s > LONGEST_GAP_S:
            run = open_runs[_kind(file)] = []
            runs.append(run)
        run.append(file)
    return [Run(tuple(run)) for run in runs]


def _kind(file: SavedFile) -> tuple[object, ...]:
    places = (file.locator.upper(), file.dx_locator.upper())
    return (file.mode, file.period_s, file.submode, file.dial_hz, file.version, *places)


def _unusable(file: SavedFile, listened: set[tuple[int, float]]) -> str | None:
    if file.mode != "Echo":
        return None
    # A file that is saved after its half of the cycle is over may get the wrong name, or no header.
    late = file.saved_s is not None and file.saved_s > file.slot_s + ECHO_HALF_S
    # A station that sends in the cycle's first half saves no file for it.
    if file.slot_s % ECHO_CYCLE_S != ECHO_HALF_S or (file.slot_s - ECHO_HALF_S, file.dial_hz) in listened:
        return LATE if late else MONITORED
    if file.echo is None:
        return LATE if late else HEADLESS
    return None
