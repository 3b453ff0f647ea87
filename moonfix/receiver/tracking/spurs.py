"""A map of the steady lines in the band, learnt while the echo is elsewhere."""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import Array

from ..dsp.averages import median
from ..dsp.jit import kernel
from ..dsp.spectrogram import HANN_LOBE_BINS, LEAST_FLOOR, power_spectrum, skirt_bins
from ..front_end.rate_plan import RatePlan
from ..types import Frame, Power, Samples, Spur

_MEMORY = np.float32(16)  # spectra; by trial
_FLOOR_BINS = 48  # on each side of the bins asked about
_LOG_SIGMA = 0.85  # of the logarithm of noise in one spectrum of two FFTs
_SIGMAS = 5.0  # of a bin's mean, for it to hold a spur; by trial
_MAX_RISE = np.float32(3.0)  # what one spectrum can add, so that a passing aircraft leaves no line
_LIMB_MARGIN = 1.1  # nothing is learnt within this many limbs of the echo
_LEVEL_BINS = 256  # on each side of the echo, for the noise's level
_RELIEF = 0.7  # share of the threshold by which a spur must exceed its surroundings; by trial
NEIGHBOURHOOD_BINS = 192  # on each side: a line that drifts as the Moon can takes as many frames to arrive
_NEWS = 2.6  # a rise in a bin's logarithm that noise gives once in 10⁸ spectra
_LEAST_VALID = 0.5  # share of a frame's samples; by trial


@kernel
def _average_in(new: Power, floor: np.float32, level: Power, counts: Power) -> None:
    for k in range(len(new)):
        rise = new[k] - floor - level[k]
        rise = min(rise, _MAX_RISE) if counts[k] > 0 else rise
        counts[k] = min(counts[k] + np.float32(1), _MEMORY)
        level[k] += rise / counts[k]


class _Levels:
    """A running mean of each bin's log power, which one strong moment hardly moves."""

    def __init__(self, plan: RatePlan) -> None:
        self._plan = plan
        self.level = np.zeros(plan.fft_size, np.float32)
        self.counts = np.zeros(plan.fft_size, np.float32)

    def learn(self, samples: Samples, echo_hz: float) -> Array:
        """Average in a spectrum. Return the frequencies near the echo whose power has risen sharply."""
        plan = self._plan
        power = power_spectrum(samples[: plan.fft_size * 3 // 2], plan.fft_size)
        level = np.log(power + np.float32(LEAST_FLOOR * power.max() + 1e-37))
        near = self.bins(echo_hz, _LIMB_MARGIN * plan.limb_hz + HANN_LOBE_BINS * plan.bin_hz) % plan.fft_size
        floor = median(level.take(self.bins(echo_hz, _LEVEL_BINS * plan.bin_hz), mode="wrap"))
        around = self.bins(echo_hz, min(NEIGHBOURHOOD_BINS, plan.fft_size // 2) * plan.bin_hz)
        at = around % plan.fft_size
        new_hz = around[level[at] - floor - np.maximum(self.level[at], 0) > _NEWS] * plan.bin_hz
        kept = self.level[near], self.counts[near]
        _average_in(level, np.float32(floor), self.level, self.counts)
        self.level[near], self.counts[near] = kept
        return np.asarray(new_hz[np.abs(new_hz - echo_hz) > plan.passband_hz])

    def bins(self, center_hz: float, reach_hz: float) -> np.typing.NDArray[np.int64]:
        bin_hz = self._plan.bin_hz
        return np.arange(round((center_hz - reach_hz) / bin_hz), round((center_hz + reach_hz) / bin_hz) + 1)

    def spurs_hz(self, center_hz: float, reach_hz: float) -> list[tuple[float, float, float]]:
        bin_hz = self._plan.bin_hz
        bins = self.bins(center_hz, reach_hz + _FLOOR_BINS * bin_hz)
        level, counts = self.level.take(bins, mode="wrap"), self.counts.take(bins, mode="wrap")
        if not counts.any():
            return []
        # The echo's own skirts leave a smooth trail, so a line must also stand above its surroundings.
        sigma = (
            _LOG_SIGMA
            * math.sqrt(1 + (self._plan.frame_size == self._plan.fft_size))
            / np.sqrt(np.maximum(counts, 1))
        )
        lit = (level > _SIGMAS * sigma) & (counts > 2)
        if not lit.any():
            return []
        around = np.lib.stride_tricks.sliding_window_view(np.pad(level, 12, mode="edge"), 25)
        floor = np.maximum(np.median(around[:, :13], axis=1), np.median(around[:, 12:], axis=1))
        lit &= level - floor > _RELIEF * _SIGMAS * sigma
        edges = np.flatnonzero(np.diff(lit, prepend=False, append=False)).reshape(-1, 2)
        return [
            (
                float(bins[a] - 0.5) * bin_hz,
                float(bins[b - 1] + 0.5) * bin_hz,
                skirt_bins(math.exp(level[a:b].max())) / 2 * bin_hz,
            )
            for a, b in edges.tolist()
        ]


class SpurMap:
    """Two maps of spurs: those fixed to the carrier, and the receiver's own, fixed to the tuned centre."""

    def __init__(self, plan: RatePlan, guard_hz: float, spurs_hz: tuple[float, ...]) -> None:
        self._plan = plan
        self._mixed, self._unmixed = _Levels(plan), _Levels(plan)
        self._known_hz = [(hz - plan.bin_hz / 2, hz + plan.bin_hz / 2) for hz in spurs_hz]
        self._known_hz += [(-guard_hz, guard_hz)] if guard_hz else []

    def learn(self, frame: Frame, echo_hz: float) -> Array:
        """Update both maps. Return the frequencies near the echo at which a new signal appeared."""
        if frame.valid.mean() <= _LEAST_VALID:
            return np.zeros(0)
        if frame.unmixed is not None:
            self._unmixed.learn(frame.unmixed, echo_hz + frame.carrier_hz)
        return self._mixed.learn(frame.samples, echo_hz)

    def near(self, time_s: float, echo_hz: float, carrier_at_hz: float) -> list[Spur]:
        reach_hz = 2 * self._plan.passband_hz
        mixed = self._mixed.spurs_hz(echo_hz, reach_hz)
        mixed += [
            (low, high, 0.0) for low, high in self._known_hz if low - reach_hz < echo_hz < high + reach_hz
        ]
        unmixed = self._unmixed.spurs_hz(echo_hz + carrier_at_hz, reach_hz)
        return [Spur(time_s, *each, False) for each in mixed] + [
            Spur(time_s, *each, True) for each in unmixed
        ]
