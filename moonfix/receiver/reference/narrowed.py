"""A source cut down to the band that the echo and the reference can be in, for recording."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.hardware import Block, Source
from moonfix.model import MAX_SPREAD

from ..dsp.nco import cycles_at, mix_down
from ..front_end.channel import Channel
from ..front_end.rate_plan import RatePlan
from ..options import ReceiverOptions
from ..types import Samples
from .acquisition import ReferenceAcquisition
from .carrier import carrier_position_hz

_DRIFT = 1e-6  # of the carrier: room for the crystal to move during the night
_ASIDE = 0.04  # of the band: the carrier is kept off the centre, where a replay expects a DC spike
_LEVEL_S = 2.0  # of samples, from which the gain is set
_PATIENCE_S = 10.0  # before the user is told of the wait
_MARGIN_HZ = 16  # half the least narrow rate
WAITING = "No reference has been heard yet, and a narrow recording begins only when one is."
_NOISE_COUNTS = 3.0  # in 8 bits: rounding then costs 0.04 dB
_PEAK_COUNTS = 40.0  # and the first samples' peaks must leave 10 dB of headroom
_RMS_COUNTS = 400.0  # in 16 bits: 38 dB of headroom, and 60 dB above the rounding
_CLIPPED_SHARE = 0.01
CLIPPING = "The narrow recording clips, as the signal has grown since it began; record at the full rate."


class Narrowed:
    """A Source that filters and decimates another. Its first sample has index 0, as it will in a replay.

    The constructor reads until the reference is found and the level is known, calling `waiting` meanwhile.
    If the source ends first, there are no blocks.
    """

    def __init__(
        self, source: Source, options: ReceiverOptions, waiting: Callable[[], None] = lambda: None
    ) -> None:
        facts, self._source, self._blocks = source.facts, source, source.blocks()
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        self.facts = facts
        if facts.sideband:  # audio is narrow already
            return
        carrier_at_hz = self._find_carrier(options, waiting)
        if carrier_at_hz is None:
            return
        RatePlan.of(options, facts, carrier_at_hz)  # refuses a band that was not sampled
        middle_hz, half_hz = _band_hz(options)
        center_hz = float(round(facts.center_hz + carrier_at_hz + middle_hz))
        channel = Channel(facts.sample_rate_hz, center_hz - facts.center_hz, half_hz)
        if channel.decimation > 1:
            self._narrow(channel, center_hz, facts.sample_rate_hz / channel.decimation)
        self._begin_at_zero()

    @property
    def warnings(self) -> list[str]:
        return self._source.warnings

    def blocks(self) -> Iterator[Block]:
        return self._blocks

    def close(self) -> None:
        self._source.close()

    def _find_carrier(self, options: ReceiverOptions, waiting: Callable[[], None]) -> float | None:
        """Return the unshifted carrier's offset from the first tuned centre; None if the search fails."""
        facts, reference_hz = self._source.facts, options.reference_hz
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        if not reference_hz:
            return options.carrier_hz - facts.center_hz
        center_hz, acquisition = facts.center_hz, ReferenceAcquisition(facts, facts.center_hz, reference_hz)
        for block in self._blocks:
            if (block.center_hz or facts.center_hz) != center_hz:
                center_hz = block.center_hz or facts.center_hz
                acquisition = ReferenceAcquisition(facts, center_hz, reference_hz)
            tone, rest = acquisition.process(block)
            if tone:
                self.warnings.extend([tone.warning] if tone.warning else [])
                self._blocks = chain([rest], self._blocks)
                at_hz = carrier_position_hz(tone.frequency_hz, center_hz, options.carrier_hz / reference_hz)
                return at_hz + center_hz - facts.center_hz
            late = block.end_index > _PATIENCE_S * facts.sample_rate_hz and not acquisition.watching
            if late and WAITING not in self.warnings:
                self.warnings.append(WAITING)
            waiting()
        return None

    def _narrow(self, channel: Channel, center_hz: float, rate_hz: float) -> None:
        mixed, ahead = self._mixed(self._blocks, channel, center_hz, rate_hz), []
        for block in mixed:
            ahead.append(block)
            if sum(len(each.samples) for each in ahead) >= _LEVEL_S * rate_hz:
                break
        if ahead:
            opening = np.concatenate([each.samples for each in ahead])[: math.ceil(_LEVEL_S * rate_hz)]
            quantiser = Quantiser(opening, self.warnings)
            self._blocks = (replace(b, samples=quantiser.process(b.samples)) for b in chain(ahead, mixed))
            self.facts = replace(
                self.facts, sample_rate_hz=rate_hz, center_hz=center_hz, datatype=quantiser.datatype
            )

    def _begin_at_zero(self) -> None:
        facts, first = self.facts, next((each for each in self._blocks if len(each.samples)), None)
        assert facts.sample_rate_hz is not None and facts.start is not None
        if first is not None:
            late_s = first.first_index / facts.sample_rate_hz
            self._blocks = _from_zero(chain([first], self._blocks), first.first_index)
            start, duration_s = facts.start + timedelta(seconds=late_s), facts.duration_s
            self.facts = replace(facts, start=start, duration_s=duration_s and duration_s - late_s)

    def _mixed(
        self, blocks: Iterator[Block], channel: Channel, center_hz: float, rate_hz: float
    ) -> Iterator[Block]:
        for block in blocks:
            offset_hz = center_hz - (block.center_hz or self._source.facts.center_hz or 0.0)
            if offset_hz != channel.center_hz:
                channel.tune(offset_hz)
            samples, first = channel.process(block.samples, block.first_index)
            if len(samples):
                cycles = cycles_at(offset_hz, first, rate_hz) + np.array(
                    [0, len(samples) * offset_hz / rate_hz]
                )
                yield Block(mix_down(samples, cycles), first, False, block.tuning, None, block.time_sigma_s)


def _band_hz(options: ReceiverOptions) -> tuple[float, float]:
    """Return the middle of the band to record, relative to the carrier, and its half width."""
    kept_hz = [
        *options.shifts_hz,
        *([options.reference_hz - options.carrier_hz] if options.reference_hz else []),
    ]
    low_hz, high_hz = min(kept_hz), max(kept_hz)
    margin_hz = (2 * MAX_SPREAD + _DRIFT * bool(options.reference_hz)) * options.carrier_hz + _MARGIN_HZ
    aside_hz = _ASIDE * (high_hz - low_hz)
    return (low_hz + high_hz) / 2 + aside_hz, (high_hz - low_hz) / 2 + margin_hz + aside_hz


def _from_zero(blocks: Iterator[Block], origin: int) -> Iterator[Block]:
    expected = origin
    for block in blocks:
        yield replace(
            block,
            first_index=block.first_index - origin,
            lost_before=block.first_index != expected,
        )
        expected = block.end_index


class Quantiser:
    """Rounds samples to 8 or 16 bits. The gain is fixed at the start: a change would modulate the echo."""

    def __init__(self, opening: Samples, warnings: list[str]) -> None:
        parts = opening.view(np.float32).astype(np.float64)
        window = np.blackman(len(opening) + 2)[1:-1]
        density = np.median(np.abs(np.fft.fft(opening * window)) ** 2) / math.log(2) / (window @ window)
        noise, rms = math.sqrt(density / 2), math.sqrt(np.mean(parts**2))
        small = np.abs(parts).max() * _NOISE_COUNTS < _PEAK_COUNTS * noise
        self.datatype = "ci8" if small else "ci16_le"
        self._type, self._most = ("i1", 127) if small else ("i2", 32_767)
        self._gain = _NOISE_COUNTS / noise if small else _RMS_COUNTS / rms if rms else float(self._most)
        self._warnings, self._count, self._clipped = warnings, 0, 0

    def process(self, samples: Samples) -> NDArray[Any]:
        pairs = np.rint(samples.view(np.float32).reshape(-1, 2) * np.float32(self._gain))
        self._count += pairs.size
        self._clipped += int(np.count_nonzero(np.abs(pairs) > self._most))
        if self._clipped > _CLIPPED_SHARE * self._count and CLIPPING not in self._warnings:
            self._warnings.append(CLIPPING)
        return np.asarray(np.clip(pairs, -self._most, self._most), self._type)
