"""Refining a search candidate, and the tests that it must pass to count as an echo."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache

import numpy as np

from moonfix.model import Array

from ..dsp.spectrogram import HANN_NEIGHBOUR, HANN_NEXT_NEIGHBOUR
from ..types import Power
from .dedoppler import DriftCandidate

REACH = 64  # bins on each side of a candidate that are looked at
_SIGMAS = (0.7, 1.0, 1.5, 2.2, 3.3, 5.0, 7.5)  # bins: the ridge widths that are tried
_LASTING_SIGMAS = 3.5  # of the summed contrast; by trial
_GRID_BINS = 48  # each side: the coarse pass's reach, half its range of drift, and a margin
_BOX_SIGMAS = 3  # a boxcar's width, in sigmas of the Gaussian that it holds
_LEAST_SIGMA_BINS = 0.8  # about that of a Hann-windowed tone
_REACHES_BINS = (24.0, 4.0)  # a coarse pass and a fine one; by trial
_CLIP_LEVEL = 8.0  # times the noise: the lowest level at which power is clipped; by trial
_BRIGHT_QUANTILE = 0.8  # a ridge's bright moments; by trial
_SIDE_BINS = 7  # the noise is read this far beyond three sigmas of the ridge; by trial
_SIDE_SIGMA_BINS = 3.0  # with a Gaussian weight of this sigma
_SIDE_SLACK = 0.5  # times the noise: one row's sides may be this high by chance; by trial
_LASTING_SHARE = 0.15  # of the whole contrast; by trial
_STILL_BINS = 8  # steady paths are tried this far beyond the ridge; by trial
_MOVED_BINS = 3.5  # beyond two sigmas of the ridge; by trial
_NOISE_VARIANCE = 1.9  # per bin summed: 1 and Hann's two neighbour terms, rounded
_BEAT_VARIANCE = 3  # signal times noise: twice Hann's noise bandwidth of 1.5 bins
_TONE_RIPPLE = 0.1  # share by which a steady tone's power may vary; by trial
_TONE_SIGMA_BINS = 1.2  # no tone is wider
_MOST_AVERAGES = 12  # in a frame: more would average the fading away, so only the tracker can see it
_FADING_SIGMAS = 4  # of a variance's own scatter


def straightened(cells: Power, candidate: DriftCandidate) -> Array:
    """Return the spectrogram shifted so that the candidate runs down the middle column, padded with 1s."""
    bins = np.rint(candidate.bins(len(cells))).astype(int)[:, None] + np.arange(-REACH, REACH + 1)
    inside = (bins >= 0) & (bins < cells.shape[1])
    return np.where(inside, np.take_along_axis(cells, bins * inside, axis=1), 1.0).astype(np.float64)


def _bells(sigma: float, centers: Array) -> Array:
    """Return a column of Gaussian weights, summing to one, for each centre."""
    weights = np.exp(-0.5 * ((np.arange(-REACH, REACH + 1)[:, None] - centers) / sigma) ** 2)
    return np.asarray(weights / weights.sum(axis=0))


@cache
def _bell(sigma: float) -> Array:
    return _bells(sigma, np.zeros(1))[:, 0]


@cache
def _quarter_bin_bells(sigma: float) -> Array:
    return _bells(sigma, np.arange(-_GRID_BINS, _GRID_BINS + 0.1, 0.25))


def sharpened(cells: Power, candidate: DriftCandidate, moving: bool) -> DriftCandidate:
    """Return the candidate moved onto the echo's strongest ridge, with its width as a Gaussian sigma."""
    rows = len(cells)
    x = (np.arange(rows) - (rows - 1) / 2) / rows
    sigma = max(candidate.width / _BOX_SIGMAS, _LEAST_SIGMA_BINS)
    for reach in _REACHES_BINS:
        near = straightened(cells, candidate)
        rounding = candidate.bins(rows) - np.rint(candidate.bins(rows))
        # In logarithms, a spur that the path crosses counts for little against a ridge that lasts.
        level = np.log(near @ _quarter_bin_bells(sigma) + 1.0)
        turn = reach if moving else reach / 4
        middles, turns = np.meshgrid(np.linspace(-reach, reach, 49), np.linspace(-turn, turn, 17))
        paths = middles.reshape(-1, 1) + turns.reshape(-1, 1) * x + rounding
        best = int(level[np.arange(rows), np.rint((paths + _GRID_BINS) * 4).astype(int)].sum(axis=1).argmax())
        candidate = replace(
            candidate,
            middle=candidate.middle + middles.flat[best],
            slope=candidate.slope + turns.flat[best] / rows,
        )
        excess = _clipped(straightened(cells, candidate)).mean(axis=0) - 1
        sigma = max(_SIGMAS, key=lambda each: excess @ _bell(each) / math.sqrt(_noise_share(_bell(each))))
    return replace(candidate, width=sigma)


def _clipped(near: Array) -> Array:
    """Clip cells that are far stronger than the ridge's own peaks."""
    return np.minimum(near, max(_CLIP_LEVEL, 2 * float(np.quantile(near[:, REACH], _BRIGHT_QUANTILE))))


def _noise_share(weights: Array) -> float:
    """Return a weighted sum's noise variance over one bin's. The Hann window correlates adjacent bins."""
    return float(
        weights @ weights
        + HANN_NEIGHBOUR * weights[1:] @ weights[:-1]
        + HANN_NEXT_NEIGHBOUR * weights[2:] @ weights[:-2]
    )


def contrast(cells: Power, candidate: DriftCandidate, averages: float) -> Array:
    """For each row, how far the candidate stands above both its sides, in sigmas of the noise."""
    near = straightened(cells, candidate)
    core = _bell(candidate.width)
    aside = 3 * candidate.width + _SIDE_BINS
    sides = near @ _bells(_SIDE_SIGMA_BINS, np.array([-aside, aside]))
    # A click brightens a whole row, and a filter's edge or a line's skirt one whole side.
    floor = np.maximum(sides.mean(axis=1) - _SIDE_SLACK, max(float(np.median(sides, axis=0).max()), 1.0))
    excess = np.maximum(_clipped(near) @ core - floor, -1.0)
    return np.asarray(excess / math.sqrt(_noise_share(core) / averages))


def lasts(contrasts: Array) -> bool:
    """True if the candidate still shows without its best third, as a click or an aircraft would not."""
    third = max(len(contrasts) // 3, 1)
    rest = contrasts.sum() - np.convolve(contrasts, np.ones(third), "valid").max()
    enough = rest > _LASTING_SIGMAS * math.sqrt(len(contrasts) - third)
    return bool(enough and rest > _LASTING_SHARE * contrasts.sum())


def moves(cells: Power, candidate: DriftCandidate) -> bool:
    """True if the candidate drifts by more than its width, and beats every steady path beside it."""
    moved = abs(candidate.slope) * len(cells)
    along = np.log1p(straightened(cells, candidate) @ _bell(candidate.width)).mean()
    reach = min(moved / 2 + 3 * candidate.width + _STILL_BINS, REACH - candidate.width)
    still = straightened(cells, DriftCandidate(candidate.middle, 0.0, candidate.width))
    beside = np.log1p(still @ _bells(candidate.width, np.arange(-reach, reach, 0.5))).mean(axis=0).max()
    return bool(moved > 2 * candidate.width + _MOVED_BINS and along > beside)


def fades(cells: Power, candidate: DriftCandidate, averages: float) -> bool:
    """True if the candidate may be fading: its power varies more than a tone's, or this cannot be tested."""
    half = math.ceil(2 * candidate.width) + 1
    power = straightened(cells, candidate)[:, REACH - half : REACH + half + 1].sum(axis=1)
    signal = max(float(power.mean()) - (2 * half + 1), 0.0)
    steady_variance = (_NOISE_VARIANCE * (2 * half + 1) + _BEAT_VARIANCE * signal) / averages + (
        _TONE_RIPPLE * signal
    ) ** 2
    return bool(
        candidate.width > _TONE_SIGMA_BINS
        or averages > _MOST_AVERAGES
        or power.var() > steady_variance * (1 + _FADING_SIGMAS * math.sqrt(2 / len(power)))
    )
