"""The whole job: listen to every input, make a first fix, measure again along its path, and fix again."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.tracks import TrackFile
from moonfix.formats.writing import is_special
from moonfix.hardware.devices import LiveSource, paced
from moonfix.hardware.files.save_folder import SaveFolder
from moonfix.hardware.simulator.saving import SimulatedFolder
from moonfix.model.motion import ShipLog
from moonfix.solver import Fix, locate

from . import configs
from .headers import agreed, header, stored_log
from .inputs import Input, Named, open_inputs, open_recorded
from .log_feed import LogFeed
from .maps import check_covered, ionosphere, unless_outrun
from .outputs import check_outputs
from .results import InputResult, RunResult, Update, Watcher, why_silent
from .rival_reference import against_rival_reference
from .saving import Logbook, check_alike, merged
from .track_facts import empty_track, stored_track
from .wsjtx.opening import NO_SENDER, UNKNOWN_SENDER

if TYPE_CHECKING:  # the receiver takes most of a second to import, and a track file does not need it
    from .lanes import Lanes
    from .source_run import SourceRun
    from .wsjtx.folder_run import FolderResult, FolderRun

UNTESTED = (
    "With --mode tone, only its curve shows that this signal is the Moon's; check that it goes when the "
    "antenna is turned away."
)


class Pipeline:
    """Making one checks the outputs and opens the inputs; `run` reads them; `close` releases them."""

    def __init__(self, named: Sequence[Named], options: Options, solve: bool = True) -> None:
        """Without `solve`, the tracks are made as well as they can be, and the fix is only the first."""
        self.output, self._solve = configs.OutputConfig.of(options, of_fix=solve), solve
        self.may_spawn = False  # only the command line may, since a new process imports a user's script again
        self._reopen = partial(_runs_of, named, options, solve)
        self._are_files = all(isinstance(each, str) and not is_special(Path(each)) for each in named)
        self._lanes: Lanes | None = None
        check_outputs(self.output, named)
        configs.assumptions(options)  # refuse a contradiction before a radio is opened
        maps = ionosphere(options)
        inputs = open_inputs(named, options)
        self._tracks: list[InputResult] = []
        self._runs: list[SourceRun] = []
        self._folder: FolderRun | None = None
        with ExitStack() as opened:
            for each in inputs:
                if not isinstance(each.content, TrackFile):
                    opened.callback(each.content.close)
            self._options, self._warnings = agreed(options, [each.options for each in inputs])
            self._warnings += configs.speed_doubts(options)
            self._feed = opened.enter_context(closing(LogFeed(options)))
            stored = [] if self._feed.log or "speed" in options.given else map(_stored_log, inputs)
            log = self._feed.log or ShipLog.joined(filter(None, stored))
            self._assumptions = replace(configs.assumptions(self._options), ionosphere=maps, log=log)
            for each in inputs:
                self._add(each, opened)
            for run, length_s in zip(self._runs, self.lengths_s, strict=False):
                check_covered(maps, run.source.facts, length_s)
            if self.output.record and len(self._runs) != 1:
                raise InputError("--record writes the samples of one radio or recording; name exactly one.")
            if self.output.track or not solve:
                check_alike([run.track for run in self._runs] + [each.track for each in self._tracks])
            self.close = opened.pop_all().close
        self.live = any(isinstance(each.source, LiveSource) for each in self._runs)
        self.live |= bool(self._folder and self._folder.live)
        # A place that is known is only compared with the fix, and never steers it.
        self._known_site = self._options["rx"] if self._assumptions.locate == "rx" else None
        self._idle = options.idle
        self._warnings += () if self._folder else self._idle()  # a folder shows only later what it takes

    @property
    def lengths_s(self) -> list[float]:
        """Of each source; zero where it is not known."""
        folder = self._folder and self._folder.folder
        return (
            [folder.duration_s]
            if isinstance(folder, SimulatedFolder)
            else [
                min((s for s in (run.duration_s, run.source.facts.duration_s) if s), default=0.0)
                for run in self._runs
            ]
        )

    def pace(self, speed: float) -> None:
        """Play the recordings at so many times real time."""
        if self._folder and isinstance(self._folder.folder, SimulatedFolder):
            self._folder.folder.speed = speed
        for run in self._runs:
            run.source = paced(run.source, speed)

    def run(
        self,
        watcher: Watcher = lambda _: None,
        stop: threading.Event | None = None,
        *,
        running_fix: bool = False,
        scope: bool = False,
    ) -> RunResult:
        """`stop` ends the listening early, and there is still a result."""
        stop, path = stop or threading.Event(), self.output.track
        inputs: list[InputResult] = []
        with ExitStack() as stack:
            stack.callback(self.close)
            logbook = (
                stack.enter_context(closing(Logbook(path)))
                if self.live and path and not is_special(path)
                else None
            )
            unsaid = list(self._warnings)

            def watch(update: Update) -> None:
                unsaid.extend(logbook.write(update) if logbook else ())
                watcher(replace(update, warnings=(*update.warnings, *unsaid)) if unsaid else update)
                unsaid.clear()

            saved = self._folder.listen(watch, stop, running_fix, scope) if self._folder else None
            if saved and saved.recordings:  # they say Q65 and hold none, so they may hold a plain carrier
                for each in open_recorded(saved.recordings, saved.options):
                    self._add(each, stack)
            if (
                self.may_spawn
                and self._are_files
                and self._runs[1:]
                and not (self.live or saved or running_fix or scope)
            ):
                from .lanes import Lanes, lanes_for

                if (count := lanes_for(self._runs, self.lengths_s)) > 1 and not self._runs[0].known:
                    self._lanes = stack.enter_context(closing(Lanes(self._runs, count, self._reopen)))
            for k, run in enumerate(self._runs):
                if not (stop.is_set() and inputs):
                    lanes = self._lanes
                    inputs.append(
                        lanes.listen(k, watch, stop) if lanes else run.listen(watch, stop, running_fix, scope)
                    )
            return self._conclude(inputs, saved)

    def _add(self, opened: Input, closing_all: ExitStack) -> None:
        content, options = opened.content, opened.options
        if (options.peek("locate") or "rx") != self._assumptions.locate:
            raise InputError("The inputs are for locating different ends; give --locate to settle it.")
        if isinstance(content, TrackFile):
            track = stored_track(options, content)
            unknown = UNKNOWN_SENDER.items() <= content.settings.items() or NO_SENDER in content.warnings
            no_fix_reason = NO_SENDER if unknown and track.far_site is None else None
            self._tracks.append(InputResult(opened.name, track, no_fix_reason=no_fix_reason))
        elif isinstance(content, SaveFolder):
            from .wsjtx.folder_run import FolderRun

            one_track = bool(self.output.track) or not self._solve
            self._folder = FolderRun(opened.name, content, options, self._assumptions, one_track)
        else:
            from .source_run import SourceRun

            track = empty_track(options, content.facts)
            self._runs.append(SourceRun(opened, content, track, self._assumptions, self.output, self._feed))
            closing_all.callback(self._runs[-1].close)

    def _conclude(self, listened: list[InputResult], saved: FolderResult | None) -> RunResult:
        inputs = [*listened, *self._tracks, *(saved.inputs if saved else ())]
        if saved:
            self._warnings += self._idle()
            self._options = self._options if listened or self._tracks else saved.options
        if self.live:
            self._assumptions, outrun = unless_outrun(self._assumptions, [each.track for each in inputs])
            self._warnings += outrun
        fix = locate(
            [each.track for each in inputs],
            self._assumptions,
            diagnose=self._solve and not listened,
            steering=bool(listened),
        )
        inputs[: len(listened)] = (
            self._lanes.refine(listened, fix)
            if self._lanes
            else [run.refine(each, fix) for run, each in zip(self._runs, listened, strict=False)]
        )
        tracks = [each.track for each in inputs]
        if listened and self._solve:
            fix = against_rival_reference(locate(tracks, self._assumptions), inputs, self._assumptions)
        if fix.site and self._solve and configs.mode_of(self._options.peek("mode")) == "tone":
            fix = replace(fix, warnings=(*fix.warnings, UNTESTED))
        fix = fix.compared_with(self._known_site) if self._known_site else fix
        silence = None if any(each.measurements for each in tracks) else why_silent(inputs[0], bool(listened))
        silence = silence and next((each.silence for each in inputs if each.silence), silence)
        if no_fix_reason := next((each.no_fix_reason for each in inputs if each.no_fix_reason), None):
            unfit = "The measurements do not fit the place that is stated."
            said = tuple(each.replace(fix.doubt, unfit) if fix.doubt else each for each in fix.warnings)
            fix = Fix("no_fix", no_fix_reason, measurements=fix.measurements, warnings=said)
        whole = (
            replace(merged(tracks), log=self._assumptions.log)
            if self.output.track or not self._solve
            else None
        )
        self._warnings += () if listened else tuple(self._feed.warnings)
        return RunResult(
            replace(fix, reason=silence or fix.reason, warnings=fix.warnings + self._warnings),
            tuple(inputs),
            self._assumptions,
            self._options.taken,
            silence,
            next((run.failure for run in self._runs if run.failure), None),
            whole and replace(whole, warnings=whole.warnings + self._warnings, reason=silence),
            header(self._options, whole) | (UNKNOWN_SENDER if no_fix_reason == NO_SENDER else {})
            if whole
            else {},
        )


def _runs_of(named: Sequence[Named], options: Options, solve: bool) -> list[SourceRun]:
    return Pipeline(named, options, solve)._runs


def _stored_log(opened: Input) -> ShipLog | None:
    content = opened.content
    if isinstance(content, TrackFile):
        return stored_log(content.settings)
    return None if isinstance(content, SaveFolder) else content.facts.log
