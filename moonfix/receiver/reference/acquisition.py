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
from ..oscillator import mix_down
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
# All by trial.
_UNMISTAKABLE_CN0_HZ = 2e4  # 43 dB-Hz: a steady line this strong is taken at once
_EVEN = 0.6  # the weakest eighth of its dwell over the strongest, in amplitude
_STAYS_S = 20.0  # any other must stay put for this long, as an aircraft or a meteor does not
_ALWAYS = 0.9  # share of the dwells: the strongest line is taken then if it was in so many
_WATCH_S = 60.0  # lines that fade are compared over this long
_FEWEST_SIGHTINGS = 3
_GIVE_UP_S = 90.0  # if nothing has stayed put by then, a crystal that is warming up is the likelier cause
_SCATTER_WIDTH = 3e-9  # of the carrier: a little over troposcatter's usual spread
_LEAST_SCATTER_WIDTH_HZ = 0.7  # a radar's pulse is as wide
_SAME_WIDTHS = 2.0  # sightings this near each other are of one line
_OWN_WIDTHS = 8.0  # and a line this near the reference is its own sideband


def scatter_width_hz(carrier_hz: float) -> float:
    return max(_SCATTER_WIDTH * carrier_hz, _LEAST_SCATTER_WIDTH_HZ)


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
        self._width_hz = scatter_width_hz(reference_hz)
        self._sightings: list[tuple[float, Tone]] = []  # within the last watch
        self._watched_s = 0.0  # since the first of them

    @property
    def watching(self) -> bool:
        """Whether some line has shown, and may yet prove to be the reference."""
        return bool(self._sightings)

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
                if tone := self._choose(samples):
                    return tone, block
        return None, block

    def _choose(self, samples: Samples) -> Tone | None:
        found = tones(samples, self._rate_hz, self._low_hz, self._high_hz)
        beside_hz = 2 * self._rate_hz / self._length
        if abs(self._expected_hz) > beside_hz:  # then a line at the tuned centre is the receiver's own
            found = [tone for tone in found if abs(tone.frequency_hz) > beside_hz]
        if not (found and self._unmistakable(found[0], samples)):
            found = self._lasting(found)
        if not found:
            return None
        own_hz = _OWN_WIDTHS * self._width_hz
        found[1:] = [tone for tone in found[1:] if abs(tone.frequency_hz - found[0].frequency_hz) > own_hz]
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

    def _unmistakable(self, tone: Tone, samples: Samples) -> bool:
        samples = samples[: len(samples) // 8 * 8]
        mixed = mix_down(samples, np.array([0.0, tone.frequency_hz * len(samples) / self._rate_hz]))
        eighths = np.abs(mixed.reshape(8, -1).sum(axis=1))
        return bool(tone.cn0_hz > _UNMISTAKABLE_CN0_HZ and eighths.min() > _EVEN * eighths.max())

    def _lasting(self, found: list[Tone]) -> list[Tone]:
        """The lines that have stayed put, strongest first; none until there has been time to tell."""
        dwell_s = self._length / self._rate_hz
        self._watched_s = now_s = self._watched_s + dwell_s * bool(self._watched_s or found)
        self._sightings = [each for each in self._sightings if each[0] >= now_s - _WATCH_S]
        self._sightings += [(now_s, tone) for tone in found]
        if now_s <= _STAYS_S or not self._sightings:
            return []
        times_s, hz, power, cn0_hz = np.array(
            [(time_s, tone.frequency_hz, tone.power, tone.cn0_hz) for time_s, tone in self._sightings]
        ).T
        same = np.abs(hz[:, None] - hz) < max(_SAME_WIDTHS * self._width_hz, 1 / dwell_s)
        totals, counts = same @ power, same.sum(axis=1)
        stays_s = np.where(same, times_s, 0).max(axis=1) - np.where(same, times_s, now_s).min(axis=1)
        ranked = np.argsort(-totals)
        if now_s < _WATCH_S and counts[ranked[0]] < _ALWAYS * now_s / dwell_s:
            return []
        lasting = [
            Tone(same[k] @ (hz * power) / totals[k], totals[k] / counts[k], same[k] @ cn0_hz / counts[k])
            for k in ranked
            if counts[k] >= _FEWEST_SIGHTINGS and stays_s[k] >= _STAYS_S
        ]
        return lasting or (found if now_s > _GIVE_UP_S else [])
