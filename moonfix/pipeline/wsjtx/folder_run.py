"""Reading a save folder, at once or file by file as WSJT-X writes it."""

from __future__ import annotations

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from moonfix.errors import DeviceError, InputError
from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.hardware.files.save_file import SavedFile
from moonfix.hardware.files.save_folder import Run, SaveFolder
from moonfix.model import Instant
from moonfix.receiver import Outcome, SpectrumMonitor
from moonfix.receiver.demodulators.contract import Selection
from moonfix.receiver.selection import select
from moonfix.solver import Assumptions

from ..any_place import any_place, or_summed
from ..checking.known_path import KnownPath
from ..configs import signal_config
from ..headers import header
from ..progress import ProgressReporter
from ..results import InputResult, Watcher
from .choosing import Choice, not_used, sifted, used
from .opening import restated
from .pictures import Pictures
from .reception import Reception

POLL_S = 0.25
IDLE_RATIO = 4.0  # looking for new files takes no more than a fifth of the time, however large the folder
_FILES_PER_UPDATE = 500
LOST_AFTER_S = 300.0  # with no measurement for this long, the state is no longer locked
PATIENCE_S = 120.0  # what a few files seem to show may not last, so refusals are told only after this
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
        self._signal = signal_config(options)
        self._choice = Choice.of(options, self._signal)
        self._follows = bool(options["follow"])
        self.known: KnownPath | None = None  # for a check: the sound is summed along it too
        self._receptions: dict[object, Reception] = {}

    @property
    def live(self) -> bool:
        return self._follows or self.folder.grows

    def listen(self, watcher: Watcher, stop: threading.Event, running_fix: bool, scope: bool) -> FolderResult:
        facts = Facts(start=datetime.now(UTC), live=self.live)
        reporter = ProgressReporter(self.name, watcher, facts, self._assumptions if running_fix else None)

        def listed(done: int, total: int) -> None:
            if done % _FILES_PER_UPDATE == 0:
                reporter.tell(f"listing file {done} of {total}", 0.0)

        self._look(None if self.live else listed)
        if self.live:
            reporter.rough_site = self._assumptions.near
            self._follow(_Follower(reporter, scope), stop)
        groups, left_out = self._chosen()
        if not groups:
            cause = f"{self.name} has no file to use ({not_used(left_out) or 'it is empty'})"
            raise InputError(f"{cause}; moonfix info lists what it holds.")
        if self._one_track and len(groups) > 1:
            raise InputError(
                f"{self.name} holds several bands, and a track holds one; choose it with --frequency."
            )
        reporter.total_s = sum(_length_s(run.files) for _, runs in groups for run in runs)
        results, outcomes, done_s = [], [], 0.0
        reached: set[SavedFile] = set()
        measured: list[Run] = []
        for reception, runs in groups:
            pictures = Pictures(reception.epoch.timestamp()) if scope else None

            def go_on(
                files: Sequence[SavedFile],
                found: bool,
                facts: Facts = reception.facts,
                shown: Pictures | None = pictures,
            ) -> bool:
                nonlocal done_s
                done_s += _length_s(files)
                reached.update(files)
                if not self.live:
                    if shown:
                        shown.add_sound(files)
                        reporter.monitor = shown.monitor
                    reporter.facts = replace(
                        facts, start=datetime.fromtimestamp(files[-1].slot_s - done_s, UTC)
                    )
                    reporter.tell("locked" if found else "searching", done_s)
                return self.live or not stop.is_set()

            outcomes.append(reception.outcome(runs, go_on))
            heard = (
                runs
                if self.live
                else sifted(runs, "not reached before the stop", reached.__contains__, left_out)
            )
            measured += _with_sound(heard, reception, left_out)
            if pictures:
                pictures.add_sound([file for run in heard for file in run.files])
                pictures.show_echo(outcomes[-1].lines)
            results.append(
                self._result(reception, runs, outcomes[-1], pictures.monitor if pictures else None)
            )
            if not self.live and (rows := results[-1].track.measurements):
                reporter.refit(results[-1].track)
                reporter.tell("locked", done_s, (), rows)
        notes = [*self.folder.warnings, used(measured)]
        notes += [f"Files not used: {not_used(left_out)}."] * bool(left_out.total())
        first, (reception, runs) = results[0].track, groups[0]
        results[0] = replace(results[0], track=replace(first, warnings=(*notes, *first.warnings)))
        nobody = not (reception.echo_mode or outcomes[0].measurements or outcomes[0].refusals)
        plain = self._signal.mode == "auto" and not (self.live or self.known or self._signal.dials_move)
        return FolderResult(
            results,
            restated(reception.options, ("start", "skip", "duration")),
            [file.path for run in runs for file in run.files if nobody and plain and not stop.is_set()],
        )

    def _look(self, progress: Callable[[int, int], None] | None = None) -> bool:
        """Whether there are new files to use."""
        new = self.folder.look(progress) > 0
        if new and self._follows:
            self.folder.keep_latest()
        return new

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

    def _follow(self, follower: _Follower, stop: threading.Event) -> None:
        deadline_s, new = time.monotonic() + self._choice.duration_s + GRACE_S, True
        gone = False
        while True:
            if new and self._has_enough(follower, stop):
                return
            began_s, new = time.monotonic(), False
            while not new:
                if self.folder.ended or stop.wait(max(POLL_S, IDLE_RATIO * (time.monotonic() - began_s))):
                    with suppress(InputError, DeviceError):
                        self._look()
                    return
                began_s = time.monotonic()
                if began_s > deadline_s and not self.folder.grows:
                    return
                try:
                    new, gone = self._look(), False
                except (InputError, DeviceError) as error:
                    if not gone:
                        follower.wait(_gone(error))
                    gone = True

    def _has_enough(self, follower: _Follower, stop: threading.Event) -> bool:
        """Measure the files that are there now, and say whether --duration is over."""
        try:
            groups, left_out = self._chosen()
        except InputError as error:  # more files may cure it
            follower.wait(str(error))
            return False
        if not groups:
            waiting = f"Waiting for WSJT-X to save Echo mode, Q65, JT65 or JT4 in {self.name}." * (
                not self.folder.grows
            )
            follower.wait(waiting, f" So far there are {not_used(left_out)}." * bool(left_out.total()))
            return False
        reception, runs = groups[0]
        follower.show(reception, reception.outcome(runs, lambda *_: not stop.is_set()), runs[-1].files)
        begin_s = self._choice.start.timestamp() if self._choice.start else runs[0].files[0].slot_s
        latest = max(self.folder.files, key=lambda file: file.slot_s)
        return latest.slot_s + 2 * latest.period_s >= begin_s + self._choice.duration_s

    def _result(
        self, reception: Reception, runs: Sequence[Run], outcome: Outcome, monitor: SpectrumMonitor | None
    ) -> InputResult:
        epoch, summed = Instant.from_datetime(reception.epoch), None
        if self.known:
            along_path = self.known.demodulator(reception.track, epoch)
            along_path.add_pieces(reception.pieces(runs, outcome), epoch)
            along_path.finish(Selection)
            summed = select(along_path.arcs()).summed
        elif reception.echo_mode and not (outcome.measurements or outcome.refusals):
            outcome = self._summed(reception, runs, outcome)
        result = InputResult.of(self.name, reception.track, epoch, monitor, outcome)
        return replace(result, summed=summed, first_file=Instant.from_datetime(runs[0].start))

    def _summed(self, reception: Reception, runs: Sequence[Run], outcome: Outcome) -> Outcome:
        """A segment's own search is of 20 minutes, and this one is of an hour."""
        search = any_place(reception.track, Instant.from_datetime(reception.epoch), self._assumptions)
        if search is None:
            return outcome
        search.add_pieces(reception.pieces(runs, outcome))
        search.finish(Selection)
        return or_summed(outcome, select(search.arcs()).summed)


class _Follower:
    """Picks out what is new in a followed folder, whose last segment is measured afresh with each file."""

    def __init__(self, reporter: ProgressReporter, scope: bool) -> None:
        self._reporter, self._scope = reporter, scope
        self._reception: Reception | None = None
        self._causes: dict[str, str] = {}  # each as it was first told
        self._now_s = 0.0

    def wait(self, cause: str, details: str = "") -> None:
        said = self._causes.setdefault(cause, cause + details)
        self._reporter.tell("searching", self._now_s, [said] * bool(cause))

    def show(self, reception: Reception, outcome: Outcome, files: Sequence[SavedFile]) -> None:
        reporter, track, last = self._reporter, outcome.filled(reception.track), files[-1]
        now_s, epoch = (
            last.slot_s + last.period_s - reception.epoch.timestamp(),
            Instant.from_datetime(reception.epoch),
        )
        self._now_s = now_s
        if reception is not self._reception:
            self._reception, self._began_s, self._told_s = reception, now_s, -math.inf
            reporter.facts, reporter.fixes = replace(reception.facts, live=True), []
            reporter.header = header(reception.options, reception.track)
            self._pictures = Pictures(reception.epoch.timestamp())
            reporter.monitor = self._pictures.monitor if self._scope else None
        if new := [
            row for row in track.measurements if row.time - epoch - (row.interval_s or 0) / 4 > self._told_s
        ]:
            self._told_s = new[-1].time - epoch + (new[-1].interval_s or 0) / 2
            reporter.refit(track)
        if self._scope:
            self._pictures.add_sound(files)
            self._pictures.show_echo(outcome.lines)
        warnings = [*track.warnings] if reporter.fixes and reporter.fixes[-1].site else []
        warnings += outcome.refusals if now_s - self._began_s >= PATIENCE_S else []
        reporter.tell("locked" if now_s - self._told_s < LOST_AFTER_S else "searching", now_s, warnings, new)


def _gone(error: Exception) -> str:
    """It has the time, because the same warning is told only once."""
    return (
        f"{error} From {datetime.now(UTC):%H:%M:%S} UTC moonfix waits for that folder, "
        "and keeps what it has measured."
    )


def _with_sound(runs: Sequence[Run], reception: Reception, left_out: Counter[str]) -> list[Run]:
    reason = "with too little sound, or none"
    return sifted(runs, reason, lambda file: file.path.name not in reception.unreadable, left_out)


def _length_s(files: Sequence[SavedFile]) -> float:
    return sum(file.length_s for file in files)
