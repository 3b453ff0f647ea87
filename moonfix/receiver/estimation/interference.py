"""Detecting two things that bias the centroid without leaving residuals, but show in short spectra.

In those an echo is speckle, independent in each. A birdie within its spread is bright in all, along one
thin path. A narrow beam that is off centre makes a broad stretch on one side bright.
"""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import Array
from moonfix.model.outliers import robust_sigma

from ..dsp.noise import noise_floor
from ..dsp.spectrogram import periodogram
from ..types import RawObservable
from .segment import ResampledSegment
from .shape import SpecularPeak

# From simulated echoes with birdies of −10 to +3 dB: it finds 9 in 10 of those that pull the drift by four
# sigmas, and one that is not there about once in 700.
LINE_PULL_LIMBS = 0.25  # how far such a birdie usually pulls
_BINS_PER_WIDTH = 5  # in the peak's half width
_REACH_WIDTHS, _REACH_LIMBS = 5, 0.75  # the bins searched lie within both
_FEWEST_SLICES, _MOST_SLICES = 6, 400
_LEAST_DUTY = 0.5  # of the fullest slice
_BRIGHTEST = 2  # bins that are left out of a slice's level, since the birdie may be in them
_CEILING = 8.0  # times that level, so that one meteor makes no path
_SPECKLE = (2.3, 3.6)  # the brightest path through speckle: a mean, and a margin over the slices' root
_LEAST_BRIGHTNESS = 2.7  # however many slices there are, as the peak's model is not exact
_BROAD_BINS = 5  # a median over so many ignores a line
_LOPSIDED = (1.6, 4.0)  # one side over the other: terrain's greatest, and a margin over the slices' root
PARTS, _FEWEST_IN_A_PART = 4, 4  # a pull may last for only some of the time
_SIGMAS = 5.0  # of a part's median
_MEDIAN_SIGMA = 1.25  # over that of a mean
_TERRAIN_LIMBS = 0.12  # terrain or pointing may separate tracked and refined values this much; by trial


def is_lopsided(power: Array) -> bool:
    if len(power) < _FEWEST_SLICES:
        return False
    level = _broad_level(power)
    return bool(np.any(level > level[::-1] * _LOPSIDED[0] * math.exp(_LOPSIDED[1] / math.sqrt(len(power)))))


def holds_a_line(power: Array) -> bool:
    if len(power) < _FEWEST_SLICES:
        return False
    if is_lopsided(power):  # the peak's model is symmetric, and so does not fit
        power = power / _broad_level(power)
    least = max(_SPECKLE[0] + _SPECKLE[1] / math.sqrt(len(power)), _LEAST_BRIGHTNESS)
    return _brightest_path(np.minimum(power, _CEILING)) > least


def speckle(segment: ResampledSegment, peak: SpecularPeak, run_cycles: float) -> Array:
    """The power in each slice and bin, over what the peak's shape and that slice's strength would give.

    `run_cycles` is how long the echo is on at a time. Short pulses make lines, so they give an empty result.
    """
    slice_cycles = max(_BINS_PER_WIDTH / peak.half_width, len(segment.gate) * segment.step / _MOST_SLICES)
    length = round(slice_cycles / segment.step)
    count = len(segment.gate) // length
    x = np.fft.fftshift(np.fft.fftfreq(length, segment.step))
    near = np.abs(x) < min(_REACH_WIDTHS * peak.half_width, _REACH_LIMBS)
    if run_cycles < slice_cycles / 2 or count < _FEWEST_SLICES or near.sum() < 4 * _BRIGHTEST:
        return np.zeros((0, 0))
    duty = segment.gate[: count * length].reshape(count, length).mean(axis=1)
    slices = segment.samples()[: count * length].reshape(count, length)[duty > _LEAST_DUTY * duty.max()]
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    power = periodogram(slices * window, length)[:, near] / peak(x[near])
    # The sorted values of exponential variables have these means.
    expected = np.cumsum(1 / np.arange(near.sum(), _BRIGHTEST, -1)).mean()
    return np.asarray(power * expected / np.sort(power)[:, :-_BRIGHTEST].mean(axis=1, keepdims=True))


def _broad_level(power: Array) -> Array:
    """The mean in each bin, from medians. An exponential variable's median is ln 2 of its mean."""
    level = noise_floor(np.median(power, axis=0), _BROAD_BINS) / math.log(2)
    return np.asarray(np.maximum(level, np.finfo(np.float32).eps))


def _brightest_path(power: Array) -> float:
    """Return the mean power of the brightest path that moves by at most one bin per slice."""
    total = np.zeros(power.shape[1] + 2)
    for row in power:
        total[1:-1] = row + np.maximum(np.maximum(total[:-2], total[2:]), total[1:-1])
    return float(total.max()) / len(power)


def disagreement_hz(first: list[RawObservable], refined: list[RawObservable], limb_hz: float) -> float:
    """Return the largest gap between tracked and refined values; 0 if noise and terrain explain it."""
    times_s, doppler_hz = np.array([(each.time_s, each.doppler_hz) for each in first]).T
    at_s, hz, rate_hz_s, sigma_hz, interval_s = np.array(
        [(r.time_s, r.doppler_hz, r.rate_hz_s, r.sigma_hz, r.interval_s) for r in refined]
    ).T
    nearest = np.abs(times_s[:, None] - at_s).argmin(axis=1)
    later_s = times_s - at_s[nearest]
    apart_hz = (doppler_hz - hz[nearest] - rate_hz_s[nearest] * later_s)[
        np.abs(later_s) < interval_s[nearest]
    ]
    if len(apart_hz) < PARTS * _FEWEST_IN_A_PART:
        return 0.0
    scatter_hz = robust_sigma(np.diff(apart_hz)) / math.sqrt(2)
    noise_hz = math.hypot(
        _MEDIAN_SIGMA * scatter_hz * math.sqrt(PARTS / len(apart_hz)),
        float(np.median(sigma_hz)) * math.sqrt(PARTS / len(refined)),
    )
    most_hz = max(abs(float(np.median(part))) for part in np.array_split(apart_hz, PARTS))
    return most_hz if most_hz > _SIGMAS * noise_hz + _TERRAIN_LIMBS * limb_hz else 0.0
