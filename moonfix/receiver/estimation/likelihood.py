"""The likelihood of each frequency in each short spectrum, for an echo shape fitted to the same spectra.

This is Whittle's likelihood: the power at each frequency counts by 1/noise − 1/(noise + echo). The shape is
symmetric, so a shape that is wrong costs precision and brings no bias.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from moonfix.model import Array
from moonfix.model.line_shape import SPECULAR_WIDTH, bell, disc

from .phase_model import PADDING, ShortSpectra
from .shape import BELL_RATIO, ROUNDS, fewest_bells, ladder, mix

# An FFT's sidelobes are not independent values, so the skirts of a strong echo may be buried under a floor
# of one of these shares of its peak. The data show which does best; with few FFTs, the first is used.
FLOOR_SHARES = (1 / 6, 1.0, 1 / 40, 1 / 250)
FEWEST_TO_CHOOSE = 20
STEP_SHARE = 0.15  # of the half width: the step over which slopes are taken
DISC_RATIO = 1.04  # between the widths of the discs that are tried, one at a time
LEAST_DISC_VALUES = 2.0  # of the FFT's resolution: a narrower disc looks like a Gaussian
DISC_DEVIANCE = 9.0  # a disc, which has a width to choose, must gain this much
ENOUGH_SPECTRA = 30.0  # FFTs needed to show the peak, roughly: one period of Q65 has 22
_CELLS = 90


@dataclass(frozen=True, slots=True)
class Shape:
    """The echo's mean spectrum and noise level on the FFT's bins, and the weights that best detect it."""

    echo: Array
    noise: float
    weights: Array
    half_width_hz: float
    step: int  # in bins

    @classmethod
    def fit(cls, ffts: ShortSpectra, share: Array, carrier_hz: float) -> Shape:
        """Fit the shape to the mean of the short spectra, each weighted by its `share`."""
        power, share = ffts.power.reshape(share.size, -1), share.ravel()
        x_hz = (np.arange(power.shape[1]) - ffts.zero) * ffts.bin_hz
        mean = share @ power / share.sum()
        echo, noise = fit_echo(x_hz, mean, float(share.sum()), ffts.length_s)
        half_width_hz = float(x_hz[ffts.zero :][np.argmax(echo[ffts.zero :] <= echo.max() / 2)])
        step = max(round(STEP_SHARE * half_width_hz / ffts.bin_hz), 1)
        expected = echo + unseen_peak(x_hz, float(share.sum()), ffts.length_s, carrier_hz) * echo.max()

        def with_floor(added_floor: float) -> Shape:
            floor = max(noise, added_floor * float(echo.max()))
            return cls(echo, noise, (1 / floor - 1 / (floor + expected)) / PADDING, half_width_hz, step)

        def sharpness(shape: Shape) -> float:
            slopes = shape.slope_weights
            return float((np.gradient(slopes) @ expected) ** 2 / (share @ (power @ slopes) ** 2 + 1e-300))

        tried = FLOOR_SHARES if share.sum() >= FEWEST_TO_CHOOSE else FLOOR_SHARES[:1]
        return max(map(with_floor, tried), key=sharpness)

    @property
    def slope_weights(self) -> Array:
        """The weights that give the log-likelihood's rise from one step below the tone to one step above."""
        padded = np.pad(self.weights, self.step)
        return padded[: -2 * self.step] - padded[2 * self.step :]

    def table(self, power: Array) -> Array:
        """Return the log-likelihood, up to a constant, that the tone is at each bin of `power`."""
        bins, half = power.shape[-1], len(self.weights) // 2
        size = next_fast_len(bins + half, real=True)
        response = rfft(np.roll(np.pad(self.weights, (0, size - len(self.weights))), -half)).real
        spread = rfft(power - np.float32(self.noise), size) * response.astype(np.float32)
        return np.asarray(irfft(spread, size)[..., :bins])

    def strength(self, power: Array) -> tuple[Array, float]:
        """Return the echo's strength in each FFT relative to the mean, and its sigma from noise alone."""
        matched = self.echo / (self.echo @ self.echo)
        return (power - self.noise) @ matched, self.noise * variance(matched) ** 0.5

    def slope_variance(self, strength: Array) -> Array:
        """Return the variance of one FFT's likelihood slope at each strength, in arbitrary units."""
        squares = self.slope_weights**2
        terms = [squares @ (self.echo**k * self.noise ** (2 - k)) for k in range(3)]
        return np.asarray(terms[0] + strength * (2 * terms[1] + strength * terms[2]))


def variance(weights: Array) -> float:
    """Return the variance of a weighted sum of unit-noise bins, which zero padding has correlated."""
    alike = np.sinc(np.arange(-4 * PADDING, 4 * PADDING + 1) / PADDING) ** 2
    return float(np.pad(weights, 4 * PADDING) @ np.convolve(weights, alike))


def slope_and_gain(near: Array, step_hz: float) -> tuple[Array, Array]:
    """Return the slope and gain (−curvature) of log-likelihoods at −2 to +2 steps. Offset = slope / gain."""
    slope = (near[..., 3] - near[..., 1]) / (2 * step_hz)
    return slope, (2 * near[..., 2] - near[..., 0] - near[..., 4]) / (2 * step_hz) ** 2


def read(table: Array, at: Array) -> Array:
    """Interpolate each table row at fractional bins, by a parabola; 0 outside. `at` is (trials, rows)."""
    nearest = np.clip(np.rint(at), 1, table.shape[1] - 2)
    x, index = at - nearest, nearest.astype(np.intp) + table.shape[1] * np.arange(len(table))
    below, here, above = (table.take(index + k) for k in (-1, 0, 1))
    value = here + x * ((above - below) + x * (above - 2 * here + below)) / 2
    return np.where(np.abs(x) <= 1, value, 0.0)


def fit_echo(x_hz: Array, mean: Array, count: float, length_s: float) -> tuple[Array, float]:
    """Fit the echo and the noise to `mean`, an average of `count` spectra. `x_hz` is symmetric about zero."""
    half, bin_hz = len(x_hz) // 2, float(x_hz[1] - x_hz[0])
    reach_hz = half * bin_hz
    edges = np.unique(np.round(np.append(0, np.geomspace(1, half + 1, _CELLS))).astype(int))
    edges = np.union1d(edges, np.arange(0, half, max(half // _CELLS, 1)))
    counts = 2 * np.diff(edges) * bin_hz * length_s * count

    def cells(values: Array) -> Array:
        folded = (values[..., half:] + values[..., half::-1]) / 2
        return np.asarray(np.add.reduceat(folded, edges[:-1], axis=-1) / np.diff(edges))

    sigmas = ladder(0.1 / length_s, reach_hz / 3, BELL_RATIO)[:, None]
    bells = _as_seen(bell(x_hz, sigmas), bin_hz, length_s)
    atoms = np.vstack([bells, np.ones_like(x_hz)])
    observed = cells(mean)
    first, best, least = fewest_bells(cells(atoms), observed, counts)
    atoms = atoms[first:]

    limbs = ladder(LEAST_DISC_VALUES / length_s, reach_hz, DISC_RATIO)[:, None]
    discs = _as_seen(disc(x_hz, limbs), bin_hz, length_s)
    others = np.broadcast_to(cells(atoms), (len(discs), len(atoms), len(counts)))
    amounts, deviance = mix(np.concatenate([cells(discs)[:, None], others], axis=1), observed, counts, ROUNDS)
    if deviance[k := int(deviance.argmin())] < least - DISC_DEVIANCE:
        atoms, best = np.vstack([discs[k], atoms]), amounts[k]
    return best[:-1] @ atoms[:-1] + 1e-9, float(best[-1])


def unseen_peak(x_hz: Array, count: float, length_s: float, carrier_hz: float) -> Array:
    """Return a prior specular peak, relative to the fitted height, for when too few FFTs can show it."""
    peak = bell(x_hz, SPECULAR_WIDTH * carrier_hz / math.sqrt(2 * math.log(2)))
    seen = _as_seen(peak[None], float(x_hz[1] - x_hz[0]), length_s)[0]
    return np.asarray(seen / (1 + (count / ENOUGH_SPECTRA) ** 2))


def _as_seen(spectra: Array, bin_hz: float, length_s: float) -> Array:
    """Convolve the spectra with the response of an unwindowed FFT, and scale each to a peak of 1."""
    bins = spectra.shape[1]
    size = next_fast_len(2 * bins, real=True)
    window = np.maximum(1 - np.arange(size // 2 + 1) / (size * bin_hz * length_s), 0.0)
    seen = np.maximum(irfft(rfft(spectra, size) * window, size)[:, :bins], 1e-12)
    return np.asarray(seen / seen.max(axis=1, keepdims=True))
