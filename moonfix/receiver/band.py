"""From blocks to rows of the Doppler band: filter, blank, and mix against the carrier."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from moonfix.hardware import Block, Facts
from moonfix.solver import Instant

from .blanker import blank_impulses
from .front_end import Channel
from .layout import Layout
from .options import ReceiverOptions
from .oscillator import mix_down
from .reference import FixedCarrier, LockedCarrier, Tone, carrier_position_hz
from .rows import RowBuffer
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
        self.layout = layout = Layout.of(options, facts, carrier_at_hz)
        self._middle_hz, self._half_hz = sum(layout.band_hz) / 2, (layout.band_hz[1] - layout.band_hz[0]) / 2
        centers_hz = [carrier_at_hz + self._middle_hz]
        self.carrier: FixedCarrier | LockedCarrier = FixedCarrier(layout, carrier_at_hz)
        if tone and reference_hz:
            start, round_trip_s = Instant.from_datetime(facts.start), options.round_trip_s
            delay_s = (lambda seconds: round_trip_s(start + seconds)) if round_trip_s else None
            self.carrier = LockedCarrier(layout, tone, center_hz, reference_hz, delay_s)
            if reference_hz != options.carrier_hz:  # a pilot may lie anywhere, so it has a channel of its own
                centers_hz.append(tone.frequency_hz)
        self._buffers = [
            RowBuffer(Channel(facts.sample_rate_hz, hz, self._half_hz), layout.row) for hz in centers_hz
        ]
        self._row_inputs = layout.row * layout.decimation
        self._index = first_index // self._row_inputs
        self._end_index = first_index

    def process(self, block: Block) -> Iterator[Row]:
        self._end_index = block.end_index
        while True:
            complete_at = (self._index + 1) * self._row_inputs + self._buffers[0].channel.lookahead
            count = max(complete_at - block.first_index, 0)
            if count and len(block.samples):
                for buffer in self._buffers:
                    buffer.process(replace(block, samples=block.samples[:count]))
            if count > len(block.samples):
                return
            block = replace(block, samples=block.samples[count:], first_index=block.first_index + count)
            yield self._row()

    def finish(self) -> Iterator[Row]:
        while self._index * self._row_inputs < self._end_index:
            yield self._row()

    def _row(self) -> Row:
        index, layout, carrier = self._index, self.layout, self.carrier
        self._index += 1
        taken = [buffer.take(index) for buffer in self._buffers]
        for samples, _ in taken:
            blank_impulses(samples)
        unmixed, arrived = taken[0]
        knots_cycles, held = carrier.follow(index, taken[-1][0])
        mixed = mix_down(unmixed, knots_cycles)
        valid = np.ones(layout.narrow_row, bool)
        if not (held.all() and arrived.all()):
            valid &= (arrived & np.repeat(held, layout.row // len(held))).reshape(len(valid), -1).all(axis=1)
            mixed.reshape(len(valid), -1)[~valid] = 0
        if isinstance(carrier, FixedCarrier):
            return Row(index, mixed, valid, None, carrier.carrier_at_hz)
        wanted_hz = (carrier.carrier_at_hz + self._middle_hz, carrier.reference_at_hz)
        for buffer, center_hz in zip(self._buffers, wanted_hz, strict=False):
            if abs(center_hz - buffer.channel.center_hz) > 2 * _RETUNE_SHARE * self._half_hz:
                buffer.channel.tune(center_hz)
        return Row(index, mixed, valid, unmixed, carrier.carrier_at_hz)
