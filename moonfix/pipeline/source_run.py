"""Feeding one source to the receiver, and telling whoever watches."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from moonfix.errors import DeviceError
from moonfix.hardware import AnyBlock, Block, Facts, Source, unread_blocks
from moonfix.hardware.devices import LiveSource
from moonfix.model import Array, Instant, Measurement, Site, Sky, Track, trace
from moonfix.receiver import DopplerModel, Narrowed, Outcome, Receiver, SpectrumMonitor
from moonfix.receiver.demodulators.any_place import AnyPlaceDemodulator
from moonfix.receiver.reference.aiding import Aiding
from moonfix.solver import Assumptions, Fix

from .any_place import any_place, or_summed
from .checking.known_path import NO_REFERENCE, KnownPath
from .configs import OutputConfig
from .headers import header
from .inputs import Input
from .limited import Limited
from .log_feed import LogFeed
from .progress import ProgressReporter
from .receiver_config import fsk_options, receiver_options
from .recorder import Recorder
from .renewal import Renewal
from .results import InputResult, Watcher
from .track_facts import empty_track, on_card_rate
from .under_way import Manoeuvres
from .wsjtx.opening import restated

_LIKELY = 1e-3  # another solution with this probability also steers a refinement
_HUM = (
    "The signal does not fade, so it is probably hum, to which a dial that follows the Moon gives a lunar "
    "curve; give --search to look elsewhere."
)
REFERENCE_WAIT_S = (30.0, 120.0)  # a check waits for it through a quarter of the input, within these
_RETRACTED = "What was tracked at first proved not to be the echo; the final result leaves its rows out."


class SourceRun:
    """One source, from its first block to its last. Live reception and replay differ only in the source."""

    def __init__(
        self,
        opened: Input,
        source: Source,
        track: Track,
        assumptions: Assumptions,
        output: OutputConfig,
        feed: LogFeed,
    ) -> None:
        options = self._stated = opened.options
        self.name, self.source, self.track, self.ppm = opened.name, source, track, opened.ppm
        self.duration_s: float | None = options["duration"]
        self.failure: DeviceError | None = None  # something broke, but what was received still counts
        self.known: KnownPath | None = None  # for a check: the samples are summed along it too
        self._assumptions, self._output, self._recorder = (
            assumptions,
            output,
            Recorder(output, opened.ppm, assumptions.log),
        )
        self._options = receiver_options(options, source.facts, fsk_options(options, track, source.facts))
        self._header, self._known_site = header(options, track), options.peek("rx")
        self._facts, self._receiver = source.facts, Receiver(self._options, source.facts)
        self._feed, self._renewal = feed, Renewal(assumptions, self._refined_since)
        self._heard: Limited | None = None
        self._gap_sigma_s, self._retractions, self._card_rate = 0.0, 0, source.facts.card_rate
        self._watch(lambda _: None, source.facts, running_fix=False, scope=False)

    @property
    def state(self) -> str:
        return self._receiver.state

    def listen(self, watcher: Watcher, stop: threading.Event, running_fix: bool, scope: bool) -> InputResult:
        """Feed the receiver until the source ends, and return its first measurements."""
        self._radio = self.source if isinstance(self.source, LiveSource) else None
        limited, radio = Limited(self.source, self.duration_s, stop), self._radio
        self._heard = limited
        self._watch(watcher, limited.facts, running_fix, scope)

        def idle() -> None:
            self._tell(state="reconnecting" if radio and not radio.counters.connected else None)

        try:
            with closing(self._recorder), limited.playing(idle):
                self._tell()
                # The fix is made from the very samples that are recorded, so a replay gives the same one.
                source = Narrowed(limited, self._options, self._tell) if self._output.narrow else limited
                self.begin(source.facts)
                for block in source.blocks() if self._output.record else unread_blocks(source):
                    self._tell(self.take(block))
        except DeviceError as error:
            self.failure = error
        return self.end()

    def begin(self, facts: Facts) -> None:
        """`listen` is this, `take` for each block, and `end`. A caller with blocks may do the same."""
        self._facts = self._reporter.facts = facts
        self._reporter.total_s = facts.duration_s
        along_path = self.known.demodulator(self.track, self._start) if self.known else self._any_place()
        aiding = None
        if self._assumptions.log:
            aiding = Aiding(
                Manoeuvres(self.track, self._assumptions, self._start, self._feed.wait_for), self._start
            )
        self._receiver = Receiver(self._options, facts, self._reporter.monitor, along_path, aiding)

    def take(self, block: AnyBlock) -> list[Measurement]:
        """Return the provisional measurements that this block completes."""
        if isinstance(block, Block):
            self._recorder.write(block, self._facts)
            self._card_rate = block.card_rate or self._card_rate
        self._gap_sigma_s = max(self._gap_sigma_s, block.time_sigma_s)
        measurements = self._receiver.process(block)
        if self.known and self.state == "no reference":
            wait_s = np.clip((self._facts.duration_s or math.inf) / 4, *REFERENCE_WAIT_S)
            if block.end_index > wait_s * (self._facts.sample_rate_hz or 0.0):
                self._do_without_reference(self.known)
        return measurements

    def end(self) -> InputResult:
        reporter = self._reporter
        self.failure = self.failure or self._recorder.failure
        self._tell(self._receiver.finish())
        receiver, outcome = self._receiver, self._receiver.outcome()
        outcome = self._or_summed(outcome)
        if self.failure and not outcome.measurements:
            raise self.failure
        self.track = replace(
            self.track,
            clock_sigma_s=math.hypot(self.track.clock_sigma_s, self._gap_sigma_s),
            warnings=self._warnings(),
            reference_scattered=receiver.scattered,
            unfading=receiver.unfading,
        )
        return replace(
            InputResult.of(self.name, self.track, self._start, reporter.monitor, outcome),
            searched_hz=receiver.searched_hz,
            running=tuple(reporter.fixes),
            passed_over=receiver.passed_over,
            summed=receiver.summed,
            rival_reference_hz=receiver.rival_reference_hz,
        )

    def refine(self, result: InputResult, first: Fix) -> InputResult:
        """Measure again, along the path of each place that the first fix allows."""
        others = [each.site for each in first.alternatives if each.probability > _LIKELY]
        sites = [self.known.site] if self.known else [site for site in (first.site, *others) if site]
        refined = self._or_summed(self._receiver.refine([self._doppler_model(site) for site in sites]))
        reason = next(iter(refined.no_fix_reasons), None)
        reason = reason or (_HUM if self._facts.dial_taken_out and self.track.unfading else None)
        track = on_card_rate(refined.filled(self.track), self._facts, self._card_rate)
        return replace(result, track=track, spectra=tuple(refined.spectra), no_fix_reason=reason)

    def close(self) -> None:
        self._receiver.close()

    def _do_without_reference(self, known: KnownPath) -> None:
        dropped = ("reference", "pilot", "unstable")
        options, facts = restated(self._stated, dropped), self.source.facts
        options = replace(options, header={k: v for k, v in options.header.items() if k not in dropped})
        track = empty_track(options, facts)
        self.track, self._options = (
            replace(track, warnings=(*track.warnings, NO_REFERENCE)),
            receiver_options(options, facts, None),
        )
        known.forget_if_empty()
        self.begin(self._facts)

    def _watch(self, watcher: Watcher, facts: Facts, running_fix: bool, scope: bool) -> None:
        reporter = ProgressReporter(self.name, watcher, facts, self._assumptions if running_fix else None)
        reporter.header, reporter.monitor = self._header, SpectrumMonitor() if scope else None
        reporter.known_site, reporter.rough_site = self._known_site, self._assumptions.near
        self._reporter = reporter

    def _tell(self, new: Sequence[Measurement] = (), state: str | None = None) -> None:
        if self._heard is None:
            return
        reporter, receiver, radio = self._reporter, self._receiver, self._radio
        if self._retractions != receiver.retractions:
            self._retractions = receiver.retractions
            reporter.extend_fix(self.track, receiver.outcome().measurements, afresh=True)
            self._renewal = Renewal(self._assumptions, self._refined_since)
        elif new and reporter.keeps_a_fix:
            if renewed := self._renewal.renewed(
                self.track, new, reporter.fixes[-1] if reporter.fixes else None
            ):
                reporter.fixes.append(replace(renewed, residuals=()))
            elif not self._renewal.has_begun:
                reporter.extend_fix(self.track, new)
        warnings = [*self._warnings(), *receiver.warnings] + [_RETRACTED] * bool(radio and self._retractions)
        # A narrow recording begins only once the reference is found.
        assert self._facts.start is not None and self._heard.facts.start is not None
        heard_s = self._heard.heard_s - (self._facts.start - self._heard.facts.start).total_seconds()
        reporter.tell(state or receiver.state, heard_s, warnings, new, radio.counters if radio else None)

    def _refined_since(self, sites: Sequence[Site], time: Instant) -> list[Measurement]:
        return self._receiver.refine(
            [self._doppler_model(site) for site in sites], time - self._start
        ).measurements

    @property
    def _start(self) -> Instant:
        assert self._facts.start is not None
        return Instant.from_datetime(self._facts.start)

    def _any_place(self) -> AnyPlaceDemodulator | None:
        fsk = self._options.fsk
        if self._options.tone or (fsk and fsk.stated) or self._facts.dial_taken_out:  # faint hum would pass
            return None
        return any_place(self.track, self._start, self._assumptions)

    def _or_summed(self, outcome: Outcome) -> Outcome:
        return outcome if self.known else or_summed(outcome, self._receiver.summed)

    def _warnings(self) -> tuple[str, ...]:
        failure = self._recorder.failure
        stopped = [f"Recording stopped, and listening goes on: {failure}"] if failure else []
        return (*self.track.warnings, *self.source.warnings, *self._feed.warnings, *stopped)

    def _doppler_model(self, site: Site) -> DopplerModel:
        start, track = self._start, self.track
        tx, rx = self._assumptions.tx_and_rx(track, site)

        def model(seconds: Array) -> tuple[Array, Array]:
            path = trace(Sky.at(start, seconds), tx, rx, vacuum=track.vacuum)
            return path.doppler_hz(track.carrier_hz), path.spread_hz(track.carrier_hz)

        return model
