"""Outlier rejection for linear fits in which a fifth or more of the rows may be wrong, even in runs."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .site import Array, Mask

KEPT_SHARE = 0.7
CUT_SIGMAS = 4.0
FEWEST_ROWS = 10  # among fewer, an outlier cannot be told from the rest
MAD_TO_SIGMA = 1.4826  # for a normal distribution
_SPARE_ROWS = 4  # kept beyond the number of unknowns
_RUNS, _TRIMMING_ROUNDS, _TAKING_BACK_ROUNDS = 12, 6, 4
_WANDERING_SHARE = 0.12  # of the rows: a passing birdie or aircraft drags fewer away
_SLOPE_ROWS = 4  # on each side
_FEW_ROWS = 6  # with this many degrees of freedom, the cut is twice as wide


def robust_sigma(misfit: Array) -> float:
    return MAD_TO_SIGMA * float(np.median(np.abs(misfit)))


def believable(design: Array, misfit: Array, least_sigma: float) -> Mask:
    """Mark the inliers by least trimmed squares, started from all rows and with each run left out."""
    count = len(misfit)
    kept = max(round(KEPT_SHARE * count), design.shape[1] + _SPARE_ROWS)
    if count < FEWEST_ROWS or kept >= count:
        return np.ones(count, bool)
    design = np.linalg.qr(design)[0]
    firsts = np.linspace(-(count - kept) / 2, kept, _RUNS)[:, None]
    rows = np.arange(count)
    chosen = np.vstack([(rows < firsts) | (rows >= firsts + count - kept), np.abs(misfit) <= np.inf])
    chosen = np.vstack([chosen, np.abs(misfit) <= np.quantile(np.abs(misfit), KEPT_SHARE)])
    for _ in range(_TRIMMING_ROUNDS):
        left = np.abs(_left_over(design, misfit, chosen))
        chosen = left <= np.partition(left, kept - 1, axis=1)[:, kept - 1, None]
    best = int(np.argmin(np.sum(left**2 * chosen, axis=1)))

    # Trimming understates the scatter, most of all among few rows, so restore all but the clear outliers.
    used, left = chosen[best], left[best]
    sigma = robust_sigma(left)
    for _ in range(_TAKING_BACK_ROUNDS):
        allowance = CUT_SIGMAS * (1 + _FEW_ROWS / (used.sum() - design.shape[1]))
        used = left <= allowance * max(sigma, least_sigma)
        left = np.abs(_left_over(design, misfit, used[None])[0])
        sigma = robust_sigma(left[used])
    return np.asarray(used)


def with_wander(design: Array, misfit: Array, sigma: Array, used: Mask, least_sigma: float) -> Mask:
    """Return `used` plus the rejected rows that continue smoothly from those, if there are many.

    Trimming would cut a wandering curve down to its straightest part, which then passes for a good fit.
    Each row has been divided by its `sigma`.
    """
    among_used = used[1:] & used[:-1]
    if used.all() or not among_used.any():
        return used
    jumps = np.diff(_left_over(np.linalg.qr(design)[0], misfit, used[None])[0] * sigma)
    around = sliding_window_view(np.pad(jumps, _SLOPE_ROWS, "reflect"), 2 * _SLOPE_ROWS + 1)
    jumps -= np.median(np.delete(around, _SLOPE_ROWS, axis=1), axis=1)  # a steep slope is no jump
    jumps /= np.hypot(sigma[1:], sigma[:-1])
    cut = CUT_SIGMAS * max(robust_sigma(jumps[among_used]), least_sigma)
    stretch = np.concatenate([[0], np.cumsum(np.abs(jumps) > cut)])
    joined = np.isin(stretch, stretch[used])
    return joined if (joined & ~used).mean() > _WANDERING_SHARE else used


def _left_over(design: Array, misfit: Array, chosen: Mask) -> Array:
    """Return every row's residual, for a separate fit to each subset of rows in `chosen`."""
    weighted = design.T * chosen[:, None, :]
    normal = weighted @ design + 1e-12 * np.eye(design.shape[1])
    return np.asarray(misfit - np.linalg.solve(normal, (weighted @ misfit)[..., None])[..., 0] @ design.T)
