"""The rates and sizes that all stages share, chosen from the carrier and the source."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.errors import InputError
from moonfix.hardware import Facts
from moonfix.model import MAX_DRIFT_PER_S, MAX_SPREAD
from moonfix.model.limits import TRACKED_DRIFT
from moonfix.model.line_shape import SPECULAR_WIDTH

from ..dsp.discriminator import FrequencyDiscriminator
from ..dsp.spectrogram import smooth_length
from ..options import ReceiverOptions
from .channel import decimation_for

LONGEST_FRAME_S = 4.0  # so that measurements come often at low carriers too
NARROW_RATE = 7.5e-8  # of the carrier: twice the greatest spread
MIN_NARROW_RATE_HZ = 32.0  # enough to see a radar's beam switch
NARROW_PASSBAND = 0.34  # of the narrow rate, each side
# A share of the sample rate. The filter is then a twentieth as long as one part of a cf32 frame.
_LEAST_BAND = 1e-3
_REFERENCE_MARGIN = 0.02  # of the band: room for the reference to move before the filters follow


@dataclass(frozen=True, slots=True)
class RatePlan:
    """The bands, sample rates, and FFT and frame sizes of a receiver. Bands are given as Doppler shifts."""

    carrier_hz: float
    search_hz: tuple[float, float]
    band_hz: tuple[float, float]  # what the front end keeps: the search, a margin, and a ground wave
    decimation: int
    rate_hz: float
    fft_size: int  # samples in one spectrum
    frame_size: int  # samples in one frame
    narrowing: int  # the further decimation around the echo

    @classmethod
    def of(cls, options: ReceiverOptions, facts: Facts, carrier_at_hz: float) -> RatePlan:
        """Choose the plan. `carrier_at_hz` is the unshifted carrier's offset from the tuned centre."""
        assert facts.sample_rate_hz is not None
        carrier_hz = options.carrier_hz
        narrow_hz = max(NARROW_RATE * carrier_hz, MIN_NARROW_RATE_HZ)
        lowest_hz, highest_hz = (edge - carrier_at_hz for edge in received_hz(facts))
        low_hz, high_hz = max(options.shifts_hz[0], lowest_hz), min(options.shifts_hz[1], highest_hz)
        if high_hz - low_hz < 1.0:
            first, last = ((carrier_hz + edge) / 1e6 for edge in (lowest_hz, highest_hz))
            raise InputError(
                f"The samples cover {first:.6f} to {last:.6f} MHz, where no echo of "
                f"{carrier_hz / 1e6:.6f} MHz can lie; check --frequency, --center and "
                f"{'--search' if options.search_hz else '--rate'}."
            )
        kept_hz = [low_hz, high_hz, *([0.0] if options.reference_hz == carrier_hz else [])]
        margin_hz = narrow_hz / 2 + (
            _REFERENCE_MARGIN * (max(kept_hz) - min(kept_hz)) if options.reference_hz else 0.0
        )
        band_hz = (min(kept_hz) - margin_hz, max(kept_hz) + margin_hz)
        if options.search_hz:
            # Each part of a frame reads its filter's whole length again, and a narrower filter is longer.
            usual_hz = float(np.ptp(replace(options, search_hz=None).shifts_hz))
            more_hz = (
                max(min(usual_hz, _LEAST_BAND * facts.sample_rate_hz) - (band_hz[1] - band_hz[0]), 0) / 2
            )
            band_hz = (band_hz[0] - more_hz, band_hz[1] + more_hz)
        decimation = decimation_for(facts.sample_rate_hz, (band_hz[1] - band_hz[0]) / 2)
        rate_hz = facts.sample_rate_hz / decimation

        # The fastest drift may cross one bin in a frame, and no more.
        drift_hz_s = MAX_DRIFT_PER_S * carrier_hz
        bin_hz = max(SPECULAR_WIDTH * carrier_hz, math.sqrt(drift_hz_s), 1 / LONGEST_FRAME_S)
        fft_size = 4 * smooth_length(max(int(rate_hz / bin_hz) // 4, 1))
        frame_size = fft_size * max(1, int(min(bin_hz / drift_hz_s, LONGEST_FRAME_S) * rate_hz / fft_size))
        return cls(
            carrier_hz,
            (low_hz, high_hz),
            band_hz,
            decimation,
            rate_hz,
            fft_size,
            frame_size,
            divisor(frame_size, rate_hz / narrow_hz),
        )

    @property
    def bin_hz(self) -> float:
        return self.rate_hz / self.fft_size

    @property
    def frame_s(self) -> float:
        return self.frame_size / self.rate_hz

    @property
    def narrow_rate_hz(self) -> float:
        return self.rate_hz / self.narrowing

    @property
    def narrow_frame_size(self) -> int:
        return self.frame_size // self.narrowing

    @property
    def passband_hz(self) -> float:
        """The usable half width of the narrow band around the echo."""
        return NARROW_PASSBAND * self.narrow_rate_hz

    @property
    def fastest_hz_s(self) -> float:
        """The fastest drift that is tracked. Anything faster is an aircraft or a local signal."""
        return TRACKED_DRIFT * MAX_DRIFT_PER_S * self.carrier_hz

    @property
    def limb_hz(self) -> float:
        """The furthest that a limb can be from the echo's middle."""
        return MAX_SPREAD / 2 * self.carrier_hz

    def discriminator(self, width_hz: float) -> FrequencyDiscriminator:
        """Return a discriminator for a signal of this width in the narrow band."""
        return FrequencyDiscriminator(self.narrow_rate_hz, self.bin_hz, self.passband_hz, width_hz)


def received_hz(facts: Facts) -> tuple[float, float]:
    """Return the band that a source covers, from its tuned centre. Real audio covers only its sideband."""
    assert facts.sample_rate_hz is not None
    half_hz = facts.sample_rate_hz / 2
    return (0.0 if facts.sideband == "usb" else -half_hz, 0.0 if facts.sideband == "lsb" else half_hz)


def divisor(number: int, most: float) -> int:
    """The largest divisor of `number` that is no more than `most`, or 1."""
    return next((k for k in range(min(int(most), number), 1, -1) if number % k == 0), 1)
