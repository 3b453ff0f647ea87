"""Periods kept as their spectra, from which any narrow band can be had again at little cost."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, ifft, next_fast_len, rfft

from moonfix.model import Array
from moonfix.model.echo_mode import EchoHeader
from moonfix.model.movements import Movements

from ..dsp.spectrogram import dechirped
from ..types import Samples

IMPULSE_SIGMAS = 7.0  # noise passes this once in 4e11 samples

PASSBAND_HZ = (300.0, 2700.0)  # what any transceiver's SSB filter passes


@dataclass(frozen=True, slots=True)
class Period:
    """What was heard of one transmission. Frequencies are the receiver's own: audio, for a sound file."""

    slot_s: float  # when the sender's period began
    start_s: float  # of the first sample
    samples: NDArray[Any]  # real for sound; otherwise complex, and known only modulo the rate
    rate_hz: float
    tone_hz: float  # where the tone would be with no Doppler shift and no dial moved
    header: EchoHeader | None = None


@dataclass(frozen=True, slots=True)
class Spectra:
    """One row for each period. After `whitened`, noise has a mean power of 1 in every bin."""

    slot_s: Array
    start_s: Array
    length_s: Array
    tone_hz: Array
    low_hz: float
    bin_hz: float
    values: Samples
    quantum: int = 100  # a baseband has a multiple of so many samples, so that a symbol has a whole number

    @classmethod
    def of(
        cls, periods: Sequence[Period], transform_s: float, band_hz: tuple[float, float], quantum: int = 100
    ) -> Spectra:
        size = round(transform_s * periods[0].rate_hz)
        bin_hz = periods[0].rate_hz / size
        bins = np.arange(math.ceil(band_hz[0] / bin_hz), math.floor(band_hz[1] / bin_hz))
        values = np.empty((len(periods), len(bins)), np.complex64)
        for row, period in zip(values, periods, strict=True):
            samples = _blanked(period.samples[:size])
            transform = fft if np.iscomplexobj(samples) else rfft
            row[:] = transform(samples, size).take(bins, mode="wrap") / math.sqrt(len(samples))
        columns = [(p.slot_s, p.start_s, min(len(p.samples), size) / p.rate_hz, p.tone_hz) for p in periods]
        slot_s, start_s, length_s, tone_hz = np.array(columns).T
        return cls(slot_s, start_s, length_s, tone_hz, float(bins[0] * bin_hz), bin_hz, values, quantum)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: NDArray[Any] | slice) -> Spectra:
        names = ("slot_s", "start_s", "length_s", "tone_hz", "values")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @property
    def frequencies_hz(self) -> Array:
        return self.low_hz + self.bin_hz * np.arange(self.values.shape[1])

    def within(self, low_hz: float, high_hz: float) -> Spectra:
        first, end = (max(round((hz - self.low_hz) / self.bin_hz), 0) for hz in (low_hz, high_hz))
        return replace(self, low_hz=self.low_hz + first * self.bin_hz, values=self.values[:, first:end])

    def mirrored(self) -> Spectra:
        """The negative frequencies of a sound, among which a lower sideband runs the right way."""
        low_hz, values = -float(self.frequencies_hz[-1]), self.values[:, ::-1].conj()
        return replace(self, tone_hz=-self.tone_hz, low_hz=low_hz, values=values)

    def whitened(self, at_hz: Array, noise: Array, levels: Array | None = None) -> Spectra:
        """`noise` is the power at those frequencies, and `levels` each period's own share of it."""
        gain = np.interp(self.frequencies_hz, at_hz, noise).astype(np.float32) ** -0.5
        values = self.values * gain
        if levels is not None:
            values *= levels[:, None].astype(np.float32) ** -0.5
        return replace(self, values=values)

    def baseband(self, center_hz: Array, width_hz: float) -> tuple[Samples, Array, float]:
        """At least that width about each centre: the samples, the exact centres, and the rate.

        Noise has unit power in each sample that was heard.
        """
        count = self.quantum * 4 * next_fast_len(math.ceil(width_hz / self.bin_hz / self.quantum / 4))
        centers = np.rint((center_hz - self.low_hz) / self.bin_hz).astype(int)
        bands = np.zeros((len(self), count), np.complex64)
        for band, row, first in zip(bands, self.values, (centers - count // 2).tolist(), strict=True):
            begin, end = max(first, 0), min(first + count, len(row))
            if end > begin:
                band[begin - first : end - first] = row[begin:end]
        samples = ifft(np.fft.ifftshift(bands, axes=1), norm="ortho", overwrite_x=True)
        samples *= np.sqrt(self.length_s * self.bin_hz).astype(np.float32)[:, None]
        return samples, self.low_hz + centers * self.bin_hz, count * self.bin_hz


def _blanked(samples: NDArray[Any]) -> NDArray[Any]:
    size = np.abs(samples)
    loud = size > IMPULSE_SIGMAS * math.sqrt(float(size @ size) / len(size))
    return np.where(loud, 0, samples) if loud.any() else samples


@dataclass(frozen=True, slots=True)
class Piece:
    """The tone is on throughout. Frequency is Doppler shift, modulo the rate; there is sound in `band_hz`."""

    samples: Samples
    rate_hz: float
    start_s: float
    band_hz: tuple[float, float]


def pieces(
    period: Period, movements: Movements, pair: int, begin_s: Array, length_s: float
) -> Iterator[Piece]:
    """One for each stretch that the period holds, where `begin_s` counts from the period's slot."""
    spectra = Spectra.of([period], len(period.samples) / period.rate_hz, PASSBAND_HZ)
    samples, center_hz, rate_hz = spectra.baseband(np.mean([PASSBAND_HZ], axis=1), float(np.ptp(PASSBAND_HZ)))
    since_s = np.arange(samples.shape[1]) / rate_hz
    moved = movements.cycles(pair, spectra.slot_s, period.start_s + since_s)
    undialled = dechirped(samples[0], moved - (center_hz - period.tone_hz) * since_s)
    for at_s in (period.slot_s + begin_s - period.start_s).tolist():
        first, end = max(round(at_s * rate_hz), 0), min(round((at_s + length_s) * rate_hz), len(since_s))
        if end - first > length_s * rate_hz / 2:
            zero_hz = period.tone_hz + float(moved[end - 1] - moved[first]) * rate_hz / (end - 1 - first)
            band_hz = (PASSBAND_HZ[0] - zero_hz, PASSBAND_HZ[1] - zero_hz)
            part = undialled[first:end]
            if movements.pairs[pair].lower:
                part, band_hz = part.conj(), (-band_hz[1], -band_hz[0])
            yield Piece(part, rate_hz, period.start_s + first / rate_hz, band_hz)
