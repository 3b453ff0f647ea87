"""Finding the reference anywhere within a cheap crystal's error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.errors import InputError
from moonfix.hardware import Block, Facts

from ..fft import HANN_LOBE_BINS, power_spectrum, skirt_bins, smooth_length
from ..front_end import Channel
from ..options import CRYSTAL_ERROR
from ..rate_plan import heard_hz
from ..types import Array, Samples

DWELL_S = 2.0  # a crystal stays within one bin for this long
MIN_CN0_HZ = 30.0  # 15 dB-Hz: a weaker reference cannot be followed
_MAX_SAMPLES = 1 << 20  # in one FFT
_RIVAL_SHARE = 0.1  # of the reference's power: a line within 10 dB earns a warning
_MARGIN_BINS = 64  # beyond each end, so that a narrow search still has noise to measure
_MAX_TONES = 4  # the reference, the DC spike, and two rivals
_RARITY = 12  # noise gives a false line once in e to this power of dwells
_SKIRTS = 4  # times the skirt, for a line that wanders; by trial
_SEARCH_MARGIN = 1.02  # so that a crystal just at its limit is found


@dataclass(frozen=True, slots=True)
class Tone:
    """A line in a spectrum."""

    frequency_hz: float
    power: float
    cn0_hz: float
    doubt: str | None = None


def tones(samples: Samples, rate_hz: float, low_hz: float, high_hz: float) -> list[Tone]:
    """The few strongest lines between two frequencies that could serve as a reference."""
    spectrum = power_spectrum(samples, len(samples))
    bin_hz = rate_hz / len(samples)
    bins = np.arange(
        math.floor(low_hz / bin_hz) - _MARGIN_BINS, math.ceil(high_hz / bin_hz) + _MARGIN_BINS + 1
    )
    power: Array = spectrum[bins % len(samples)].astype(np.float64)
    noise = max(float(np.median(power)) / math.log(2), 1e-30)
    unclaimed, found = power.copy(), []
    unclaimed[:_MARGIN_BINS] = unclaimed[-_MARGIN_BINS:] = 0
    for _ in range(_MAX_TONES):
        k = int(unclaimed.argmax())
        cn0_hz = float(power[k - 2 : k + 3].sum() / noise - 5) * bin_hz
        if unclaimed[k] < noise * (math.log(len(power)) + _RARITY) or cn0_hz < MIN_CN0_HZ:
            break
        below, at, above = np.sqrt(power[k - 1 : k + 2])
        frequency_hz = (bins[k] + 2 * (above - below) / (below + 2 * at + above)) * bin_hz
        found.append(Tone(float(frequency_hz), cn0_hz * noise / rate_hz, cn0_hz))
        reach = round(HANN_LOBE_BINS + _SKIRTS * skirt_bins(power[k] / noise))
        unclaimed[max(k - reach, 0) : k + reach + 1] = 0
    return found


class ReferenceAcquisition:
    """Looks at a couple of seconds at a time until a reference shows."""

    def __init__(self, facts: Facts, center_hz: float, reference_hz: float) -> None:
        assert facts.sample_rate_hz is not None
        self._expected_hz = reference_hz - center_hz
        lowest_hz, highest_hz = heard_hz(facts)
        self._low_hz = max(self._expected_hz - _SEARCH_MARGIN * CRYSTAL_ERROR * reference_hz, lowest_hz)
        self._high_hz = min(self._expected_hz + _SEARCH_MARGIN * CRYSTAL_ERROR * reference_hz, highest_hz)
        if self._high_hz - self._low_hz < 1.0:
            raise InputError(
                f"The reference at {reference_hz / 1e6:.6f} MHz is outside the band that was sampled; "
                "check --frequency, --pilot and --center."
            )
        middle_hz, half_hz = (self._low_hz + self._high_hz) / 2, (self._high_hz - self._low_hz) / 2
        self._channel = Channel(facts.sample_rate_hz, middle_hz, half_hz)
        self._rate_hz = facts.sample_rate_hz / self._channel.decimation
        self._length = smooth_length(min(max(int(DWELL_S * self._rate_hz), 16), _MAX_SAMPLES))
        self._dwell = (self._length + 2) * self._channel.decimation + 2 * self._channel.lookahead
        self._pieces: list[Samples] = []
        self._seen = 0
        self._next_index = -1

    def process(self, block: Block) -> tuple[Tone | None, Block]:
        """The reference, once it is found, and the part of the block that comes after the dwell."""
        while len(block.samples):
            if block.first_index != self._next_index:
                self._pieces, self._seen = [], 0
            count = min(self._dwell - self._seen, len(block.samples))
            self._pieces.append(self._channel.process(block.samples[:count], block.first_index)[0])
            block = replace(block, samples=block.samples[count:], first_index=block.first_index + count)
            self._seen, self._next_index = self._seen + count, block.first_index
            if self._seen == self._dwell:
                samples = np.concatenate(self._pieces)[: self._length]
                self._pieces, self._seen = [], 0
                if tone := self._choose(tones(samples, self._rate_hz, self._low_hz, self._high_hz)):
                    return tone, block
        return None, block

    def _choose(self, found: list[Tone]) -> Tone | None:
        beside_hz = 2 * self._rate_hz / self._length
        if abs(self._expected_hz) > beside_hz:  # then a line at the tuned centre is the receiver's own
            found = [tone for tone in found if abs(tone.frequency_hz) > beside_hz]
        if not found:
            return None
        if abs(found[0].frequency_hz) <= beside_hz:
            doubt = "The reference lies at the tuned centre, where it may be the DC spike; tune aside."
            return replace(found[0], doubt=doubt)
        if len(found) > 1 and found[1].power > _RIVAL_SHARE * found[0].power:
            apart_hz = found[1].frequency_hz - found[0].frequency_hz
            doubt = (
                f"A line {apart_hz:+.0f} Hz from the reference is nearly as strong; if that is the true one, "
                "the fix is wrong."
            )
            return replace(found[0], doubt=doubt)
        return found[0]
