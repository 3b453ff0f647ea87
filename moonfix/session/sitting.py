"""Feeding one source to the receiver, and telling whoever watches."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from ..hardware import Block, DeviceError, Facts, InputError, Source
from ..hardware.devices import Counters, LiveSource, Radio
from ..hardware.files import SigmfWriter
from ..receiver import Narrowed, Receiver, ReceiverOptions, Scope
from ..settings import Settings
from ..solver import Fix, Instant, Measurement, RunningFix, Track
from .knowledge import assumptions_of, empty_track, for_tuner, round_trip
from .limited import Limited


@dataclass(frozen=True, slots=True)
class Update:
    """How things stand after a block."""

    name: str
    facts: Facts
    settings: Settings
    track: Track  # its facts alone
    heard_s: float
    total_s: float | None
    state: str  # as Receiver.state, or "reconnecting"
    measurements: tuple[Measurement, ...]  # new since the last update
    fix: Fix | None  # the running fix, where one was asked for
    warnings: tuple[str, ...]  # new since the last update
    counters: Counters | None

    @property
    def time(self) -> Instant:
        assert self.facts.start is not None
        return Instant.from_datetime(self.facts.start) + self.heard_s


Watcher = Callable[[Update], None]


def receiver_options(settings: Settings) -> ReceiverOptions:
    if settings.reference and settings.pilot:
        raise InputError("--reference and --pilot each name the tone to measure against; give only one.")
    reference_hz = settings.carrier_hz if settings.reference else settings.pilot
    return ReceiverOptions(
        settings.carrier_hz, reference_hz, round_trip(settings), settings.search, settings.fit_offset
    )


def narrowed(source: Source, settings: Settings, waiting: Callable[[], None]) -> Source:
    """The band kept is the one that a fix with these settings would search."""
    return Narrowed(source, receiver_options(for_tuner(settings, source.facts)[0]), waiting)


class Sitting:
    """One source, from its first block to its last. Live reception and replay differ only in the source."""

    def __init__(self, name: str, source: Source, settings: Settings, scope: Scope | None) -> None:
        self.name, self.facts, self._source, self._scope = name, source.facts, source, scope
        self.settings, warnings = for_tuner(settings, source.facts)
        self.track = replace(empty_track(self.settings, self.facts), warnings=warnings)
        self.receiver = Receiver(receiver_options(self.settings), self.facts, scope)
        self.running: list[Fix] = []  # after each measurement, where that was asked for
        self.failure: DeviceError | None = None  # something broke, but what was heard still counts
        self._radio = source if isinstance(source, LiveSource) else None
        self._writer: SigmfWriter | None = None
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
            with closing(limited):
                tell()
                for block in self._as_recorded(limited, tell).blocks():
                    self._record(block)
                    gap_sigma_s = max(gap_sigma_s, block.time_sigma_s)
                    tell(self.receiver.process(block))
        except DeviceError as error:
            self.failure = error
        finally:
            self._record(None)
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

    def _as_recorded(self, source: Source, waiting: Callable[[], None]) -> Source:
        """The fix is made from the very samples that are recorded, so that a replay gives the same one."""
        if self.settings.record and self.settings.narrow:
            source = narrowed(source, self.settings, waiting)
            self.facts = source.facts
            self.receiver = Receiver(receiver_options(self.settings), self.facts, self._scope)
        return source

    def _update(self, source: Limited, new: tuple[Measurement, ...], state: str) -> Update:
        everything = (*self.track.warnings, *source.warnings, *self.receiver.warnings)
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

    def _record(self, block: Block | None) -> None:
        """None closes the recording. No file is touched before the first block."""
        settings = self.settings
        try:
            if block is None and self._writer:
                self._writer.close()
            elif block and settings.record and not self.failure:
                self._writer = self._writer or SigmfWriter(
                    settings.record, self.facts, force=settings.force, ppm=settings.ppm or 0.0
                )
                self._writer.write(block)
        except DeviceError as error:
            self.failure = self.failure or error
            self.receiver.warnings.append(f"Recording stopped, and listening goes on: {self.failure}")
