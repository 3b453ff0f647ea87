"""The chain for one tuning of the radio, as in the block diagram."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from moonfix.hardware import Block, Facts
from moonfix.solver import Instant, Measurement

from .band import Band
from .clock import Clock
from .first_look import Follower
from .options import ReceiverOptions
from .reference import Tone
from .scope import Scope
from .second_look import Guide, Refined, refine
from .types import Reading, Row


class Chain:
    """Block → Band → Row → Follower → Reading → Clock → Measurement."""

    def __init__(
        self,
        options: ReceiverOptions,
        facts: Facts,
        first: Block,
        tone: Tone | None,
        first_lock: int,
        scope: Scope | None,
    ) -> None:
        assert facts.start is not None and facts.sample_rate_hz is not None and facts.center_hz is not None
        center_hz = facts.center_hz if first.center_hz is None else first.center_hz
        self._band = Band(options, facts, center_hz, tone, first.first_index)
        self.layout = self._band.layout
        self.follower = Follower(self.layout, self._band.carrier.guard_hz)
        # A sound card has a crystal of its own, and a wandering transmitter says nothing about ours.
        one_crystal = facts.sideband is None and options.round_trip_s is None
        start, dated_s = Instant.from_datetime(facts.start), first.first_index / facts.sample_rate_hz
        self._clock = Clock(self.layout, start, dated_s, options.carrier_hz - center_hz, one_crystal)
        self._tuning, self._first_lock, self._scope = first.tuning, first_lock, scope

    def process(self, block: Block) -> list[Measurement]:
        return self._follow(self._band.process(block))

    def finish(self) -> list[Measurement]:
        return self._follow(self._band.finish()) + self._measured(
            self.follower.finish(), len(self.follower.locks) - 1
        )

    def second_look(self, guides: Sequence[Guide]) -> Iterator[tuple[list[Measurement], Refined]]:
        for number, lock in enumerate(self.follower.locks):
            for refined in refine(lock, self.layout, self._clock, guides):
                yield self._measured(refined.readings, number), refined

    def close(self) -> None:
        self._band.close()
        self.follower.close()

    def _follow(self, rows: Iterable[Row]) -> list[Measurement]:
        measurements = []
        for row in rows:
            self._clock.process(row)
            measurements += self._measured(self.follower.process(row), len(self.follower.locks) - 1)
            if self._scope is not None:
                self._scope.process(self.layout, row, self.follower.steered)
        return measurements

    def _measured(self, readings: list[Reading], lock: int) -> list[Measurement]:
        return [self._clock.measurement(each, self._first_lock + lock, self._tuning) for each in readings]
