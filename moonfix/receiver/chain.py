"""The chain for one tuning of the radio, as in the block diagram."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from moonfix.hardware import Block, Facts
from moonfix.solver import Instant, Measurement

from .band import Band
from .observables import SampleClock
from .options import ReceiverOptions
from .reference import Tone
from .refinement import DopplerModel, Refined, refine
from .scope import Scope
from .state_machine import ChannelStateMachine
from .types import RawObservable, Row


class Chain:
    """Block → Band → Row → ChannelStateMachine → RawObservable → SampleClock → Measurement."""

    def __init__(
        self,
        options: ReceiverOptions,
        facts: Facts,
        first: Block,
        tone: Tone | None,
        first_arc: int,
        scope: Scope | None,
    ) -> None:
        assert facts.start is not None and facts.sample_rate_hz is not None and facts.center_hz is not None
        center_hz = facts.center_hz if first.center_hz is None else first.center_hz
        self._band = Band(options, facts, center_hz, tone, first.first_index)
        self.plan = self._band.plan
        self.state_machine = ChannelStateMachine(self.plan, self._band.carrier.guard_hz)
        # A sound card has a crystal of its own, and a wandering transmitter says nothing about ours.
        one_crystal = facts.sideband is None and options.round_trip_s is None
        start, dated_s = Instant.from_datetime(facts.start), first.first_index / facts.sample_rate_hz
        self._clock = SampleClock(self.plan, start, dated_s, options.carrier_hz - center_hz, one_crystal)
        self._tuning, self._first_arc, self._scope = first.tuning, first_arc, scope

    def process(self, block: Block) -> list[Measurement]:
        return self._follow(self._band.process(block))

    def finish(self) -> list[Measurement]:
        return self._follow(self._band.finish()) + self._measured(
            self.state_machine.finish(), len(self.state_machine.arcs) - 1
        )

    def refine(self, doppler_models: Sequence[DopplerModel]) -> Iterator[tuple[list[Measurement], Refined]]:
        for number, arc in enumerate(self.state_machine.arcs):
            for refined in refine(arc, self.plan, self._clock, doppler_models):
                yield self._measured(refined.observables, number), refined

    def close(self) -> None:
        self._band.close()
        self.state_machine.close()

    def _follow(self, rows: Iterable[Row]) -> list[Measurement]:
        measurements = []
        for row in rows:
            self._clock.process(row)
            measurements += self._measured(self.state_machine.process(row), len(self.state_machine.arcs) - 1)
            if self._scope is not None:
                self._scope.process(self.plan, row, self.state_machine.steered)
        return measurements

    def _measured(self, observables: list[RawObservable], arc: int) -> list[Measurement]:
        return [self._clock.measurement(each, self._first_arc + arc, self._tuning) for each in observables]
