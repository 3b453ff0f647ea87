"""Feeding one source to the receiver, and telling whoever watches."""

from __future__ import annotations

import math
import threading
from contextlib import closing
from dataclasses import replace

from moonfix.errors import DeviceError
from moonfix.hardware import Block, Source, unread_blocks
from moonfix.hardware.devices import LiveSource
from moonfix.model import Array, Instant, Measurement, Site, Sky, Track, trace
from moonfix.receiver import DopplerModel, Narrowed, Receiver, SpectrumMonitor
from moonfix.solver import Assumptions, Fix, RunningFix

from .checking.known_path import KnownPath
from .configs import OutputConfig
from .headers import header
from .inputs import Input
from .limited import Limited
from .receiver_config import receiver_options
from .recorder import Recorder
from .results import InputResult, Update, Watcher
from .wsjtx.any_mode import AnyModeReceiver, StreamSignal
from .wsjtx.weighing import NO_Q65

_LIKELY = 1e-3  # another solution with this probability also steers a refinement
_RETRACTED = "What was tracked at first proved not to be the echo; the final result leaves its rows out."


class SourceRun:
    """One source, from its first block to its last. Live reception and replay differ only in the source."""

    def __init__(
        self, opened: Input, source: Source, track: Track, assumptions: Assumptions, output: OutputConfig
    ) -> None:
        options = opened.options
        self.name, self.source, self.track = opened.name, source, track
        self.duration_s: float | None = options["duration"]
        self.failure: DeviceError | None = None  # something broke, but what was heard still counts
        self._assumptions, self._narrow, self._recorder = (
            assumptions,
            output.narrow,
            Recorder(output, opened.ppm),
        )
        self._facts, self._tuning = source.facts, receiver_options(options, source.facts)
        self._header, self._known_site = header(options, track), options.peek("rx")
        self._signal = StreamSignal.of(options, track, source.facts)
        self._receiver = Receiver(self._tuning, self._facts)
        self._recording = output.record is not None
        self._scope: SpectrumMonitor | None = None
        self.known: KnownPath | None = None  # for a check: the samples are added up along it too
        self.ppm = opened.ppm
        self._radio: LiveSource | None = None
        self._running: list[Fix] = []  # after each measurement, where that was asked for
        self._told: dict[str, None] = {}

    def listen(self, watcher: Watcher, stop: threading.Event, running_fix: bool, scope: bool) -> InputResult:
        """Acquisition and tracking: the causal part."""
        self._scope = SpectrumMonitor() if scope else None
        self._radio = radio = self.source if isinstance(self.source, LiveSource) else None
        limited = Limited(self.source, self.duration_s, stop)
        running = RunningFix(self.track, self._assumptions) if running_fix else None
        gap_sigma_s, retractions = 0.0, 0

        def tell(new: list[Measurement] | None = None, state: str | None = None) -> None:
            nonlocal running, retractions
            if running and retractions != self._receiver.retractions:
                running, retractions = RunningFix(self.track, self._assumptions), self._receiver.retractions
                earlier = self._receiver.measurements
                self._running = list(running.extend(earlier[: len(earlier) - len(new or ())]))
            self._running += running.extend(new) if running and new else ()
            watcher(self._update(limited, tuple(new or ()), state or self._receiver.state))

        def idle() -> None:
            tell(state="reconnecting" if radio and not radio.counters.connected else None)

        try:
            with closing(self._recorder), limited.playing(idle):
                tell()
                # The fix is made from the very samples that are recorded, so a replay gives the same one.
                kept = self._signal.widened(self._tuning) if self._signal else self._tuning
                source = Narrowed(limited, kept, tell) if self._narrow else limited
                self._facts, start = source.facts, source.facts.start
                tap = (
                    self.known.tap(self.track, Instant.from_datetime(start)) if self.known and start else None
                )
                parts = (self._tuning, self._facts, tap or self._scope)
                self._receiver = (
                    AnyModeReceiver(*parts, self._signal, bool(radio)) if self._signal else Receiver(*parts)
                )
                for block in source.blocks() if self._recording else unread_blocks(source):
                    if isinstance(block, Block):
                        self._recorder.write(block, self._facts)
                    gap_sigma_s = max(gap_sigma_s, block.time_sigma_s)
                    tell(self._receiver.process(block))
        except DeviceError as error:
            self.failure = error
        self.failure = self.failure or self._recorder.failure
        tell(self._receiver.finish())
        measurements = self._receiver.measurements
        if self.failure and not measurements:
            raise self.failure
        self.track = replace(
            self.track,
            measurements=measurements,
            clock_sigma_s=math.hypot(self.track.clock_sigma_s, gap_sigma_s),
            warnings=tuple(self._told),
            reference_scattered=self._receiver.scattered,
            unfading=self._receiver.unfading,
        )
        outcome = self._receiver.outcome if isinstance(self._receiver, AnyModeReceiver) else None
        self.track = outcome.filled(self.track) if outcome else self.track
        began = Instant.from_datetime(self._facts.start) if self._facts.start else None
        return InputResult(
            self.name,
            self.track,
            began,
            self._scope,
            self._receiver.searched_hz,
            running=tuple(self._running),
            passed_over=self._receiver.passed_over,
            silence=(outcome.refusal or NO_Q65) if outcome else None,
            no_fix_reason=next(iter(outcome.no_fix_reasons), None) if outcome else None,
        )

    def refine(self, heard: InputResult, first: Fix) -> InputResult:
        """Measure again, along the path of each place that the first fix allows."""
        others = [each.site for each in first.alternatives if each.probability > _LIKELY]
        sites = [self.known.site] if self.known else [site for site in (first.site, *others) if site]
        refined = self._receiver.refine([self._doppler_model(site) for site in sites])
        track = replace(
            heard.track, measurements=refined.measurements, warnings=heard.track.warnings + refined.warnings
        )
        return replace(heard, track=track, spectra=refined.spectra)

    def close(self) -> None:
        self._receiver.close()

    def _doppler_model(self, site: Site) -> DopplerModel:
        assert self._facts.start is not None
        start, track = Instant.from_datetime(self._facts.start), self.track
        tx, rx = self._assumptions.tx_and_rx(track, site)

        def model(seconds: Array) -> tuple[Array, Array]:
            path = trace(Sky.at(start, seconds), tx, rx, vacuum=track.vacuum)
            return path.doppler_hz(track.carrier_hz), path.spread_hz(track.carrier_hz)

        return model

    def _update(self, limited: Limited, new: tuple[Measurement, ...], state: str) -> Update:
        failure = self._recorder.failure
        stopped = [f"Recording stopped, and listening goes on: {failure}"] if failure else []
        everything = (*self.track.warnings, *limited.warnings, *self._receiver.warnings, *stopped)
        everything += (_RETRACTED,) if self._radio and self._receiver.retractions else ()
        warnings = tuple(each for each in dict.fromkeys(everything) if each not in self._told)
        self._told.update(dict.fromkeys(warnings))
        assert self._facts.start is not None and limited.facts.start is not None
        late_s, total_s = (self._facts.start - limited.facts.start).total_seconds(), limited.facts.duration_s
        fix = self._running[-1] if self._running else None
        counters = self._radio.counters if self._radio else None
        return Update(
            self.name,
            state,
            limited.heard_s - late_s,
            total_s and total_s - late_s,
            self._facts,
            warnings,
            new,
            fix,
            counters,
            self._scope,
            self._known_site or (fix.site if fix else None) or self._assumptions.near,
            self._header,
        )
