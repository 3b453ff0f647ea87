"""A curve through noisy observables that bends only as much as they demand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from moonfix.model import Array
from moonfix.model.outliers import MAD_TO_SIGMA

_MAX_WIGGLES = 60  # cosines: one a minute in the longest segment
_WIGGLE_CHI2 = 9.0  # they are used if they gain three sigmas
_OUTLIER_SIGMAS = 3  # a value further out is weighted down
_SETTLED = 1.2  # times that: no further round is needed; by trial
_WIGGLE_SLOPE = -1.5  # amplitude against harmonic: between a random walk's −1 and a steady drift's −2
_FEWEST_SPARE = 4  # degrees of freedom, to judge wiggles by


@dataclass(frozen=True, slots=True)
class Curve:
    """A polynomial plus cosines, over a span of time."""

    span_s: tuple[float, float]
    degree: int
    coefficients: Array
    covariance: Array

    def __call__(self, times_s: Array) -> Array:
        return self._basis(times_s) @ self.coefficients

    def rate(self, times_s: Array) -> tuple[Array, Array]:
        """The slope, and its sigma."""
        slopes = self._basis(times_s + 0.5) - self._basis(times_s - 0.5)
        return slopes @ self.coefficients, np.sqrt(np.sum(slopes @ self.covariance * slopes, axis=1))

    def _basis(self, times_s: Array) -> Array:
        return _basis(times_s, self.span_s, self.degree, len(self.coefficients) - self.degree - 1)


def smooth(times_s: Array, values: Array, sigmas: Array, span_s: tuple[float, float], degree: int) -> Curve:
    """Fit a robust polynomial, plus cosines at their likeliest strength if they clearly improve the fit."""
    degree = min(degree, len(values) - 1)
    basis = _basis(times_s, span_s, degree, min(len(values) // 2, _MAX_WIGGLES))
    weights = 1 / sigmas
    for _ in range(3):
        design, target = basis * weights[:, None], values * weights
        strength = _wiggle_strength(design[:, : degree + 1], design[:, degree + 1 :], target)
        design = design if strength else design[:, : degree + 1]
        prior = np.diag((np.arange(design.shape[1]) > degree) / (strength or 1.0))
        covariance = np.linalg.pinv(design.T @ design + prior, rcond=1e-14, hermitian=True)
        coefficients = covariance @ design.T @ target
        misfit = (values - basis[:, : len(coefficients)] @ coefficients) / sigmas
        far = np.abs(misfit) / (_OUTLIER_SIGMAS * max(1.0, MAD_TO_SIGMA * float(np.median(np.abs(misfit)))))
        weights = 1 / sigmas / np.maximum(far, 1.0) ** 2
        if far.max() < _SETTLED:
            break
    return Curve(span_s, degree, coefficients, covariance)


def _basis(times_s: Array, span_s: tuple[float, float], degree: int, wiggles: int) -> Array:
    share = (times_s - span_s[0]) / (span_s[1] - span_s[0])
    k = np.arange(1, wiggles + 1)
    # Between a random walk's spectrum and a smoothly drifting crystal's.
    return np.hstack(
        [
            np.polynomial.legendre.legvander(2 * share - 1, degree),
            np.cos(np.pi * np.outer(share, k)) * k**_WIGGLE_SLOPE,
        ]
    )


def _wiggle_strength(polynomial: Array, wiggles: Array, target: Array) -> float:
    spare = len(target) - polynomial.shape[1]
    if spare < _FEWEST_SPARE:
        return 0.0
    flat = np.linalg.qr(polynomial)[0]
    wiggles, target = wiggles - flat @ (flat.T @ wiggles), target - flat @ (flat.T @ target)
    modes, sizes, _ = np.linalg.svd(wiggles, full_matrices=False)
    power, total = (modes.T @ target) ** 2, float(target @ target)
    trials = np.concatenate([[0.0], np.geomspace(1.0, 1e6 * max(total, 1.0), 60)]) / sizes[0] ** 2
    variance = 1 + trials[:, None] * sizes**2
    chi2 = np.maximum(total - np.sum(power - power / variance, axis=1), 0.0)
    scale2 = np.maximum(chi2 / spare, 1.0)  # the sigmas may have been too small
    cost = chi2 / scale2 + spare * np.log(scale2) + np.log(variance).sum(axis=1)
    return float(trials[cost.argmin()]) if cost[0] - cost.min() > _WIGGLE_CHI2 else 0.0
