"""A frequency discriminator: a fading echo's offset from its predicted path, in one interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array, Mask

from ..types import Samples
from .cfar import mean_over_median, normal_sigmas
from .spectrogram import LEAST_FLOOR, power_spectrum

MIN_WIDTH_HZ = 0.5  # keying splits an echo into a comb, and a narrower weight could settle on one tooth
_PADDING = 2  # of the FFT
_HANN_STATISTICAL_BINS = 2.08  # (∫W²)² / ∫W⁴ for Hann's window
_PROBES = 12  # widths tried, in equal ratios
_MAX_SPOILT = 0.7  # share of the band; the rest must give the noise
_RAMP_LOSS = 1.25  # in taper lengths: each of the two tapers keeps 3/8 of the power
_OVERLAP_LOSS = 1.06  # 1 + 2 × (1/6)², for half-overlapping Hann windows
_HOLDS_PEAK = 1.35  # doubling a probe adds less than this once it holds the peak; by trial
_FWHM_SIGMAS = 2.355  # √(8 ln 2)


@dataclass(frozen=True, slots=True)
class FrequencyError:
    """The discriminator's result for one interval."""

    offset_hz: float
    sigmas: float  # how far the peak stands above the noise
    peak_density: float  # above the noise
    density: Array  # per hertz, at the discriminator's frequencies


class FrequencyDiscriminator:
    """Finds an echo's frequency by sliding a Gaussian weight over an interval's power spectrum."""

    def __init__(self, rate_hz: float, bin_hz: float, passband_hz: float, width_hz: float) -> None:
        self._rate_hz = rate_hz
        self._fft_size = max(round(self._rate_hz / bin_hz) // 2 * 2, 4)
        self.step_hz = self._rate_hz / self._fft_size / _PADDING
        reach = int(passband_hz / self.step_hz)
        self._bins = np.arange(-reach, reach + 1)
        self.frequencies_hz = self._bins * self.step_hz
        self.width_hz = min(max(width_hz, MIN_WIDTH_HZ), passband_hz / 4)
        bell = np.exp(-0.5 * ((self.frequencies_hz[:, None] - self.frequencies_hz) / self.width_hz) ** 2)
        self._bells = bell / bell.sum(axis=1, keepdims=True)
        self._bell_hz = math.hypot(
            2 * math.sqrt(math.pi) * self.width_hz, _HANN_STATISTICAL_BINS * self._rate_hz / self._fft_size
        )
        self._probe_sigmas_hz = np.geomspace(self.step_hz, self.frequencies_hz[-1] / 2, _PROBES)
        pairs_hz = self._probe_sigmas_hz[:, None, None] * [[1], [2]]
        self._probes = np.exp(-0.5 * (self.frequencies_hz / pairs_hz) ** 2)

    def measure(
        self, steered: Samples, valid_share: float, gate_hz: float, spoilt: Mask, near_spur: bool
    ) -> FrequencyError | None:
        """Return the best peak within `gate_hz` of the prediction. `spoilt` marks the bins of spurs."""
        fft_size = min(self._fft_size, len(steered) // 2 * 2)
        if fft_size != self._fft_size or spoilt.mean() > _MAX_SPOILT:
            return None
        # Zeros at the ends let every sample count alike under the overlapping windows.
        before = fft_size // 2
        padded = np.zeros(before * (-(-len(steered) // before) + 2), np.complex64)
        padded[before : before + len(steered)] = steered
        # Tapered ends keep a strong echo from leaking into the noise beside it, or a spur into the echo.
        soft = min(fft_size, len(steered) // 2) if near_spur else max(fft_size // 8, 1)
        ramp = np.sin(np.pi / 2 * (np.arange(soft) + 0.5) / soft) ** 2
        padded[before : before + len(ramp)] *= ramp
        padded[before + len(steered) - len(ramp) : before + len(steered)] *= ramp[::-1]
        ffts = len(padded) // before - 1
        spectrum = power_spectrum(padded, fft_size, _PADDING).take(self._bins, mode="wrap").astype(np.float64)
        duration_s = (len(steered) - _RAMP_LOSS * len(ramp)) * valid_share / self._rate_hz
        density = spectrum * ffts * before / (duration_s * self._rate_hz**2)

        ranked = np.sort(density[~spoilt])
        values = max(duration_s * self._rate_hz / before / _OVERLAP_LOSS, 1.0)
        median = float(ranked[len(ranked) // 2])
        floor = max(median * mean_over_median(values), LEAST_FLOOR * float(ranked[-1]), 1e-300)
        density[spoilt] = floor
        level = self._bells @ density
        inside = np.flatnonzero(np.abs(self.frequencies_hz[1:-1]) <= max(gate_hz, 2 * self.step_hz)) + 1
        k = int(inside[level[inside].argmax()])
        below, at, above = level[k - 1 : k + 2]
        if not at >= max(below, above) or at == below == above:
            return None  # no peak: the level only rises towards something outside the gate
        offset_hz = self.frequencies_hz[k] + self.step_hz * (above - below) / (2 * (2 * at - above - below))
        sigmas = float(normal_sigmas(at / floor, duration_s * self._bell_hz))
        return FrequencyError(float(offset_hz), sigmas, float(at - floor), density)

    def half_power_width_hz(self, excess: Array) -> float:
        """Estimate the width of a peak near zero from its area, which is less noisy than its outline."""
        areas = (self._probes @ excess).tolist()
        for sigma_hz, (narrow, wide) in zip(self._probe_sigmas_hz.tolist(), areas, strict=True):
            if 0 < wide < _HOLDS_PEAK * narrow:
                # For a Gaussian peak of sigma s, the two sums stand as 2 √((s² + σ²) / (s² + 4σ²)).
                ratio2 = max(wide / narrow, 1.0) ** 2
                return float(_FWHM_SIGMAS * sigma_hz * math.sqrt(4 * (ratio2 - 1) / (4 - ratio2)))
        return float(self.frequencies_hz[-1])
