"""The whole job: listen to every input, make a first fix, look again along its path, and fix again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.formats.tracks import TrackFile
from moonfix.hardware.devices import LiveSource
from moonfix.solver import Array, Assumptions, Fix, Instant, Site, Sky, Track, locate, trace

from .inputs import Named, open_inputs
from .results import InputResult, RunResult, Watcher, why_silent
from .solver_config import assumptions_of, empty_track

if TYPE_CHECKING:  # the receiver takes most of a second to import, and a track file does not need it
    from moonfix.receiver import DopplerModel, Scope

    from .source_run import SourceRun


class Pipeline:
    """Making one opens the inputs; `run` reads them."""

    def __init__(self, named: Sequence[Named], settings: Settings) -> None:
        assumptions_of(settings)  # refuse a contradiction before a radio is opened
        self.inputs = open_inputs(named, settings)
        self.scope: Scope | None = None  # of the input being listened to
        self._stopped = False
        sources = sum(not isinstance(each.content, TrackFile) for each in self.inputs)
        if settings.record and sources != 1:
            raise InputError("--record writes the samples of one radio or recording; name exactly one.")

    @property
    def live(self) -> bool:
        return any(isinstance(each.content, LiveSource) for each in self.inputs)

    def stop(self) -> None:
        """End the listening early, from any thread or a signal handler. `run` goes on to its result."""
        self._stopped = True
        for each in self.inputs:
            if isinstance(each.content, LiveSource):
                each.content.stop()

    def run(
        self,
        watchers: Sequence[Watcher] = (),
        *,
        running_fix: bool = False,
        scope: bool = False,
        solve: bool = True,
    ) -> RunResult:
        """Without `solve`, the tracks are made as well as they can be, and the fix is only the first."""
        source_runs: dict[int, SourceRun] = {}
        heard: list[InputResult] = []
        try:
            for each in self.inputs:
                if isinstance(each.content, TrackFile):
                    heard.append(_read(each.name, each.content, each.settings))
                elif not (self._stopped and heard):
                    from moonfix.receiver import Scope

                    from .source_run import SourceRun

                    self.scope = Scope() if scope else None
                    source_run = source_runs[len(heard)] = SourceRun(
                        each.name, each.content, each.settings, self.scope
                    )
                    source_run.listen(list(watchers), running_fix, lambda: self._stopped)
                    heard.append(_heard(source_run, self.scope))
            return self._conclude(heard, source_runs, solve)
        finally:
            for each in self.inputs:
                if not isinstance(each.content, TrackFile):
                    each.content.close()
            for source_run in source_runs.values():
                source_run.receiver.close()

    def _conclude(
        self, heard: list[InputResult], source_runs: dict[int, SourceRun], solve: bool
    ) -> RunResult:
        everyone = [
            source_runs[k].settings if k in source_runs else self.inputs[k].settings
            for k in range(len(heard))
        ]
        settings = replace(everyone[0], fit_offset=any(each.fit_offset for each in everyone))
        assumptions = assumptions_of(settings)
        fix = locate([each.track for each in heard], assumptions, diagnose=not source_runs)
        for k, source_run in source_runs.items():
            assert source_run.facts.start is not None
            start, track = Instant.from_datetime(source_run.facts.start), source_run.track
            look = source_run.receiver.refine(
                [_guide(start, track, site, assumptions) for site in _places(fix)]
            )
            track = replace(track, measurements=look.measurements, warnings=track.warnings + look.warnings)
            heard[k] = replace(heard[k], track=track, spectra=look.spectra)
        if source_runs and solve:
            fix = locate([each.track for each in heard], assumptions)
        silence = (
            None
            if any(each.track.measurements for each in heard)
            else why_silent(heard[0], bool(source_runs))
        )
        failure = next((each.failure for each in source_runs.values() if each.failure), None)
        return RunResult(
            replace(fix, reason=silence or fix.reason), tuple(heard), settings, assumptions, silence, failure
        )


def _read(name: str, file: TrackFile, settings: Settings) -> InputResult:
    return InputResult(
        name, replace(empty_track(settings), measurements=file.measurements, warnings=file.warnings)
    )


def _heard(source_run: SourceRun, scope: Scope | None) -> InputResult:
    start = Instant.from_datetime(source_run.facts.start) if source_run.facts.start else None
    return InputResult(
        source_run.name,
        source_run.track,
        start,
        scope,
        source_run.receiver.searched_hz,
        running=tuple(source_run.running),
    )


def _places(fix: Fix) -> list[Site]:
    others = [each.site for each in fix.alternatives if each.probability > 1e-3]
    return [fix.site, *others] if fix.site else []


def _guide(start: Instant, track: Track, site: Site, assumptions: Assumptions) -> DopplerModel:
    tx, rx = assumptions.tx_and_rx(track, site)

    def guide(seconds: Array) -> tuple[Array, Array]:
        path = trace(Sky.at(start, seconds), tx, rx, vacuum=assumptions.vacuum)
        return path.doppler_hz(track.carrier_hz), path.spread_hz(track.carrier_hz)

    return guide
