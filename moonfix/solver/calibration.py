"""With the place known, the Moon is a standard of frequency and of time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, Array, Measurement, Path, Site, Sky, Track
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
# A tracked signal is this place's echo if its drift is the predicted one to this share of the fastest: a
# crystal that warms up needs the first. A signal that does not fade has no other credentials, and must meet
# the last.
_DRIFT_SHARES = {"free": 0.3, "warm": 0.03, "steady": 0.03, "no fading": 0.001}
_DRIFT_SIGMAS = 5.0
# Neither is measured better than this: strength depends on the surface, and the limbs' edges are soft.
_LEAST_CN0_SIGMA_DB, _LEAST_SPREAD_SIGMA = 0.5, 0.02
_DB_PER_NEPER = 10 / math.log(10)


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


def follows_the_path(track: Track, found: Calibration) -> bool:
    share = _DRIFT_SHARES["no fading" if track.unfading else "free" if found.runs_free else "steady"]
    most_hz_s, drift = share * MAX_DRIFT_PER_S * track.carrier_hz, found.drift_hz_s
    span_s = track.measurements[-1].time - track.measurements[0].time
    if drift is None or found.wander_hz > most_hz_s * span_s:
        return False
    # Only a bare carrier must show its drift. Echo mode's tone is known by its timing, even in a few echoes.
    allowed_hz_s = _DRIFT_SIGMAS * drift.sigma
    if track.frequency_basis != "shared":
        allowed_hz_s = min(allowed_hz_s, _DRIFT_SHARES["steady"] * MAX_DRIFT_PER_S * track.carrier_hz)
    return abs(drift.value) < most_hz_s + allowed_hz_s


def drifts_wildly(track: Track, found: Calibration) -> bool:
    """True for more drift than a warm crystal has. A wrong place looks just the same."""
    drift, most_hz_s = found.drift_hz_s, _DRIFT_SHARES["warm"] * MAX_DRIFT_PER_S * track.carrier_hz
    return drift is not None and abs(drift.value) > most_hz_s + 3 * drift.sigma


def tracked_strength(rows: tuple[Measurement, ...]) -> Estimate | None:
    powers = 10 ** (np.array([row.cn0_db_hz for row in rows if row.cn0_db_hz is not None]) / 10)
    return (
        strength_db_hz(float(powers.mean()), float(powers.std()) / len(powers) ** 0.5)
        if len(powers)
        else None
    )


def strength_db_hz(cn0_hz: float, sigma_hz: float) -> Estimate:
    return Estimate(
        10 * math.log10(cn0_hz), math.hypot(_DB_PER_NEPER * sigma_hz / cn0_hz, _LEAST_CN0_SIGMA_DB)
    )


def measured_spread(track: Track, path: Path) -> Estimate | None:
    """The spread changes along the arc, so it is the ratio to the prediction that is averaged."""
    predicted_hz = path.spread_hz(track.carrier_hz)
    pairs = zip(track.measurements, predicted_hz.tolist(), strict=True)
    ratios = [row.spread_hz / hz for row, hz in pairs if row.method == "limbs" and row.spread_hz]
    if not ratios:
        return None
    mean_hz = float(predicted_hz.mean())
    return Estimate(
        float(np.mean(ratios)) * mean_hz, math.hypot(np.std(ratios), _LEAST_SPREAD_SIGMA) * mean_hz
    )
