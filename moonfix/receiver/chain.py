"""The chain for one tuning of the radio, as in the block diagram."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from moonfix.hardware import AnyBlock, Block, Facts
from moonfix.model import Instant, Measurement

from .acquisition.passband import Passband
from .demodulators.carrier import ChannelStateMachine
from .estimation.evidence import Station
from .estimation.pooling import pooled
from .estimation.refine import refine
from .estimation.refiner import Refined
from .front_end.spectrum_monitor import SpectrumMonitor
from .options import ReceiverOptions
from .reference.clock import SampleClock
from .reference.doppler_band import DopplerBand
from .reference.tones import Tone
from .tracking.arc import TrackingArc
from .types import DopplerModel, Frame, RawObservable

_SCATTERED_SHARE = 0.25  # of the time: a steady reference may pass for scattered while an aircraft passes


class Chain:
    """Block → Band → Frame → ChannelStateMachine → RawObservable → SampleClock → Measurement."""

    def __init__(
        self,
        options: ReceiverOptions,
        facts: Facts,
        first: AnyBlock,
        tone: Tone | None,
        first_arc: int,
        scope: SpectrumMonitor | None,
    ) -> None:
        assert facts.start is not None and facts.sample_rate_hz is not None and facts.center_hz is not None
        center_hz = facts.center_hz if first.center_hz is None else first.center_hz
        self._band = DopplerBand(options, facts, center_hz, tone, first.first_index)
        self.plan = self._band.plan
        carrier = self._band.carrier
        self._passband = passband = Passband(facts.sample_rate_hz) if facts.sideband else None
        stopped = (lambda hz: passband.stopped(hz + carrier.carrier_at_hz)) if passband else None
        steady = tone is not None or facts.frequency_basis == "locked"
        station = Station(steady, facts.sideband is not None, carrier.errors.corrected)
        self.state_machine = ChannelStateMachine(self.plan, station, carrier.guard_hz, stopped)
        # A sound card has a crystal of its own, and a wandering transmitter says nothing about ours.
        one_crystal = facts.sideband is None and options.round_trip_s is None
        start, dated_s = Instant.from_datetime(facts.start), first.first_index / facts.sample_rate_hz
        self._clock = SampleClock(self.plan, start, dated_s, options.carrier_hz - center_hz, one_crystal)
        self._start = start
        self._tuning, self._first_arc, self._scope = first.tuning, first_arc, scope
        self._told: tuple[TrackingArc, float] | None = None  # the last arc given out, and up to when
        self.last_state = "searching"  # after the last frame, once finished
        self.retractions = 0  # times that what had been given out proved not to be the echo

    @property
    def arcs(self) -> int:
        return len(self.state_machine.choice.spans)

    @property
    def measurements(self) -> list[Measurement]:
        """All the tracker's, of the arcs that the evidence so far takes for the echo."""
        return self._since(0.0)

    @property
    def jumps(self) -> list[Instant]:
        """When the reference's phase leapt."""
        return [self._start + each for each in self._band.carrier.jumps_s]

    @property
    def jumped(self) -> bool:
        return bool(self._band.carrier.jumps_s)

    @property
    def scattered(self) -> bool:
        """Whether the reference came by scatter for much of the time."""
        return self._band.carrier.errors.scattered_s > _SCATTERED_SHARE * self.state_machine.listened_s

    @property
    def unfading(self) -> bool:
        """Whether what is taken for the echo is as steady as a tone."""
        best = self.state_machine.choice.best
        return bool(best and best.steady)

    def process(self, block: AnyBlock) -> list[Measurement]:
        if self._passband:
            assert isinstance(block, Block)
            self._passband.process(block)
        return self._follow(self._band.process(block))

    def finish(self) -> list[Measurement]:
        measurements = self._follow(self._band.finish())
        self.last_state = self.state_machine.state
        self.state_machine.finish()
        return measurements + self._news()

    def refine(self, doppler_models: Sequence[DopplerModel]) -> Iterator[tuple[list[Measurement], Refined]]:
        numbered = [
            (number, refined)
            for number, span in enumerate(self.state_machine.choice.spans)
            for refined in refine(span, self.plan, self._clock, doppler_models)
        ]
        for (number, _), refined in zip(numbered, pooled([each for _, each in numbered]), strict=True):
            yield self._measured(refined.observables, number), refined

    def close(self) -> None:
        self._band.close()
        self.state_machine.close()

    def _follow(self, frames: Iterable[Frame]) -> list[Measurement]:
        measurements = []
        for frame in frames:
            self._clock.process(frame)
            if self._passband:
                self._passband.advance((frame.index + 1) * self.plan.frame_s)
            self.state_machine.process(frame)
            measurements += self._news()
            if self._scope is not None:
                self._scope.process(self.plan, frame, self.state_machine.steered)
        return measurements

    def _news(self) -> list[Measurement]:
        """The measurements that are later than any given out before."""
        choice = self.state_machine.choice
        if not choice.spans:
            return []
        last, told_s = choice.spans[-1], self._told[1] if self._told else 0.0
        self.retractions += bool(self._told and self._told[0] not in choice)
        self._told = last.arc, max(min(last.arc.end_s, last.end_s), told_s)
        return self._since(told_s)

    def _since(self, time_s: float) -> list[Measurement]:
        return [
            measurement
            for number, span in enumerate(self.state_machine.choice.spans)
            for measurement in self._measured(span.between(time_s, span.end_s), number)
        ]

    def _measured(self, observables: list[RawObservable], arc: int) -> list[Measurement]:
        observables = [fixed for each in observables if (fixed := self._band.carrier.errors.corrected(each))]
        return [self._clock.measurement(each, self._first_arc + arc, self._tuning) for each in observables]
