"""The frequency and drift of a line, by maximum likelihood: the chirp that gathers the most power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len

from moonfix.model import Array, Mask

from ..dsp.spectrogram import LEAST_FLOOR, dechirped, periodogram
from ..types import Samples

POINTS = 256  # a stretch is averaged down to so many, so a line is sought 128 bins to each side
DRIFT_STEP = 2.0  # over the length squared; halfway between two steps costs 0.25 dB
_DRIFT_STEPS = 10  # each way: enough for the doubt left by a stretch a quarter as long
_NEWTON_STEPS = 4
_NOISE_BINS = 256  # each side of a line


@dataclass(frozen=True, slots=True)
class Chirp:
    """A line at one moment. `snr` is its energy over the noise density, in the stretch that showed it."""

    time_s: float
    hz: float
    drift_hz_s: float
    power: float = 0.0
    snr: float = 0.0

    def at(self, time_s: float) -> Chirp:
        return replace(self, time_s=time_s, hz=self.hz + self.drift_hz_s * (time_s - self.time_s))

    def cycles(self, times_s: Array) -> Array:
        later_s = times_s - self.time_s
        return later_s * (self.hz + self.drift_hz_s * later_s / 2)


def strongest(
    samples: Samples, times_s: Array, drifts_hz_s: Array, bands_hz: Sequence[tuple[float, float]]
) -> Chirp:
    """The highest peak in those bands under any of these drifts, to half a bin."""
    size, middle_s = next_fast_len(2 * len(samples)), float(times_s.mean())
    bin_hz = 1 / (float(times_s[1] - times_s[0]) * size)
    bins = np.concatenate(
        [np.arange(math.ceil(low / bin_hz), high / bin_hz, dtype=np.intp) for low, high in bands_hz]
    )
    best = Chirp(middle_s, 0.0, 0.0)
    for drift_hz_s in drifts_hz_s.tolist() if len(bins) else ():
        power = periodogram(dechirped(samples, Chirp(middle_s, 0.0, drift_hz_s).cycles(times_s)), size, bins)
        k = int(power.argmax())
        if (peak := float(power[k])) > best.power * len(samples) ** 2:
            noise = float(np.median(power[max(k - 2 * _NOISE_BINS, 0) : k + 2 * _NOISE_BINS])) / math.log(2)
            snr = peak / max(noise, LEAST_FLOOR * peak)
            best = Chirp(middle_s, bins[k] * bin_hz, drift_hz_s, peak / len(samples) ** 2, snr)
    return best


def fitted(samples: Samples, valid: Mask, times_s: Array, near: Chirp) -> tuple[Chirp, float, float]:
    """The line near a guess, at the middle of the valid samples, with the bounds on its shift and drift."""
    step = max(len(samples) // POINTS, 1)
    count = len(samples) // step

    def averaged(values: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(values[: count * step].reshape(count, step).mean(axis=1))

    weights = averaged(valid)
    at_s = averaged(times_s * valid) / np.maximum(weights, 1e-9)
    near, length_s = (
        near.at(float(weights @ at_s / weights.sum())),
        len(samples) * float(times_s[1] - times_s[0]),
    )
    points = averaged(dechirped(samples, near.cycles(times_s)))
    drifts = np.arange(-_DRIFT_STEPS, _DRIFT_STEPS + 1) * DRIFT_STEP / length_s**2
    grid_s = averaged(times_s) - near.time_s
    power = periodogram(points * np.exp(-1j * np.pi * drifts[:, None] * grid_s**2), 4 * count)
    row, column = np.unravel_index(power.argmax(), power.shape)
    offset_hz = (column - 2 * count) / (4 * count * float(grid_s[1] - grid_s[0]))
    near = replace(near, hz=near.hz + offset_hz, drift_hz_s=near.drift_hz_s + drifts[row])

    # Newton's method on the phase, the shift and the drift. Their information matrix gives the bounds.
    points, later_s = averaged(dechirped(samples, near.cycles(times_s)).astype(complex)), at_s - near.time_s
    design = math.tau * np.column_stack([np.ones(count), later_s, later_s**2 / 2])
    inverse, change = np.linalg.pinv(design.T @ (design * weights[:, None])), np.zeros(3)
    for _ in range(_NEWTON_STEPS):
        turned = points * np.exp(-1j * design @ change)
        gain = turned.sum() / weights.sum()
        change += inverse @ design.T @ (turned * gain.conjugate()).imag / max(abs(gain) ** 2, 1e-60)
    turned = points * np.exp(-1j * design @ change)
    gain = turned.sum() / weights.sum()
    # The median of what is left ignores other lines nearby.
    left = np.median(periodogram((turned - gain * weights) * np.hanning(count), count))
    noise = float(left / math.log(2) / (weights @ np.hanning(count) ** 2))
    snr = min(abs(gain) ** 2 * weights.sum() / max(noise, 1e-60), 1 / LEAST_FLOOR)
    sigmas = np.sqrt(np.diag(inverse) * weights.sum() / (2 * max(snr, 1.0)))
    found = Chirp(
        near.time_s,
        float(near.hz + change[1]),
        float(near.drift_hz_s + change[2]),
        float(abs(gain) ** 2),
        float(snr),
    )
    return found, float(sigmas[1]), float(sigmas[2])
