"""Feeding one source to the receiver, and telling whoever watches."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ..hardware import DeviceError, Facts, InputError, Source
from ..hardware.devices import Counters, LiveSource
from ..hardware.files import SigmfWriter
from ..receiver import Narrowed, Receiver, ReceiverOptions, Scope
from ..settings import Settings
from ..solver import Fix, Instant, Measurement, RunningFix, Track
from .inputs import until
from .knowledge import assumptions_of, empty_track, for_tuner, round_trip


@dataclass(frozen=True, slots=True)
class Update:
    """How things stand after a block."""

    name: str
    facts: Facts
    settings: Settings
    track: Track  # its facts alone
    heard_s: float
    total_s: float | None
    state: str  # as Receiver.state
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


def to_record(source: Source, settings: Settings) -> Source:
    return Narrowed(source, receiver_options(settings)) if settings.narrow else source


class Sitting:
    """One source, from its first block to its last. Live reception and replay differ only in the source."""

    def __init__(self, name: str, source: Source, settings: Settings, scope: Scope | None) -> None:
        self.name, self._radio = name, source if isinstance(source, LiveSource) else None
        self.settings, warnings = for_tuner(settings, source.facts)
        # The fix is made from the samples as they are recorded, so that a replay gives the same one.
        self._source = to_record(source, settings) if settings.record else source
        self.facts = self._source.facts
        self.track = replace(empty_track(self.settings, self.facts), warnings=warnings)
        self.receiver = Receiver(receiver_options(self.settings), self.facts, scope)
        self.running: list[Fix] = []  # after each measurement, where that was asked for
        self.failure: DeviceError | None = None  # of the recording, which does not end the listening

    def listen(self, watchers: list[Watcher], running_fix: bool, stopped: Callable[[], bool]) -> None:
        settings, facts, receiver = self.settings, self.facts, self.receiver
        running = RunningFix(self.track, assumptions_of(settings)) if running_fix else None
        writer = settings.record and SigmfWriter(settings.record, facts, force=settings.force)
        total_s = min((each for each in (settings.duration, facts.duration_s) if each), default=None)
        measurements: list[Measurement] = []
        told: dict[str, None] = {}
        heard_s = gap_sigma_s = 0.0

        def tell(new: list[Measurement]) -> None:
            measurements.extend(new)
            self.running += running.extend(new) if running and new else ()
            warnings = tuple(
                w for w in (*self.track.warnings, *self._source.warnings, *receiver.warnings) if w not in told
            )
            told.update(dict.fromkeys(warnings))
            fix, counters = self.running[-1] if self.running else None, self._radio and self._radio.counters
            update = Update(
                self.name,
                facts,
                settings,
                self.track,
                heard_s,
                total_s,
                receiver.state,
                tuple(new),
                fix,
                warnings,
                counters,
            )
            for watcher in watchers:
                watcher(update)

        try:
            tell([])
            for block in until(self._source, settings.duration):
                if writer and not self.failure:
                    self._record(partial(writer.write, block))
                heard_s, gap_sigma_s = (
                    block.end_index / (facts.sample_rate_hz or 1.0),
                    max(gap_sigma_s, block.time_sigma_s),
                )
                tell(receiver.process(block))
                if stopped():
                    break
        except DeviceError as error:
            if not measurements:
                raise
            self.failure = error  # what was heard until then still gives a fix
        finally:
            self._source.close()
            if writer:
                self._record(writer.close)
        tell(receiver.finish())
        clock_sigma_s = math.hypot(self.track.clock_sigma_s, gap_sigma_s)
        self.track = replace(
            self.track, measurements=tuple(measurements), clock_sigma_s=clock_sigma_s, warnings=tuple(told)
        )

    def _record(self, step: Callable[[], None]) -> None:
        try:
            step()
        except DeviceError as error:
            self.failure = self.failure or error
            self.receiver.warnings.append(f"Recording stopped, and listening goes on: {self.failure}")
