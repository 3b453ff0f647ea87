"""From blocks to rows of the Doppler band: filter, blank, and mix against the carrier."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Future

import numpy as np

from moonfix.hardware import Block, Facts
from moonfix.solver import Instant

from .front_end import Channel
from .options import ReceiverOptions
from .oscillator import mix_down
from .rate_plan import RatePlan
from .reference import FixedCarrier, LockedCarrier, Tone, carrier_position_hz
from .rows import RowMaker, Taken
from .types import Row

_RETUNE_SHARE = 0.01  # of the band: the filters follow a drifting reference in steps of this


class Band:
    """Rows end at fixed sample indices, so nothing here depends on how the input was cut."""

    def __init__(
        self, options: ReceiverOptions, facts: Facts, center_hz: float, tone: Tone | None, first_index: int
    ) -> None:
        assert facts.sample_rate_hz is not None and facts.start is not None
        carrier_at_hz, reference_hz = options.carrier_hz - center_hz, options.reference_hz
        if tone and reference_hz:
            carrier_at_hz = carrier_position_hz(
                tone.frequency_hz, center_hz, options.carrier_hz / reference_hz
            )
        self.plan = plan = RatePlan.of(options, facts, carrier_at_hz)
        self._middle_hz, self._half_hz = sum(plan.band_hz) / 2, (plan.band_hz[1] - plan.band_hz[0]) / 2
        centers_hz = [carrier_at_hz + self._middle_hz]
        self.carrier: FixedCarrier | LockedCarrier = FixedCarrier(plan, carrier_at_hz)
        if tone and reference_hz:
            start, round_trip_s = Instant.from_datetime(facts.start), options.round_trip_s
            delay_s = (lambda seconds: round_trip_s(start + seconds)) if round_trip_s else None
            self.carrier = LockedCarrier(plan, tone, center_hz, reference_hz, delay_s)
            if reference_hz != options.carrier_hz:  # a pilot may lie anywhere, so it has a channel of its own
                centers_hz.append(tone.frequency_hz)
        channels = [Channel(facts.sample_rate_hz, hz, self._half_hz) for hz in centers_hz]
        self._rows, self._centers_hz = RowMaker(channels, plan.row), centers_hz
        self._row_inputs, self._lookahead = plan.row * plan.decimation, channels[0].lookahead
        self._index = first_index // self._row_inputs  # of the row being filled
        self._end_index = first_index
        self._filled: tuple[int, Future[Taken]] | None = None  # the row before it, until it is handed on

    def process(self, block: Block) -> Iterator[Row]:
        self._end_index, samples, first = block.end_index, block.samples, block.first_index
        while True:
            count = max((self._index + 1) * self._row_inputs + self._lookahead - first, 0)
            if count and len(samples):
                self._rows.process(samples[:count], first)
            if count > len(samples):
                break
            samples, first = samples[count:], first + count
            yield from self._next_row()
        if self._filled and self._filled[1].done():
            yield from self._hand_on()

    def finish(self) -> Iterator[Row]:
        while self._index * self._row_inputs < self._end_index:
            yield from self._next_row()
        yield from self._hand_on()
        self.close()

    def close(self) -> None:
        self._rows.close()

    def _next_row(self) -> Iterator[Row]:
        """The filters follow the reference one row late, and so never wait for the rest of the chain."""
        filled = (self._index, self._rows.take(self._index))
        yield from self._hand_on()
        self._filled, self._index = filled, self._index + 1
        if isinstance(self.carrier, LockedCarrier):
            wanted_hz = (self.carrier.carrier_at_hz + self._middle_hz, self.carrier.reference_at_hz)
            for k, center_hz in enumerate(self._centers_hz):
                if abs(wanted_hz[k] - center_hz) > 2 * _RETUNE_SHARE * self._half_hz:
                    self._centers_hz[k] = wanted_hz[k]
                    self._rows.tune(k, wanted_hz[k])

    def _hand_on(self) -> Iterator[Row]:
        if self._filled is None:
            return
        (index, future), plan, self._filled = self._filled, self.plan, None
        taken = future.result()
        unmixed, arrived = taken[0]
        knots_cycles, held = self.carrier.follow(index, taken[-1][0])
        mixed = mix_down(unmixed, knots_cycles)
        valid = np.ones(plan.narrow_row, bool)
        if not (held.all() and arrived.all()):
            valid &= (arrived & np.repeat(held, plan.row // len(held))).reshape(len(valid), -1).all(axis=1)
            mixed.reshape(len(valid), -1)[~valid] = 0
        referenced = isinstance(self.carrier, LockedCarrier)
        yield Row(index, mixed, valid, unmixed if referenced else None, self.carrier.carrier_at_hz)
