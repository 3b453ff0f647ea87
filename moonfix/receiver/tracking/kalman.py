"""A Kalman filter that carries the echo's path from one interval to the next, and through fades."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, MAX_DRIFT_PER_S, MAX_SHIFT, Array

from ..acquisition.search import Detection

_OMEGA2 = HOUR_ANGLE_RATE_RAD_S**2
_FIRST_SIGMA = 0.6  # of the detection's width, and of the greatest curvature: about 1/√3, as if uniform
_SHIFT_NOISE = 0.03  # process noise per interval, over the scatter's variance; by trial
_DRIFT_NOISE = 2e-4  # the same for the drift, in hertz per interval; by trial
_BEND_NOISE = 0.1  # share of the greatest curvature, per root hour; by trial
_OLD_SCATTER = 0.92  # forgetting factor: a memory of 12 intervals; by trial
_NEW_SCATTER = 0.08  # the rest


@dataclass(frozen=True, slots=True)
class DopplerKalmanFilter:
    """A Kalman filter on the Doppler shift and its first two derivatives. It can also run backwards."""

    time_s: float
    state: Array
    covariance: Array
    scatter_hz: float  # of recent observables about the prediction
    interval_s: float
    most_bend_hz_s2: float

    @classmethod
    def from_detection(
        cls, found: Detection, carrier_hz: float, span_s: float, interval_s: float
    ) -> DopplerKalmanFilter:
        most_bend = HOUR_ANGLE_RATE_RAD_S * MAX_DRIFT_PER_S * carrier_hz
        # The shift is nearly a sinusoid of one day, unless the receiver is far off frequency.
        bend = -_OMEGA2 * found.doppler_hz * (abs(found.doppler_hz) < MAX_SHIFT * carrier_hz)
        sigmas = np.array(
            [_FIRST_SIGMA * found.width_hz, 2 * found.width_hz / span_s, _FIRST_SIGMA * most_bend]
        )
        state = np.array([found.doppler_hz, found.rate_hz_s, bend])
        return cls(found.time_s, state, np.diag(sigmas**2), found.width_hz / 2, interval_s, most_bend)

    @property
    def sigma_hz(self) -> float:
        """How far the next observable may lie from the prediction."""
        return math.sqrt(self.covariance[0, 0] + self.scatter_hz**2)

    def doppler_hz(self, time_s: float) -> float:
        return float(self.path_hz(np.asarray(time_s)))

    def path_hz(self, times_s: Array) -> Array:
        dt = times_s - self.time_s
        return np.asarray(self.state[0] + dt * (self.state[1] + dt * self.state[2] / 2))

    def cycles(self, times_s: Array) -> Array:
        dt = times_s - self.time_s
        return np.asarray(dt * (self.state[0] + dt * (self.state[1] / 2 + dt * self.state[2] / 6)))

    def at(self, time_s: float) -> DopplerKalmanFilter:
        dt = time_s - self.time_s
        step = np.array(
            [
                [1, dt - _OMEGA2 * dt**3 / 6, dt * dt / 2],
                [0, 1 - _OMEGA2 * dt * dt / 2, dt],
                [0, -_OMEGA2 * dt, 1],
            ]
        )
        # An oscillator's wander is not known beforehand, so allow for it in proportion to the scatter.
        intervals, scatter2 = abs(dt) / self.interval_s, self.scatter_hz**2
        noise = [
            _SHIFT_NOISE * scatter2 * intervals,
            _DRIFT_NOISE * scatter2 / self.interval_s**2 * intervals,
            (_BEND_NOISE * self.most_bend_hz_s2) ** 2 * abs(dt) / 3600,
        ]
        return replace(
            self,
            time_s=time_s,
            state=step @ self.state,
            covariance=step @ self.covariance @ step.T + np.diag(noise),
        )

    def corrected(self, miss_hz: float, least_scatter_hz: float) -> DopplerKalmanFilter:
        gain = self.covariance[0] / self.sigma_hz**2
        own2 = miss_hz**2 * self.scatter_hz**2 / self.sigma_hz**2
        return replace(
            self,
            state=self.state + gain * miss_hz,
            covariance=self.covariance - np.outer(gain, self.covariance[0]),
            scatter_hz=max(
                math.sqrt(_OLD_SCATTER * self.scatter_hz**2 + _NEW_SCATTER * own2), least_scatter_hz
            ),
        )
