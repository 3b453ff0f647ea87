"""The phase model (dial movements plus Doppler shift), and short spectra of the samples with it removed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import MAX_SPREAD, Array
from moonfix.model.movements import Movements

from ..dsp.spectrogram import dechirped, periodogram
from ..front_end.periods import Spectra
from ..types import Power, Samples

PADDING = 4  # bins for each independent value, so that linear interpolation is enough
LEAST_REACH_VALUES = 8.0  # each side: enough to show a short FFT's own sidelobes, and noise beyond them
_ROOM = 1.25  # of the band that is wanted, so that the band's abrupt edges are well away

Curve = Callable[[Array], Array]  # seconds -> Doppler shift, in Hz


@dataclass(frozen=True, slots=True, eq=False)
class Hops:
    """Each symbol's start, in order, and how far its tone is above the sync tone."""

    begin_s: Array
    tones_hz: Array
    margin_hz: float  # of band that a symbol needs on each side

    def cycles(self, seconds: Array) -> Array:
        symbol = np.searchsorted(self.begin_s, seconds) - 1
        return np.asarray(self.tones_hz[symbol] * (seconds - self.begin_s[symbol]))


@dataclass(frozen=True, slots=True)
class PhaseModel:
    """A hypothesis for the tone's phase: a pair of dial settings and a Doppler path."""

    movements: Movements
    pair: int
    doppler_hz: Curve
    twin_hz: float = 0.0  # JT4 sends a symbol on this tone or on one so much higher
    hops: Hops | None = None  # where every symbol's tone is known

    def plus(self, correction_hz: Curve) -> PhaseModel:
        def corrected_hz(seconds: Array) -> Array:
            return self.doppler_hz(seconds) + correction_hz(seconds.ravel()).reshape(seconds.shape)

        return replace(self, doppler_hz=corrected_hz)

    def cycles(self, spectra: Spectra, seconds: Array) -> Array:
        """The tone's phase, less that of `tone_hz`, at a row of evenly spaced times for each period."""
        half_s = (seconds[:, -1:] - seconds[:, :1]) / 2
        middle_s = seconds[:, :1] + half_s
        before, now, after = (self.doppler_hz((middle_s + k * half_s)[:, 0])[:, None] for k in (-1, 0, 1))
        x = (seconds - middle_s) / half_s
        doppler = half_s * x * (now + x * ((after - before) / 4 + x * (after - 2 * now + before) / 6))
        return np.asarray(doppler + self.movements.cycles(self.pair, spectra.slot_s[:, None], seconds))

    def samples(self, spectra: Spectra, band_hz: tuple[float, float]) -> tuple[Samples, float]:
        """Return the samples of `band_hz` around the tone, mixed so that it is at 0 Hz, and their rate."""
        band_hz = (
            (band_hz[0] - self.hops.margin_hz, self.hops.tones_hz.max() + self.hops.margin_hz)
            if self.hops
            else band_hz
        )
        coarse_s = spectra.start_s[:, None] + spectra.length_s[:, None] * np.linspace(0, 1, 33)
        moved_hz = np.diff(self.cycles(spectra, coarse_s)) / np.diff(coarse_s)
        low_hz, high_hz = moved_hz.min(axis=1) + band_hz[0], moved_hz.max(axis=1) + band_hz[1]
        center_hz = spectra.tone_hz + (low_hz + high_hz) / 2
        samples, center_hz, rate_hz = spectra.baseband(center_hz, _ROOM * float(np.max(high_hz - low_hz)))
        since_s = np.arange(samples.shape[1]) / rate_hz
        cycles = self.cycles(spectra, spectra.start_s[:, None] + since_s)
        cycles += self.hops.cycles(spectra.start_s[:, None] + since_s) if self.hops else 0.0
        return dechirped(samples, cycles - (center_hz - spectra.tone_hz)[:, None] * since_s), rate_hz


@dataclass(frozen=True, slots=True)
class ShortSpectra:
    """Short spectra around the tone, relative to the noise. `power` is (periods, FFTs in each, bins)."""

    begin_s: Array
    length_s: float
    duty: Array  # the share of each FFT that lies within its period's samples
    power: Power
    bin_hz: float
    zero: int  # the bin at the tone

    @classmethod
    def of(
        cls,
        spectra: Spectra,
        phase_model: PhaseModel,
        begin_s: Array,
        length_s: float,
        band_hz: tuple[float, float],
    ) -> ShortSpectra:
        one = cls._of_one_tone(spectra, phase_model, begin_s, length_s, band_hz)
        if not phase_model.twin_hz:
            return one
        # The mean of both tones' spectra peaks at 0 Hz, and its two equal side peaks pull neither way.
        higher = phase_model.plus(lambda seconds: np.full(len(seconds), phase_model.twin_hz))
        return replace(
            one, power=(one.power + cls._of_one_tone(spectra, higher, begin_s, length_s, band_hz).power) / 2
        )

    @classmethod
    def _of_one_tone(
        cls,
        spectra: Spectra,
        phase_model: PhaseModel,
        begin_s: Array,
        length_s: float,
        band_hz: tuple[float, float],
    ) -> ShortSpectra:
        samples, rate_hz = phase_model.samples(spectra, band_hz)
        size = max(round(length_s * rate_hz), 1)
        at = np.rint((begin_s - spectra.start_s[:, None]) * rate_hz).astype(int)[..., None] + np.arange(size)
        inside = (at >= 0) & (at < np.minimum(spectra.length_s * rate_hz, samples.shape[1])[:, None, None])
        count, bin_hz = inside.sum(axis=-1), rate_hz / (PADDING * size)
        bins = np.arange(round(band_hz[0] / bin_hz), round(band_hz[1] / bin_hz) + 1)
        power = np.empty((*count.shape, len(bins)), np.float32)
        for k, row in enumerate(samples):  # one period at a time, or the padded spectra would fill the memory
            power[k] = periodogram(row[at[k] * inside[k]] * inside[k], PADDING * size, bins)
        power /= np.maximum(count, 1)[..., None]
        power[count == 0] = 1.0
        return cls(begin_s, size / rate_hz, count / size, power, bin_hz, -int(bins[0]))

    @property
    def seconds(self) -> Array:
        return self.begin_s + self.length_s / 2


def reach_hz(carrier_hz: float, length_s: float) -> float:
    """Return how far a short spectrum must extend on each side of the tone to hold any echo."""
    return max(MAX_SPREAD / 2 * carrier_hz, LEAST_REACH_VALUES / length_s)
