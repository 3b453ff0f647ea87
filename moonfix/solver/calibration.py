"""With the place known, the Moon is a standard of frequency and of time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Site, Sky, Track
from moonfix.model.outliers import believable

from .ambiguity import with_ionosphere
from .fix import Assumptions, Residual
from .least_squares import Solution
from .normal_points import NormalPoints, root
from .observations import Observations

CLOCK_TOLD_S = 10.0  # a clock's error is reported where its sigma is less than this
_EVIDENT_SIGMAS = 5.0  # or where it stands this high
_LONGEST_ERROR_S = 1800.0  # beyond this the curve is another, and no line through it means anything
_FEWEST_FOR_WANDER = 6  # rows
_ROUNDS = 3  # the first corrects the sample clock, and the second a large error of the time


@dataclass(frozen=True, slots=True)
class Estimate:
    value: float
    sigma: float


@dataclass(frozen=True, slots=True)
class Calibration:
    """Measured less predicted. Of several tunings, the offset is that of the longest, at its middle."""

    offset_hz: Estimate
    drift_hz_s: Estimate | None  # one row shows none
    clock_s: (
        Estimate | None
    )  # the recording's clock less UTC; None where the arc cannot tell it from the offset
    wander_hz: float  # over the arc, beyond the drift
    runs_free: bool  # nothing vouches for the oscillator's steadiness
    residuals: tuple[Residual, ...]  # against the prediction with the offset and the clock's error in it


def calibrate(track: Track, site: Site, assumptions: Assumptions) -> Calibration:
    """Where the clock's error cannot be told, the track's `clock_sigma_s` is what the offset allows for."""
    runs_free = track.may_drift and track.frequency_basis not in ("exact", "stated")
    data = given = Observations.of([replace(track, offset_sigma_hz=0.0)], assumptions).freed()
    site, clock = replace(given.place(site), sigma_m=site.sigma_m), None
    for last in (*[False] * (_ROUNDS - 1), True):
        fit = _Fit(data, site, runs_free)
        late_s = clock.value if clock else 0.0
        clock = None if runs_free else fit.clock_s(late_s)
        if not last:
            data = given.on_true_time(fit.solution.offset_hz)
            data = replace(data, sky=Sky.at(data.sky.epoch, data.seconds - (clock.value if clock else 0.0)))
    measured_hz = np.array([row.doppler_hz for row in track.measurements])
    model_hz = (measured_hz - fit.solution.residual_hz).tolist()
    offset, drift = fit.offset_and_drift(clock_is_free=clock is not None, runs_free=runs_free)
    residuals = tuple(map(Residual, track.measurements, model_hz, fit.solution.used.tolist()))
    return Calibration(offset, drift, clock, fit.wander_hz, runs_free, residuals)


class _Fit:
    """Generalised least squares on the normal points, with every error but those that are sought."""

    def __init__(self, data: Observations, site: Site, runs_free: bool) -> None:
        misfit_hz, weights = data.doppler_hz - data.model_hz(site), data.sigma_hz**-2
        trend = np.polynomial.legendre.legvander(_centred(data.seconds), 3)[:, 1:]
        design = np.column_stack([data.offset_columns, trend]) / data.sigma_hz[:, None]
        used = believable(design, (misfit_hz - np.median(misfit_hz)) / data.sigma_hz, float(data.stated))
        offset_hz = data.offsets_hz(misfit_hz, weights * used)
        self.solution = Solution(site, misfit_hz - offset_hz, offset_hz, used, True)
        points = NormalPoints.of(data, self.solution)
        rows = points.data
        self._tuning = int(np.bincount(data.tuning[used]).argmax())
        self._level_hz = float(offset_hz[data.tuning == self._tuning][0])
        self._offsets = rows.offset_columns
        self._index = int(np.searchsorted(np.unique(rows.tuning), self._tuning))
        self._since_s = rows.seconds - rows.offsets_hz(rows.seconds, rows.sigma_hz**-2)
        self._late_hz_s = -rows.drift_hz_s(site)
        place_hz = points.slopes_hz_m[:, :2] * site.sigma_m
        points = points.plus("height", place_hz @ place_hz.T)
        # The place's two slopes take up a drift and a clock's error, so that neither passes for wander.
        points = points if runs_free else with_ionosphere([points])[0][0]
        wander_hz2_s = points.excess(points.random_walk_s())[0] if len(rows) > _FEWEST_FOR_WANDER else 0.0
        self.wander_hz = math.sqrt(wander_hz2_s * float(np.ptp(rows.seconds)))
        self._points, self._wander_hz2 = points, wander_hz2_s * points.random_walk_s()

    def clock_s(self, already_s: float) -> Estimate | None:
        found = self._solved([self._late_hz_s], clock_is_free=True)[-1]
        error_s = already_s + found.value
        told = found.sigma < CLOCK_TOLD_S or abs(error_s) > _EVIDENT_SIGMAS * found.sigma
        return Estimate(error_s, found.sigma) if told and abs(error_s) < _LONGEST_ERROR_S else None

    def offset_and_drift(self, clock_is_free: bool, runs_free: bool) -> tuple[Estimate, Estimate | None]:
        with_drift = self._solved([self._since_s], clock_is_free=False)
        steady = self._solved([self._late_hz_s] * clock_is_free, clock_is_free)
        offset = (with_drift if runs_free and self._since_s.any() else steady)[self._index]
        return Estimate(self._level_hz + offset.value, offset.sigma), with_drift[
            -1
        ] if self._since_s.any() else None

    def _solved(self, columns: list[Array], clock_is_free: bool) -> list[Estimate]:
        points = self._points
        # A random walk has no level of its own: the offset is the oscillator's mean over the arc.
        level = np.eye(len(self._since_s)) - self._offsets @ np.linalg.pinv(self._offsets)
        total_hz2 = (
            points.total_hz2 + level @ self._wander_hz2 @ level.T - points.terms_hz2["clock"] * clock_is_free
        )
        design = np.column_stack([self._offsets, *columns])
        whitening = np.linalg.inv(root(total_hz2))
        sizes = np.maximum(np.linalg.norm(whitening @ design, axis=0), 1e-30)
        white = whitening @ design / sizes
        covariance = np.linalg.inv(white.T @ white + 1e-12 * np.eye(len(sizes)))
        values = covariance @ white.T @ whitening @ points.residual_hz / sizes
        return list(map(Estimate, values.tolist(), (np.sqrt(np.diag(covariance)) / sizes).tolist()))


def _centred(seconds: Array) -> Array:
    return np.asarray(2 * (seconds - seconds.min()) / max(float(np.ptp(seconds)), 1.0) - 1)
