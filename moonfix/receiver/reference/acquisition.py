"""Finding the reference anywhere within a cheap crystal's error."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from moonfix.errors import InputError
from moonfix.hardware import Block, Facts
from moonfix.model.limits import CRYSTAL_ERROR

from ..dsp.nco import mix_down
from ..dsp.spectrogram import smooth_length
from ..front_end.channel import Channel
from ..front_end.rate_plan import received_hz
from ..types import Samples
from .tones import Tone, scatter_width_hz, tones

DWELL_S = 2.0  # a crystal stays within one bin for this long
_MAX_SAMPLES = 1 << 20  # in one FFT
_RIVAL_SHARE = 0.1  # of the reference's power: a line within 10 dB earns a warning
_SEARCH_MARGIN = 1.02  # so that a crystal just at its limit is found
# All by trial.
_UNMISTAKABLE_CN0_HZ = 2e4  # 43 dB-Hz: a steady line this strong is taken at once
_EVEN = 0.6  # the least amplitude ratio of a dwell's weakest eighth to its strongest
_RANK = 0.6  # the least ratio of its power to that of the strongest line seen so far
_OWN_WIDTHS = 8.0  # a line this near the reference is its own sideband
# All by trial.
_STAYS_S = 20.0  # a line must be there for this long
_ALWAYS = 0.9  # share of the dwells: the best line is accepted early if it was in so many, without drifting
_WATCH_S = 60.0  # lines that fade or move are compared over this long
_FEWEST = 3  # sightings
_OUTSHINES = 2.0  # if another line has been this much stronger than the best, all of _WATCH_S is used
_GIVE_UP_S = 90.0  # if nothing has stayed put by then, a crystal that is warming up is the likelier cause
_SAME_WIDTHS = 2.0  # sightings this near each other are of one line
_CRYSTAL_DRIFT_PER_S = 1.5e-10  # of the frequency: a line that drifts this fast counts for half


class ReferenceAcquisition:
    """Searches the input in dwells of about two seconds until it finds the reference."""

    def __init__(self, facts: Facts, center_hz: float, reference_hz: float) -> None:
        assert facts.sample_rate_hz is not None
        self._expected_hz = reference_hz - center_hz
        lowest_hz, highest_hz = received_hz(facts)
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
        self._candidates = ReferenceCandidates(reference_hz, self._length / self._rate_hz)

    @property
    def watching(self) -> bool:
        """True if a line has been seen that may yet be confirmed as the reference."""
        return bool(self._candidates)

    def process(self, block: Block) -> tuple[Tone | None, Block]:
        """Return the reference (None until it is found), and the part of the block after that dwell."""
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
            found = self._candidates.lasting(found)
        if not found:
            return None
        own_hz = _OWN_WIDTHS * self._width_hz
        found[1:] = [tone for tone in found[1:] if abs(tone.frequency_hz - found[0].frequency_hz) > own_hz]
        if abs(found[0].frequency_hz) <= beside_hz:
            warning = "The reference lies at the tuned centre, where it may be the DC spike; tune aside."
            return replace(found[0], warning=warning)
        if len(found) > 1 and found[1].power > _RIVAL_SHARE * found[0].power:
            apart_hz = found[1].frequency_hz - found[0].frequency_hz
            warning = (
                f"A line {apart_hz:+.0f} Hz from the reference is nearly as strong; if that is the true one, "
                "the fix is wrong."
            )
            return replace(found[0], warning=warning, rival_hz=apart_hz)
        return found[0]

    def _unmistakable(self, tone: Tone, samples: Samples) -> bool:
        samples = samples[: len(samples) // 8 * 8]
        mixed = mix_down(samples, np.array([0.0, tone.frequency_hz * len(samples) / self._rate_hz]))
        eighths = np.abs(mixed.reshape(8, -1).sum(axis=1))
        # While a keyed reference is off, a birdie or the echo is the strongest line.
        strong = tone.cn0_hz > _UNMISTAKABLE_CN0_HZ and tone.power > _RANK * self._candidates.most_power
        return bool(strong and eighths.min() > _EVEN * eighths.max())


class ReferenceCandidates:
    """The lines seen in recent dwells, among which a weak or fading reference is chosen."""

    def __init__(self, reference_hz: float, dwell_s: float) -> None:
        self._dwell_s, self._drift_hz_s = dwell_s, _CRYSTAL_DRIFT_PER_S * reference_hz
        self._same_hz = max(_SAME_WIDTHS * scatter_width_hz(reference_hz), 1 / dwell_s)
        self._seen: list[tuple[float, float, float, float]] = []
        self._now_s = 0.0  # since the first line was seen

    def __bool__(self) -> bool:
        return bool(self._seen)

    @property
    def most_power(self) -> float:
        return max((power for _, _, power, _ in self._seen), default=0.0)

    def lasting(self, found: list[Tone]) -> list[Tone]:
        """Add one dwell's lines. Return those that have stayed put, best first; none while it is too soon."""
        self._now_s = now_s = self._now_s + self._dwell_s * bool(self._now_s or found)
        self._seen = [each for each in self._seen if each[0] >= now_s - _WATCH_S]
        self._seen += [(now_s, tone.frequency_hz, tone.power, tone.cn0_hz) for tone in found]
        if now_s <= _STAYS_S or not self._seen:
            return []
        times_s, hz, power, cn0_hz = np.array(self._seen).T
        same = np.abs(hz[:, None] - hz) < self._same_hz
        totals, counts = same @ power, same.sum(axis=1)
        from_mean_s = same * (times_s - (same @ times_s / counts)[:, None])
        drifts = (
            from_mean_s @ (hz - hz[0]) / ((from_mean_s**2).sum(axis=1) + self._dwell_s**2) / self._drift_hz_s
        )
        # A radar's beam seldom points at us, so a line's strongest moments count for more than its mean.
        strengths = np.sqrt(same @ power**2)
        best = (ranked := np.argsort(-strengths / (1 + drifts**2)))[0]
        plain = counts[best] >= _ALWAYS * now_s / self._dwell_s and abs(drifts[best]) < 1
        outshone = (power[counts >= _FEWEST] > _OUTSHINES * power[same[best]].max()).any()
        if now_s < _WATCH_S and (outshone or not plain):
            return []
        lasting = [
            Tone(same[k] @ (hz * power) / totals[k], totals[k] / counts[k], same[k] @ cn0_hz / counts[k])
            for k in ranked
            if counts[k] >= _FEWEST and np.ptp(from_mean_s[k]) >= _STAYS_S
        ]
        return lasting or (found if now_s > _GIVE_UP_S else [])
