"""Feeding a save folder to the listeners, at once or file by file, and telling whoever watches."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.hardware.files.save_file import SavedFile
from moonfix.hardware.files.save_folder import DAMAGED, Run, SaveFolder
from moonfix.model import Instant, Track
from moonfix.receiver import SpectrumMonitor
from moonfix.receiver.demodulators.along_path import Piece
from moonfix.solver import Assumptions

from ..configs import SignalConfig
from ..headers import header
from ..results import InputResult, Update, Watcher
from .choosing import Choice, not_used, used
from .narrator import Narrator
from .opening import restated
from .reception import Reception
from .weighing import NO_Q65, Outcome

POLL_S = 0.25
IDLE_RATIO = 4.0  # looking for new files takes no more than a fifth of the time, however large the folder
_FILES_PER_UPDATE = 500
NO_ECHO = "No echo was found in these files; check that WSJT-X's Echo Graph shows one, or send for longer."
GRACE_S = 5.0  # for the last file to be written, after --duration


@dataclass(frozen=True, slots=True)
class FolderResult:
    inputs: list[InputResult]
    options: Options  # with what the files say
    recordings: list[Path]  # to be tried as a plain carrier


class FolderRun:
    """Following a folder ends with the same result as reading it afterwards."""

    def __init__(
        self, name: str, folder: SaveFolder, options: Options, assumptions: Assumptions, one_track: bool
    ) -> None:
        self.name, self.folder, self._options = name, folder, options
        self._assumptions, self._one_track = assumptions, one_track
        self._signal = SignalConfig.of(options)
        self._choice = Choice.of(options, self._signal)
        self._follows = bool(options["follow"])
        # For a check: it is given each track's facts, the epoch of a piece's seconds, and the piece.
        self.tap: Callable[[Track, Instant, Piece], None] | None = None
        self._receptions: dict[object, Reception] = {}

    @property
    def live(self) -> bool:
        return self._follows or self.folder.grows

    def listen(self, watcher: Watcher, stop: threading.Event, running_fix: bool, scope: bool) -> FolderResult:
        def listed(done: int, total: int) -> None:
            if done % _FILES_PER_UPDATE == 0:
                watcher(
                    Update(
                        self.name,
                        f"listing file {done} of {total}",
                        0.0,
                        None,
                        Facts(start=datetime.now(UTC)),
                    )
                )

        self.folder.look(None if self.live else listed)
        if self.live:
            self._follow(Narrator(self.name, watcher, self._assumptions, running_fix, scope), stop)
        groups, left_out = self._chosen()
        if not groups:
            cause = f"{self.name} has no file to use ({not_used(left_out) or 'it is empty'})"
            raise InputError(f"{cause}; moonfix info lists what it holds.")
        if self._one_track and len(groups) > 1:
            raise InputError(
                f"{self.name} holds several bands, and a track holds one; choose it with --frequency."
            )
        total_s, done_s = sum(_length_s(run.files) for _, runs in groups for run in runs), 0.0
        results, outcomes = [], []
        for reception, runs in groups:

            def go_on(files: Sequence[SavedFile], found: bool, facts: Facts = reception.facts) -> bool:
                nonlocal done_s
                done_s += _length_s(files)
                if not self.live:
                    start = datetime.fromtimestamp(files[-1].slot_s - done_s, UTC)
                    state = "locked" if found else "searching"
                    watcher(Update(self.name, state, done_s, total_s, replace(facts, start=start)))
                return self.live or not stop.is_set()

            outcomes.append(reception.hear(runs, go_on))
            results.append(self._result(reception, outcomes[-1], scope))
            if self.tap:
                epoch = Instant.from_datetime(reception.epoch)
                for piece in reception.pieces(runs, outcomes[-1]):
                    self.tap(reception.track, epoch, piece)
            left_out[DAMAGED] += reception.unreadable
        notes = [*self.folder.warnings, used([run for _, runs in groups for run in runs])]
        notes += [f"Files not used: {not_used(left_out)}."] * bool(left_out.total())
        first = results[0].track
        results[0] = replace(results[0], track=replace(first, warnings=(*notes, *first.warnings)))
        if not self.live:
            Narrator(self.name, watcher, self._assumptions, running_fix, False).replay(
                results, groups[0][0].facts
            )
        (reception, runs), signal = groups[0], self._signal
        nobody = not (reception.echo_mode or outcomes[0].measurements or outcomes[0].refusals or self.live)
        plain = (
            nobody
            and signal.mode == "auto"
            and not self.tap
            and {signal.tracking, signal.tx_tracking} <= {None, "none"}
        )
        return FolderResult(
            results,
            restated(reception.options, ("start", "skip", "duration")),
            [file.path for run in runs for file in run.files if plain and not stop.is_set()],
        )

    def _chosen(self) -> tuple[list[tuple[Reception, list[Run]]], Counter[str]]:
        runs, left_out = self.folder.sorted_out()
        kinds: dict[object, list[Run]] = {}
        for run in self._choice.among(runs, left_out, newest=self.live):
            kinds.setdefault(self._choice.kind(run), []).append(run)
        groups = []
        for kind, alike in kinds.items():
            if (key := (kind, alike[0].files[0])) not in self._receptions:
                self._receptions[key] = Reception(alike, self._options, self._signal, self._choice)
            groups.append((self._receptions[key], alike))
        return groups, left_out

    def _follow(self, narrator: Narrator, stop: threading.Event) -> None:
        deadline_s, new = time.monotonic() + self._choice.duration_s + GRACE_S, True
        while True:
            if new and self._heard_enough(narrator, stop):
                return
            began_s, new = time.monotonic(), False
            while not new:
                if self.folder.ended or stop.wait(max(POLL_S, IDLE_RATIO * (time.monotonic() - began_s))):
                    self.folder.look()
                    return
                began_s = time.monotonic()
                if began_s > deadline_s and not self.folder.grows:
                    return
                new = self.folder.look() > 0

    def _heard_enough(self, narrator: Narrator, stop: threading.Event) -> bool:
        """Listen to what is there now."""
        try:
            groups, left_out = self._chosen()
        except InputError as error:  # more files may cure it
            narrator.wait(str(error))
            return False
        if not groups:
            held = f" So far there are {not_used(left_out)}." * bool(left_out.total())
            narrator.wait(
                ""
                if self.folder.grows
                else f"Waiting for WSJT-X to save Echo mode or Q65 in {self.name}.{held}"
            )
            return False
        reception, runs = groups[0]
        outcome = reception.hear(runs, lambda *_: not stop.is_set())
        track, last = outcome.filled(reception.track), runs[-1].files[-1]
        facts = replace(reception.facts, live=True)
        until_s = last.slot_s + last.period_s - reception.epoch.timestamp()
        narrator.tell(track, outcome, facts, header(reception.options, reception.track), until_s)
        begin_s = self._choice.start.timestamp() if self._choice.start else runs[0].files[0].slot_s
        latest = max(self.folder.files, key=lambda file: file.slot_s)
        return latest.slot_s + 2 * latest.period_s >= begin_s + self._choice.duration_s

    def _result(self, reception: Reception, outcome: Outcome, scope: bool) -> InputResult:
        shown = SpectrumMonitor()
        for line in outcome.lines if scope else ():
            shown.add(line)
        track = outcome.filled(reception.track)
        return InputResult(
            self.name,
            track,
            Instant.from_datetime(reception.epoch),
            shown if scope else None,
            spectra=tuple(outcome.spectra),
            silence=outcome.refusal or (NO_ECHO if reception.echo_mode else NO_Q65),
            no_fix_reason=next(iter(outcome.no_fix_reasons), None),
        )


def _length_s(files: Sequence[SavedFile]) -> float:
    return sum(file.period_s * (2 if file.mode == "Echo" else 1) for file in files)
