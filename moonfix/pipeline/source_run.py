"""Feeding one source to the receiver, and telling whoever watches."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from moonfix.errors import DeviceError
from moonfix.formats.settings import Settings
from moonfix.hardware import Source
from moonfix.hardware.devices import LiveSource, Radio
from moonfix.receiver import Receiver, Scope
from moonfix.solver import Fix, Measurement, RunningFix

from .limited import Limited
from .reception import receiver_options
from .recorder import Recorder, as_recorded
from .results import Update, Watcher
from .solver_config import assumptions_of, empty_track, for_tuner


class SourceRun:
    """One source, from its first block to its last. Live reception and replay differ only in the source."""

    def __init__(self, name: str, source: Source, settings: Settings, scope: Scope | None) -> None:
        self.name, self.facts, self._source, self._scope = name, source.facts, source, scope
        self.settings, warnings = for_tuner(settings, source.facts)
        self.track = replace(empty_track(self.settings, self.facts), warnings=warnings)
        self.receiver = Receiver(receiver_options(self.settings), self.facts, scope)
        self.running: list[Fix] = []  # after each measurement, where that was asked for
        self.failure: DeviceError | None = None  # something broke, but what was heard still counts
        self._radio = source if isinstance(source, LiveSource) else None
        self._recorder = Recorder(self.settings)
        self._told: dict[str, None] = {}

    def listen(self, watchers: list[Watcher], running_fix: bool, stopped: Callable[[], bool]) -> None:
        limited = Limited(self._source, self.settings.duration, stopped)
        running = RunningFix(self.track, assumptions_of(self.settings)) if running_fix else None
        measurements: list[Measurement] = []
        gap_sigma_s = 0.0

        def tell(new: list[Measurement] | None = None, state: str | None = None) -> None:
            measurements.extend(new or ())
            self.running += running.extend(new) if running and new else ()
            update = self._update(limited, tuple(new or ()), state or self.receiver.state)
            for watcher in watchers:
                watcher(update)

        if isinstance(radio := self._source, Radio):
            radio.when_idle = lambda: tell(state=None if radio.counters.connected else "reconnecting")
        try:
            with closing(self._recorder), closing(limited):
                tell()
                # The fix is made from the very samples that are recorded, so a replay gives the same one.
                source = as_recorded(limited, self.settings, tell)
                if source is not limited:
                    self.facts = source.facts
                    self.receiver = Receiver(receiver_options(self.settings), self.facts, self._scope)
                for block in source.blocks():
                    self._recorder.write(block, self.facts)
                    gap_sigma_s = max(gap_sigma_s, block.time_sigma_s)
                    tell(self.receiver.process(block))
        except DeviceError as error:
            self.failure = error
        self.failure = self.failure or self._recorder.failure
        state = self.receiver.state  # a finished receiver has none
        tell(self.receiver.finish(), state)
        if self.failure and not measurements:
            raise self.failure
        self.track = replace(
            self.track,
            measurements=tuple(measurements),
            clock_sigma_s=math.hypot(self.track.clock_sigma_s, gap_sigma_s),
            warnings=tuple(self._told),
        )

    def _update(self, source: Limited, new: tuple[Measurement, ...], state: str) -> Update:
        everything = (
            *self.track.warnings,
            *source.warnings,
            *self.receiver.warnings,
            *self._recorder.warnings,
        )
        warnings = tuple(each for each in dict.fromkeys(everything) if each not in self._told)
        self._told.update(dict.fromkeys(warnings))
        assert self.facts.start is not None and source.facts.start is not None
        late_s, total_s = (self.facts.start - source.facts.start).total_seconds(), source.facts.duration_s
        return Update(
            self.name,
            self.facts,
            self.settings,
            self.track,
            source.heard_s - late_s,
            total_s and total_s - late_s,
            state,
            new,
            self.running[-1] if self.running else None,
            warnings,
            self._radio.counters if self._radio else None,
        )
