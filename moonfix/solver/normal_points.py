"""A solution's rows, averaged into few enough points for full covariance matrices."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Site

from .budget import error_terms
from .chi2_profile import Quadratic
from .least_squares import Solution, noise_scale
from .observations import Observations
from .sextant import sighting_quadratic

MAX_POINTS = 120
_STEADYING = 1e-12  # of each variance, added so that rounding cannot make a covariance singular
EXCESS_CHI2 = 7.0  # white noise passes for wander about 4 times in 1000
_SLOWEST_MODES = 2
_UNSEEN = 1e-9  # of the strongest mode: the rest are what the fit took out
# The strengths that are tried, in the strongest mode: from this of the noise to so many times all that is
# seen.
_FAINTEST, _HEADROOM, _TRIALS = 0.1, 100.0, 120


@dataclass(frozen=True, slots=True)
class NormalPoints:
    """Everything is linearised at `site`."""

    data: Observations
    site: Site
    residual_hz: Array
    slopes_hz_m: Array
    scale: float  # of the true noise over the stated
    terms_hz2: dict[str, Array]
    by_all_errors: bool = False  # the site was fitted with the whole covariance, and not the noise alone

    @classmethod
    def of(cls, data: Observations, solution: Solution) -> NormalPoints:
        scale = noise_scale(data, solution.residual_hz, solution.used)
        data, residual_hz = data[solution.used], solution.residual_hz[solution.used]
        share = np.arange(len(data)) * min(MAX_POINTS, len(data)) // len(data)
        apart = (np.diff(share) != 0) | (np.diff(data.tuning) != 0) | (np.diff(data.night) != 0)
        point = np.concatenate([[0], np.cumsum(apart)])
        weights = data.sigma_hz**-2
        total = np.bincount(point, weights)
        middle = np.round(np.bincount(point, weights * np.arange(len(data))) / total).astype(int)
        points = replace(data[middle], sigma_hz=total**-0.5)
        site = solution.site
        slopes = points.slopes_hz_m(site, points.model_hz(site))
        mean_hz = np.bincount(point, weights * residual_hz) / total
        return cls(points, site, mean_hz, slopes, scale, error_terms(points, site, slopes))

    @property
    def noise_hz2(self) -> Array:
        return np.diag((self.scale * self.data.sigma_hz) ** 2)

    @property
    def total_hz2(self) -> Array:
        return np.asarray(self.noise_hz2 + sum(self.terms_hz2.values()))

    def plus(self, name: str, covariance_hz2: Array) -> NormalPoints:
        return replace(self, terms_hz2={**self.terms_hz2, name: self.terms_hz2[name] + covariance_hz2})

    def whitening(self, covariance_hz2: Array, fitted: Array | None = None) -> Array:
        """The matrix that makes errors independent and of unit size, and removes what is fitted."""
        whitening = np.linalg.inv(root(covariance_hz2))
        offsets = self.data.offset_columns
        columns = offsets if fitted is None else np.column_stack([offsets, fitted])
        basis = np.linalg.qr(whitening @ columns)[0]
        return np.asarray(whitening - basis @ (basis.T @ whitening))

    def log_determinant(self, covariance_hz2: Array) -> float:
        """The likelihood's other factor, beside χ², with the free offsets integrated out."""
        lower = root(covariance_hz2)
        offsets = np.linalg.solve(lower, self.data.offset_columns)
        return float(2 * np.log(np.diag(lower)).sum() + np.linalg.slogdet(offsets.T @ offsets)[1])

    def quadratic(self, covariance_hz2: Array) -> Quadratic:
        whitening = self.whitening(covariance_hz2)
        doppler = Quadratic.of(whitening @ self.slopes_hz_m, whitening @ self.residual_hz)
        return doppler + sighting_quadratic(self.data, self.site)

    def gain_m_hz(self) -> Array:
        """How far an error in each point moves the fix, east and north."""
        weighed_hz2 = self.total_hz2 if self.by_all_errors else self.noise_hz2
        whitening = self.whitening(weighed_hz2)
        pull = (whitening @ self.slopes_hz_m[:, :2]).T @ whitening
        return self.quadratic(weighed_hz2).flat_covariance_m2 @ pull

    def random_walk_s(self) -> Array:
        """The covariance of a unit random walk that was on frequency one arc before each track began."""
        seconds, track = self.data.seconds, self.data.track
        first_s, last_s = (np.array([f(seconds[track == k]) for k in track]) for f in (np.min, np.max))
        age_s = seconds - first_s + (last_s - first_s)
        return np.asarray(np.minimum(age_s[:, None], age_s) * (track[:, None] == track))

    def excess(self, shape_hz2: Array, smooth: bool = False) -> tuple[float, float]:
        """How many times this covariance the residuals show, or zero; and the χ² that it gains.

        `smooth` allows for a cause smoother than that, whose size shows only in the slowest modes.
        """
        whitening = self.whitening(self.total_hz2, self.slopes_hz_m[:, :2])
        strengths, modes = np.linalg.eigh(whitening @ shape_hz2 @ whitening.T)
        if strengths[-1] <= 0:
            return 0.0, 0.0
        seen = strengths > _UNSEEN * strengths[-1]
        power = (modes[:, seen].T @ whitening @ self.residual_hz) ** 2
        trials = np.geomspace(_FAINTEST, _HEADROOM * max(power.sum(), _HEADROOM), _TRIALS) / strengths[-1]
        variance = 1 + trials[:, None] * strengths[seen]
        gain = np.sum(power - power / variance - np.log(variance), axis=1)
        if gain.max() < EXCESS_CHI2:
            return 0.0, 0.0
        # The mean rather than the likeliest value: few modes are seen, so the strength is uncertain.
        likelihood = np.exp((gain - gain.max()) / 2)
        slowest = float(np.mean(((power - 1) / strengths[seen])[-_SLOWEST_MODES:])) * smooth
        return max(float(trials @ likelihood / likelihood.sum()), slowest), float(gain.max())


def root(covariance_hz2: Array) -> Array:
    return np.linalg.cholesky(covariance_hz2 + _STEADYING * np.diag(np.diag(covariance_hz2)))
