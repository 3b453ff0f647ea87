"""A source cut down to the band that the echo and the reference can be in, for recording."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from moonfix.hardware import Block, Source
from moonfix.solver import MAX_SPREAD

from .front_end import Channel
from .layout import Layout
from .options import ReceiverOptions
from .oscillator import cycles_at, mix_down
from .reference import Scout, carrier_position_hz

_DRIFT = 1e-6  # of the carrier: room for the crystal to move during the night
_ASIDE = 0.04  # of the band: the carrier is kept off the centre, where a replay expects a DC spike
_RMS = 400.0  # of 32 767, in the first block: 38 dB of headroom, and 60 dB above the rounding


class Narrowed:
    """Itself a Source, of 16-bit samples. With a reference, making one reads on until that is found."""

    def __init__(self, source: Source, options: ReceiverOptions) -> None:
        facts, self._source, self._blocks = source.facts, source, source.blocks()
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        carrier_at_hz, kept_hz = options.carrier_hz - facts.center_hz, list(options.shifts_hz)
        if options.reference_hz:
            kept_hz.append(options.reference_hz - options.carrier_hz)
            scout = Scout(facts, facts.center_hz, options.reference_hz)
            for block in self._blocks:
                tone, rest = scout.process(block)
                if tone:
                    ratio = options.carrier_hz / options.reference_hz
                    carrier_at_hz = carrier_position_hz(tone.frequency_hz, facts.center_hz, ratio)
                    self._blocks = chain([rest], self._blocks)
                    break
        Layout.of(options, facts, carrier_at_hz)  # refuses a band that was not sampled
        margin_hz = (2 * MAX_SPREAD + _DRIFT * bool(options.reference_hz)) * options.carrier_hz + 16
        aside_hz = _ASIDE * (max(kept_hz) - min(kept_hz))
        self._half_hz = (max(kept_hz) - min(kept_hz)) / 2 + margin_hz + aside_hz
        self._tuned_hz, self._source_rate_hz = facts.center_hz, facts.sample_rate_hz
        self._center_hz = float(
            round(facts.center_hz + carrier_at_hz + (max(kept_hz) + min(kept_hz)) / 2 + aside_hz)
        )
        self._channel = Channel(facts.sample_rate_hz, self._center_hz - facts.center_hz, self._half_hz)
        self._rate_hz = facts.sample_rate_hz / self._channel.decimation
        self._passes = self._channel.decimation == 1 or facts.sideband is not None  # nothing to gain
        narrow = replace(facts, sample_rate_hz=self._rate_hz, center_hz=self._center_hz, datatype="ci16_le")
        self.facts = facts if self._passes else narrow

    @property
    def warnings(self) -> list[str]:
        return self._source.warnings

    def blocks(self) -> Iterator[Block]:
        if self._passes:
            yield from self._blocks
            return
        gain, expected = 0.0, None
        for block in self._blocks:
            offset_hz = self._center_hz - (self._tuned_hz if block.center_hz is None else block.center_hz)
            if offset_hz != self._channel.center_hz:
                self._channel.tune(offset_hz)
            samples, first = self._channel.process(block.samples, block.first_index)
            if not len(samples):
                continue
            cycles = (
                cycles_at(offset_hz, first, self._rate_hz)
                + np.array([0, len(samples)]) * offset_hz / self._rate_hz
            )
            pairs = mix_down(samples, cycles).view(np.float32).reshape(-1, 2)
            gain = gain or (_RMS / float(pairs.std()) if pairs.std() else 0.0)
            whole = np.clip(np.rint(pairs * gain), -32_767, 32_767).astype(np.int16)
            yield Block(whole, first, expected not in (None, first), block.tuning, None, block.time_sigma_s)
            expected = first + len(whole)

    def close(self) -> None:
        self._source.close()
