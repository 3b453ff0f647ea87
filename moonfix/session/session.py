"""The whole job: listen to every input, make a first fix, look again along its path, and fix again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ..hardware import InputError
from ..hardware.devices import LiveSource
from ..settings import Settings
from ..solver import Array, Assumptions, Fix, Instant, Site, Sky, Track, locate, trace
from ..tracks import TrackFile
from .inputs import Named, open_inputs
from .knowledge import assumptions_of, empty_track
from .outcome import Heard, Outcome, why_silent
from .updates import Watcher

if TYPE_CHECKING:  # the receiver takes most of a second to import, and a track file does not need it
    from ..receiver import Guide, Scope
    from .sitting import Sitting


class Session:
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
    ) -> Outcome:
        """Without `solve`, the tracks are made as well as they can be, and the fix is only the first."""
        sittings: dict[int, Sitting] = {}
        heard: list[Heard] = []
        try:
            for each in self.inputs:
                if isinstance(each.content, TrackFile):
                    heard.append(_read(each.name, each.content, each.settings))
                elif not (self._stopped and heard):
                    from ..receiver import Scope
                    from .sitting import Sitting

                    self.scope = Scope() if scope else None
                    sitting = sittings[len(heard)] = Sitting(
                        each.name, each.content, each.settings, self.scope
                    )
                    sitting.listen(list(watchers), running_fix, lambda: self._stopped)
                    heard.append(_heard(sitting, self.scope))
            return self._conclude(heard, sittings, solve)
        finally:
            for each in self.inputs:
                if not isinstance(each.content, TrackFile):
                    each.content.close()
            for sitting in sittings.values():
                sitting.receiver.close()

    def _conclude(self, heard: list[Heard], sittings: dict[int, Sitting], solve: bool) -> Outcome:
        everyone = [
            sittings[k].settings if k in sittings else self.inputs[k].settings for k in range(len(heard))
        ]
        settings = replace(everyone[0], fit_offset=any(each.fit_offset for each in everyone))
        assumptions = assumptions_of(settings)
        fix = locate([each.track for each in heard], assumptions, diagnose=not sittings)
        for k, sitting in sittings.items():
            assert sitting.facts.start is not None
            start, track = Instant.from_datetime(sitting.facts.start), sitting.track
            look = sitting.receiver.second_look(
                [_guide(start, track, site, assumptions) for site in _places(fix)]
            )
            track = replace(track, measurements=look.measurements, warnings=track.warnings + look.warnings)
            heard[k] = replace(heard[k], track=track, spectra=look.spectra)
        if sittings and solve:
            fix = locate([each.track for each in heard], assumptions)
        silence = (
            None if any(each.track.measurements for each in heard) else why_silent(heard[0], bool(sittings))
        )
        failure = next((each.failure for each in sittings.values() if each.failure), None)
        return Outcome(
            replace(fix, reason=silence or fix.reason), tuple(heard), settings, assumptions, silence, failure
        )


def _read(name: str, file: TrackFile, settings: Settings) -> Heard:
    return Heard(name, replace(empty_track(settings), measurements=file.measurements, warnings=file.warnings))


def _heard(sitting: Sitting, scope: Scope | None) -> Heard:
    start = Instant.from_datetime(sitting.facts.start) if sitting.facts.start else None
    return Heard(
        sitting.name,
        sitting.track,
        start,
        scope,
        sitting.receiver.searched_hz,
        running=tuple(sitting.running),
    )


def _places(fix: Fix) -> list[Site]:
    others = [each.site for each in fix.alternatives if each.probability > 1e-3]
    return [fix.site, *others] if fix.site else []


def _guide(start: Instant, track: Track, site: Site, assumptions: Assumptions) -> Guide:
    tx, rx = assumptions.tx_and_rx(track, site)

    def guide(seconds: Array) -> tuple[Array, Array]:
        path = trace(Sky.at(start, seconds), tx, rx, vacuum=assumptions.vacuum)
        return path.doppler_hz(track.carrier_hz), path.spread_hz(track.carrier_hz)

    return guide
