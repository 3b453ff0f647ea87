"""How deeply a signal fades. The scintillation index S4² is 0 for a tone and 1 for Rayleigh fading."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moonfix.model import Array

from ..types import Envelope

_TREND_S = 300.0  # a slower change is a filter's slope, a beam or Faraday rotation; by trial
_LEAST_VARIANCE = 0.5  # added to each value's, so that the strongest intervals do not get all the weight
_CEILING_SIGMAS = 3.0  # above Rayleigh's: a meteor over a tone counts for no more than this
_TONE, _TONE_INTERVALS = 0.12, 10  # no echo fades so little for so long; by trial
_GUARD = 6  # intervals beside those, in which a tone and an echo may be mixed; by trial
BEATS = 0.6  # two equal tones give 0.5
_MANY_VALUES = 20  # in an interval: the fading is then too fast for a gain control to flatten
_NEARLY_ALL = 0.85  # by trial
_FAINTEST = 0.05  # of the noise; it only keeps the division finite


def scintillation(envelopes: Sequence[Envelope], interval_s: float) -> tuple[float, float]:
    """Return S4² corrected for noise, and the sigma that it would have for a steady tone."""
    index, variance, weights = _by_interval(envelopes, interval_s)
    if not weights.any():
        return 0.0, math.inf
    weights /= weights.sum()
    return float(weights @ index), math.sqrt(weights**2 @ variance)


def beats_for_long(envelopes: Sequence[Envelope], interval_s: float) -> bool:
    """True if the power has long varied as two beating tones do. An echo fades deeper, or less regularly."""
    index = _by_interval(envelopes, interval_s)[0]
    if len(index) < 2 * _TONE_INTERVALS or envelopes[0].values < _MANY_VALUES:
        return False
    alike = np.convolve((index > BEATS / 2) & (index < BEATS), np.ones(2 * _TONE_INTERVALS), "valid")
    return bool(alike.max() >= _NEARLY_ALL * 2 * _TONE_INTERVALS and np.median(index) < BEATS)


def longest_fading(envelopes: Sequence[Envelope], interval_s: float) -> slice:
    """The longest run of intervals that is clear of any time in which the signal was surely a tone."""
    index, variance, _ = _by_interval(envelopes, interval_s)
    if len(index) < 2 * _TONE_INTERVALS:
        return slice(0, len(index))
    mean, sigma2 = (np.convolve(each, np.ones(_TONE_INTERVALS), "valid") for each in (index, variance))
    tone = (mean + _CEILING_SIGMAS * np.sqrt(sigma2)) / _TONE_INTERVALS < _TONE
    clear = np.convolve(tone, np.ones(_TONE_INTERVALS + 2 * _GUARD))[_GUARD:-_GUARD] == 0
    runs = np.flatnonzero(np.diff(clear, prepend=False, append=False)).reshape(-1, 2).tolist()
    return slice(*max(runs, key=lambda run: run[1] - run[0], default=(0, 0)))


def _by_interval(envelopes: Sequence[Envelope], interval_s: float) -> tuple[Array, Array, Array]:
    """Return, for each interval, S4², its variance for a tone, and its weight in a mean."""
    count, power, square, noise = np.array(envelopes).T
    half = min(max(round(_TREND_S / interval_s / 2), 2), len(power))
    # A median follows a steady rise or fall exactly. The noise's estimate moves with strong neighbours.
    around = sliding_window_view(np.pad((power - 1) * noise, half, mode="edge"), 2 * half + 1)
    snr = np.maximum(np.sort(around, axis=1)[:, half] / noise, _FAINTEST)
    # In unit Gaussian noise, E|s|² = E|z|² − 1 and E|s|⁴ = E|z|⁴ − 4 E|z|² + 2.
    index = ((square - 4 * power + 2) - 2 * snr * (power - 1) + snr**2) / snr**2
    variance = (8 * snr**2 + 16 * snr + 4) / snr**4
    index = np.minimum(index, 1 + _CEILING_SIGMAS * np.sqrt(variance / np.maximum(count, 1)))
    return index, variance / np.maximum(count, 1), count / (variance + _LEAST_VARIANCE)
