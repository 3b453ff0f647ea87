"""A second signal so near the echo that the search takes the two for one."""

from __future__ import annotations

import math

import numpy as np

from ..types import EchoSpectrum, Samples

_SIGMAS = 6.0  # by which it must stand above both the dip between them and the echo's other side
_LEAST_SHARE = 0.1  # of the echo's peak: a weaker one neither pulls the echo nor passes for it
_DIP, _OTHER_SIDE = 0.75, 0.35  # of its height. Terrain makes a shoulder, and keying makes a pair.
_BINS, _PARTS, _LASTING = 40, 8, 0.25  # on each side; of the time; and the quantile over those parts
_TOOTH, _PLAIN_TOOTH = 0.5, 1.0  # of the highest; and the least height of that one, over the noise
_FEWEST_TEETH, _EVEN = 3, 0.3  # and how nearly their spacings agree
COMB = (
    "The signal is a comb with teeth {:.3g} Hz apart, as short pulses make, and nothing shows which is the "
    "carrier; send a steady carrier, or pulses of a second or more."
)
NEIGHBOUR = (
    "A second signal lies {:+.0f} Hz from the strongest, and either may be the sender, so the "
    "ellipse allows for both; choose with --search."
)


def neighbour_sigma_hz(apart_hz: float) -> float:
    """The RMS error, with an even chance that the other one is the sender."""
    return abs(apart_hz) / math.sqrt(2)


def lasting_spectrum(steered: Samples, rate_hz: float, noise: float, reach_hz: float) -> EchoSpectrum | None:
    """What stays beside the echo all the time. A birdie drifts past, and shows in only some of the parts."""
    size = round(rate_hz * _BINS / reach_hz)
    count = len(steered) // (size * _PARTS)
    if not count:
        return None
    blocks = steered[: _PARTS * count * size].reshape(_PARTS, count, size) * np.hanning(size)
    power = np.fft.fftshift(np.square(np.abs(np.fft.fft(blocks))).mean(axis=1), axes=1)
    lasting = np.quantile(power, _LASTING, axis=0) / (noise * rate_hz * np.square(np.hanning(size)).sum())
    x_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz))
    inside = np.abs(x_hz) < reach_hz
    return EchoSpectrum(x_hz[inside], 10 * np.log10(lasting[inside] + 1e-9), None, len(steered) / rate_hz)


def comb_hz(spectrum: EchoSpectrum) -> float | None:
    """The spacing, if the spectrum is a row of like peaks, as that of short pulses is."""
    x_hz, excess = spectrum.frequencies_hz, 10 ** (spectrum.over_noise_db / 10) - 1
    high = np.pad(excess > _TOOTH * excess.max(), 1)
    edges = np.flatnonzero(np.diff(high)).reshape(-1, 2)
    peaks_hz = np.array([x_hz[first + excess[first:end].argmax()] for first, end in edges.tolist()])
    if len(peaks_hz) < _FEWEST_TEETH or excess.max() < _PLAIN_TOOTH:
        return None
    apart_hz = np.diff(peaks_hz)
    even = np.ptp(apart_hz) < max(_EVEN * apart_hz.mean(), 1.5 * (x_hz[1] - x_hz[0]))
    return float(apart_hz.mean()) if even else None


def neighbour_hz(spectrum: EchoSpectrum, width_hz: float, duty: float = 1.0) -> float | None:
    """How far from the echo a second peak lies. `duty` is the share of the time in which the tone is on."""
    x_hz, power = spectrum.frequencies_hz, 10 ** (spectrum.over_noise_db / 10)
    bin_hz = float(x_hz[1] - x_hz[0])
    half = min(round(width_hz / bin_hz / 2), (len(power) - 1) // 2)
    excess = np.convolve(np.pad(power, half, "edge"), np.ones(2 * half + 1) / (2 * half + 1), "valid") - 1
    sigma = (excess + 1) / math.sqrt(spectrum.duration_s * duty * (2 * half + 1) * bin_hz)
    middle = int(excess.argmax())  # the path may run between the two
    x_hz = x_hz - x_hz[middle]
    dip = np.concatenate(
        [np.minimum.accumulate(excess[middle::-1])[:0:-1], np.minimum.accumulate(excess[middle:])]
    )
    other = np.interp(-x_hz, x_hz, excess)
    apart = (dip < _DIP * excess) & (other < _OTHER_SIDE * excess) & (excess > _LEAST_SHARE * excess[middle])
    found = apart & (excess - np.maximum(dip, other) > _SIGMAS * sigma)
    return float(x_hz[np.where(found, excess, -np.inf).argmax()]) if found.any() else None
