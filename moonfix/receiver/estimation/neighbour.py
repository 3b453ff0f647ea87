"""A second signal so near the echo that the search takes the two for one."""

from __future__ import annotations

import math

import numpy as np

from ..types import EchoSpectrum, Samples

_SIGMAS = 6.0  # by which it must stand above both the dip between them and the echo's other side
_LEAST_SHARE = 0.1  # of the echo's peak: a weaker one neither pulls the echo nor passes for it
_DIP, _OTHER_SIDE = 0.75, 0.35  # of its height. Terrain makes a shoulder, and keying makes a pair.
_BINS, _PARTS, _LASTING = 40, 8, 0.25  # on each side; of the time; and the quantile over those parts
_NOISE_QUANTILE = 0.15  # of the band
NEIGHBOUR = (
    "A second signal lies {:+.0f} Hz from the strongest, and either may be the sender, so the "
    "ellipse allows for both; choose with --search."
)


def neighbour_sigma_hz(apart_hz: float) -> float:
    """The RMS error, with an even chance that the other one is the sender."""
    return abs(apart_hz) / math.sqrt(2)


def lasting_spectrum(steered: Samples, rate_hz: float, reach_hz: float) -> EchoSpectrum | None:
    """What stays beside the echo all the time. A birdie drifts past, and shows in only some of the parts."""
    size = round(rate_hz * _BINS / reach_hz)
    count = len(steered) // (size * _PARTS)
    if not count:
        return None
    blocks = steered[: _PARTS * count * size].reshape(_PARTS, count, size) * np.hanning(size)
    power = np.fft.fftshift(np.square(np.abs(np.fft.fft(blocks))).mean(axis=1), axes=1)
    x_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz))
    inside = np.abs(x_hz) < reach_hz
    lasting = np.quantile(power[:, inside], _LASTING, axis=0) + 1e-30
    over_noise_db = 10 * np.log10(lasting / np.quantile(lasting, _NOISE_QUANTILE))
    return EchoSpectrum(x_hz[inside], over_noise_db, None, len(steered) / rate_hz)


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
