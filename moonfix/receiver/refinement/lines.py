"""A birdie that keeps within the echo's spread. It pulls the centroid smoothly, and so leaves no residuals.

In short spectra an echo is speckle, which is new in each. A birdie is bright in all, along one thin path.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import fft

from ..types import Array
from .segment import ResampledSegment
from .shape import SpecularPeak

# From simulated echoes with birdies of −10 to +3 dB: it finds 9 in 10 of those that pull the drift by four
# sigmas, and one that is not there about once in 700.
LINE_PULL_LIMBS = 0.25  # how far such a birdie usually pulls
_BINS_PER_WIDTH = 5  # in the peak's half width
_REACH_WIDTHS, _REACH_LIMBS = 5, 0.75  # the bins searched lie within both
_FEWEST_FRAMES, _MOST_FRAMES = 6, 400
_LEAST_HEARD = 0.5  # of the fullest frame
_BRIGHTEST = 2  # bins that are left out of a frame's level, since the birdie may be in them
_CEILING = 8.0  # times that level, so that one meteor makes no path
_SPECKLE = (2.3, 3.6)  # the brightest path through speckle: a mean, and a margin over the frames' root
_LEAST_BRIGHTNESS = 2.7  # however many frames there are, as the peak's model is not exact


def holds_a_line(segment: ResampledSegment, peak: SpecularPeak, run_cycles: float) -> bool:
    """`run_cycles` is how long the echo is on at a time. Short pulses make lines of their own."""
    frame_cycles = max(_BINS_PER_WIDTH / peak.half_width, len(segment.gate) * segment.step / _MOST_FRAMES)
    if run_cycles < frame_cycles / 2:
        return False
    power = _speckle(segment, peak, round(frame_cycles / segment.step))
    if len(power) < _FEWEST_FRAMES:
        return False
    least = max(_SPECKLE[0] + _SPECKLE[1] / math.sqrt(len(power)), _LEAST_BRIGHTNESS)
    return _brightest_path(np.minimum(power, _CEILING)) > least


def _speckle(segment: ResampledSegment, peak: SpecularPeak, length: int) -> Array:
    """The power in each frame and bin, over what the peak's shape and that frame's strength would give."""
    count = len(segment.gate) // length
    x = np.fft.fftshift(np.fft.fftfreq(length, segment.step))
    near = np.abs(x) < min(_REACH_WIDTHS * peak.half_width, _REACH_LIMBS)
    if count < _FEWEST_FRAMES or near.sum() < 4 * _BRIGHTEST:
        return np.zeros((0, 0))
    heard = segment.gate[: count * length].reshape(count, length).mean(axis=1)
    frames = segment.samples()[: count * length].reshape(count, length)[heard > _LEAST_HEARD * heard.max()]
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    power = np.abs(np.fft.fftshift(fft(frames * window), axes=1)[:, near]) ** 2 / peak(x[near])
    # The sorted values of exponential variables have these means.
    expected = np.cumsum(1 / np.arange(near.sum(), _BRIGHTEST, -1)).mean()
    return np.asarray(power * expected / np.sort(power)[:, :-_BRIGHTEST].mean(axis=1, keepdims=True))


def _brightest_path(power: Array) -> float:
    """Its mean power, if it moves by no more than a bin in a frame."""
    total = np.zeros(power.shape[1] + 2)
    for row in power:
        total[1:-1] = row + np.maximum(np.maximum(total[:-2], total[2:]), total[1:-1])
    return float(total.max()) / len(power)
