"""Lines in a short spectrum that could be a reference."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array

from ..dsp.spectrogram import HANN_LOBE_BINS, power_spectrum, skirt_bins
from ..types import Samples

MIN_CN0_HZ = 30.0  # 15 dB-Hz: a weaker reference cannot be followed
_MARGIN_BINS = 64  # beyond each end, so that a narrow search still has noise to measure
_MAX_TONES = 4  # the reference, the DC spike, and two rivals
_RARITY = 12  # noise gives a false line once in exp(_RARITY) dwells
_SKIRTS = 4  # times the skirt, for a line that wanders; by trial
_SCATTER_WIDTH = 3e-9  # of the carrier: a little over troposcatter's usual spread
_LEAST_SCATTER_WIDTH_HZ = 0.7  # a radar's pulse is as wide


def scatter_width_hz(carrier_hz: float) -> float:
    return max(_SCATTER_WIDTH * carrier_hz, _LEAST_SCATTER_WIDTH_HZ)


@dataclass(frozen=True, slots=True)
class Tone:
    """A line in a spectrum."""

    frequency_hz: float
    power: float
    cn0_hz: float
    warning: str | None = None
    rival_hz: float = 0.0  # how far above it another line lies that may be the true one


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
