"""The likeliest frequency of a fading echo of known shape, interval by interval.

Whittle's likelihood weights the power at each frequency by −S′/S², where S is the spectrum. That is two
filters, one on each falling slope, whose powers are equal when the echo is centred. Filtering the whole
segment and then cutting it up loses nothing to windows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from moonfix.model import Array

from .segment import ResampledSegment

_LEAST_WEIGHT = 0.5  # samples: an interval with less is empty
_LEAST_STRENGTH = 0.01  # of the mean; it keeps the gain from vanishing


@dataclass(frozen=True, slots=True)
class Intervals:
    """A segment cut into intervals of equal duration."""

    starts: np.typing.NDArray[np.intp]
    length_s: float
    weight: Array
    cycles: Array  # of the limb's Doppler shift, while the echo was present
    times_s: Array  # the mean time at which the echo was present
    limb_hz: Array

    @classmethod
    def of(cls, segment: ResampledSegment, count: int) -> Intervals:
        first_s, last_s = segment.times_s[[0, -1]]
        starts = np.unique(np.searchsorted(segment.times_s, np.linspace(first_s, last_s, count + 1)[:-1]))
        gate2 = segment.gate**2 + 1e-12
        weight = np.add.reduceat(gate2, starts)
        cycles = weight**2 / np.add.reduceat(gate2**2, starts) * segment.step * (weight > _LEAST_WEIGHT)
        times_s, limb_hz = (
            np.add.reduceat(gate2 * each, starts) / weight for each in (segment.times_s, segment.limb_hz)
        )
        return cls(
            starts, float(last_s - first_s) / count, weight, np.maximum(cycles, 1e-6), times_s, limb_hz
        )

    def mean(self, power: Array) -> Array:
        return np.asarray(np.add.reduceat(power, self.starts) / self.weight)


@dataclass(frozen=True, slots=True)
class Offsets:
    """The echo's offset from the model in each interval, in units of the limb's Doppler shift."""

    x: Array
    sigma: Array
    strength: Array  # over the segment's mean


def information(x: Array, model: Array, use: Array) -> float:
    """Return the Fisher information about the centre frequency, per cycle of the limb's Doppler shift."""
    return float(np.sum(use * np.gradient(np.log(model), x) ** 2) * (x[1] - x[0]))


def discriminate(
    segment: ResampledSegment,
    intervals: Intervals,
    model: Array,
    use: Array,
    noise: float,
    strength: Array | None = None,
    added_floor: float = 0.0,
) -> Offsets:
    """Measure the echo's offset from `model` in each interval. `use` weights the frequencies.

    `strength` is the echo's in each interval; left out, it is measured through the same filters.
    `added_floor` is a floor that is in the model and not in the samples.
    """
    spectrum = segment.periodogram
    step = spectrum.x[1] - spectrum.x[0]
    slope = np.gradient(model, step)
    weights = -use * slope / model**2
    echo = np.maximum(model - added_floor - noise, 0.0)
    above, below = (intervals.mean(segment.power(np.maximum(sign * weights, 0.0))) for sign in (1, -1))
    floor = np.clip(model - added_floor, 0.0, noise)
    gain = float(-(weights @ slope) * step)
    # The model only approximates the echo, so the gain is taken from the data. At the limbs that is
    # noisy, and a path fitted to the same noise inflates it, so there the data may only lower the gain.
    gain = float(
        np.clip(
            np.gradient(weights, step) @ spectrum.density * step,
            gain / 2,
            gain * (2 if strength is None else 1),
        )
    )
    if strength is None:
        expected = max(float(np.abs(weights) @ echo * step), 1e-30)  # its square must not vanish
        measured = (above + below - np.abs(weights) @ floor * step) / expected
        strength = _shrunk(
            measured, (weights**2 @ floor**2) * step / intervals.cycles / expected**2, intervals.weight
        )
    squares = weights**2 * step
    variance = (
        strength**2 * (squares @ echo**2) + 2 * strength * (squares @ (echo * floor)) + squares @ floor**2
    )
    # The two filters need not balance on the model itself, where the limbs are unlike.
    balance = (strength * (weights @ echo) + weights @ floor) * step
    gains = max(gain, 1e-12) * strength
    return Offsets((above - below - balance) / gains, np.sqrt(variance / intervals.cycles) / gains, strength)


def _shrunk(strength: Array, noise_variance: Array, weight: Array) -> Array:
    """Shrink the strengths towards 1, by the share of their scatter that noise explains."""
    true_variance = max(float(np.average((strength - 1) ** 2 - 2 * noise_variance, weights=weight)), 0.0)
    return np.asarray(
        np.maximum(
            1 + (strength - 1) * true_variance / (true_variance + noise_variance + 1e-12), _LEAST_STRENGTH
        )
    )
