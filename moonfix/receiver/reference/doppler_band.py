"""From blocks to frames of the Doppler band: filter, blank, and mix against the carrier."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from moonfix.hardware import AnyBlock, Block, Facts
from moonfix.model import Array, Instant, Mask

from ..dsp.nco import mix_down
from ..front_end.channel import Channel
from ..front_end.frames import FrameMaker, PendingFrame
from ..front_end.passband import Passband, is_mains
from ..front_end.rate_plan import RatePlan
from ..options import ReceiverOptions
from ..types import Frame
from .carrier import FixedCarrier, LockedCarrier, carrier_position_hz
from .tones import Tone

_RETUNE_SHARE = 0.01  # of the band: the filters follow a drifting reference in steps of this
# Frames that may be filtered while the search is busy with an earlier one, and their samples in all.
_FRAMES_AHEAD, _SAMPLES_AHEAD = 16, 1 << 20


class DopplerBand:
    """Turns blocks into frames. Frames end at fixed sample indices, so block sizes do not affect them."""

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
        self._frames, self._frame_inputs = (
            FrameMaker(channels, plan.frame_size),
            plan.frame_size * plan.decimation,
        )
        self._filling = self._frames.begin(first_index // self._frame_inputs)
        self._started: deque[PendingFrame] = deque()  # the frames before it, until they are handed on
        self._end_index = first_index
        self._passband = Passband(facts.sample_rate_hz) if facts.sideband else None

    def stopped(self, doppler_hz: Array) -> Mask:
        """Mark the Doppler shifts that lie in the stop band of a transceiver's filter."""
        if self._passband is None:
            return np.zeros(len(doppler_hz), bool)
        return self._passband.stopped(doppler_hz + self.carrier.carrier_at_hz)

    def is_hum(self, doppler_hz: float) -> bool:
        """Whether a line that stands still at this shift is the mains, in a transceiver's sound."""
        return bool(self._passband) and is_mains(doppler_hz + self.carrier.carrier_at_hz, self.plan.bin_hz)

    def process(self, block: AnyBlock) -> Iterator[Frame]:
        if self._passband:
            assert isinstance(block, Block)
            self._passband.process(block)
        self._end_index = block.end_index
        self._frames.add(block)
        while self._frames.advance(self._filling, block.end_index):
            yield from self._next_frame()
        while self._started and self._started[0].done:
            yield self._hand_on()

    def finish(self) -> Iterator[Frame]:
        while self._filling.index * self._frame_inputs < self._end_index:
            self._frames.advance(self._filling, math.inf)
            yield from self._next_frame()
        while self._started:
            yield self._hand_on()
        self.close()

    def close(self) -> None:
        self._frames.close()

    def _next_frame(self) -> Iterator[Frame]:
        """Begin the next frame. The filters retune one frame late, so they never wait for later stages."""
        ahead = min(_FRAMES_AHEAD, max(_SAMPLES_AHEAD // self.plan.frame_size, 1))
        while len(self._started) >= (1 if isinstance(self.carrier, LockedCarrier) else ahead):
            yield self._hand_on()
        self._started.append(self._filling)
        self._filling = self._frames.begin(self._filling.index + 1)
        if isinstance(self.carrier, LockedCarrier):
            wanted_hz = (self.carrier.carrier_at_hz + self._middle_hz, self.carrier.reference_at_hz)
            for k, channel in enumerate(self._frames.channels):
                if abs(wanted_hz[k] - channel.center_hz) > 2 * _RETUNE_SHARE * self._half_hz:
                    self._frames.channels[k] = channel.at(wanted_hz[k])

    def _hand_on(self) -> Frame:
        frame, plan = self._started.popleft(), self.plan
        index, taken = frame.index, self._frames.take(frame)
        unmixed, arrived = taken[0]
        knots_cycles, held = self.carrier.follow(index, taken[-1][0])
        mixed = mix_down(unmixed, knots_cycles)
        valid = np.ones(plan.narrow_frame_size, bool)
        if not (held.all() and arrived.all()):
            valid &= (
                (arrived & np.repeat(held, plan.frame_size // len(held))).reshape(len(valid), -1).all(axis=1)
            )
            mixed.reshape(len(valid), -1)[~valid] = 0
        if self._passband:
            self._passband.advance((index + 1) * plan.frame_s)
        referenced = isinstance(self.carrier, LockedCarrier)
        return Frame(index, mixed, valid, unmixed if referenced else None, self.carrier.carrier_at_hz)
