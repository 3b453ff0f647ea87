"""The receiver's own seconds and hertz, and the true ones that the reference shows them to be."""

from __future__ import annotations

import math

from moonfix.solver import Instant, Measurement

from .rate_plan import RatePlan
from .types import RawObservable, Row

_LEAST_CN0_HZ = 0.01  # −20 dB-Hz; it only keeps the logarithm finite


class SampleClock:
    """One crystal drives both tuner and sampler, so where the carrier lies gives the true sample rate."""

    def __init__(
        self, plan: RatePlan, start: Instant, dated_s: float, nominal_at_hz: float, shared: bool
    ) -> None:
        """Time is right at `dated_s`. `shared` is false where the offset says nothing about the sampler."""
        self._plan, self._start, self._dated_s = plan, start, dated_s
        self._nominal_at_hz, self._shared = nominal_at_hz, shared
        self._first_row = 0
        self._carrier_at_hz: list[float] = []
        self._slow_s: list[float] = []  # true less nominal time, at the start of each row

    def process(self, row: Row) -> None:
        if not self._slow_s:
            self._first_row = row.index
            self._slow_s.append(
                self._slowness(row.carrier_hz) * (row.index * self._plan.row_s - self._dated_s)
            )
        self._carrier_at_hz.append(row.carrier_hz)
        self._slow_s.append(self._slow_s[-1] + self._slowness(row.carrier_hz) * self._plan.row_s)

    def carrier_at_hz(self, nominal_s: float) -> float:
        return self._carrier_at_hz[self._row(nominal_s)]

    def true_s(self, nominal_s: float) -> float:
        row = self._row(nominal_s)
        share = nominal_s / self._plan.row_s - self._first_row - row
        return nominal_s + self._slow_s[row] + (self._slow_s[row + 1] - self._slow_s[row]) * share

    def true_hz_per_hz(self, nominal_s: float) -> float:
        return 1 / (1 + (self.carrier_at_hz(nominal_s) - self._nominal_at_hz) / self._plan.carrier_hz)

    def measurement(self, observable: RawObservable, arc: int, tuning: int) -> Measurement:
        scale = self.true_hz_per_hz(observable.time_s)
        return Measurement(
            time=self._start + round(self.true_s(observable.time_s), 6),
            doppler_hz=observable.doppler_hz * scale,
            doppler_sigma_hz=observable.sigma_hz,
            doppler_rate_hz_s=observable.rate_hz_s * scale,
            doppler_rate_sigma_hz_s=observable.rate_sigma_hz_s,
            cn0_db_hz=10 * math.log10(max(observable.cn0_hz, _LEAST_CN0_HZ)),
            spread_hz=observable.spread_hz,
            method=observable.method,
            terrain_sigma_hz=observable.terrain_sigma_hz,
            interval_s=observable.interval_s,
            lock=arc,
            tuning=tuning,
        )

    def _row(self, nominal_s: float) -> int:
        row = int(nominal_s // self._plan.row_s) - self._first_row
        return min(max(row, 0), len(self._carrier_at_hz) - 1)

    def _slowness(self, carrier_at_hz: float) -> float:
        return (carrier_at_hz - self._nominal_at_hz) / self._plan.carrier_hz * self._shared
