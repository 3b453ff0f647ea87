"""Correcting the receiver's time and frequency by the reference, and allowing for lost samples."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from moonfix.model import Instant, Measurement

from ..front_end.rate_plan import RatePlan
from ..types import Frame, RawObservable

_LEAST_CN0_HZ = 0.01  # −20 dB-Hz; it only keeps the logarithm finite
LOSS_SIGMA_S = 0.3  # a guess at one loss: drivers' and sound cards' buffers hold from 0.01 to 0.5 s
LOST_SAMPLES = (
    "The reference's phase jumps, so samples were probably lost and later times are wrong; the ellipse was "
    "widened for that. Record at a lower rate, or on a less busy computer."
)


class SampleClock:
    """Converts nominal to true time. One crystal drives tuner and sampler, so the carrier shows its error."""

    def __init__(
        self, plan: RatePlan, start: Instant, dated_s: float, nominal_at_hz: float, shared: bool
    ) -> None:
        """Time is exact at `dated_s`. `shared` is false if the offset says nothing about the sample rate."""
        self._plan, self.start, self._dated_s = plan, start, dated_s
        self._nominal_at_hz, self._shared = nominal_at_hz, shared
        self._first_frame = 0
        self._carrier_at_hz: list[float] = []
        self._slow_s: list[float] = []  # true less nominal time, at the start of each frame

    def process(self, frame: Frame) -> None:
        if not self._slow_s:
            self._first_frame = frame.index
            self._slow_s.append(
                self._slowness(frame.carrier_hz) * (frame.index * self._plan.frame_s - self._dated_s)
            )
        self._carrier_at_hz.append(frame.carrier_hz)
        self._slow_s.append(self._slow_s[-1] + self._slowness(frame.carrier_hz) * self._plan.frame_s)

    def carrier_at_hz(self, nominal_s: float) -> float:
        return self._carrier_at_hz[self._frame(nominal_s)]

    def true_s(self, nominal_s: float) -> float:
        frame = self._frame(nominal_s)
        share = nominal_s / self._plan.frame_s - self._first_frame - frame
        return nominal_s + self._slow_s[frame] + (self._slow_s[frame + 1] - self._slow_s[frame]) * share

    def true_hz_per_hz(self, nominal_s: float) -> float:
        return 1 / (1 + (self.carrier_at_hz(nominal_s) - self._nominal_at_hz) / self._plan.carrier_hz)

    def measurement(self, observable: RawObservable, arc: int, tuning: int) -> Measurement:
        scale = self.true_hz_per_hz(observable.time_s)
        return Measurement(
            time=self.start + round(self.true_s(observable.time_s), 6),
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

    def _frame(self, nominal_s: float) -> int:
        frame = int(nominal_s // self._plan.frame_s) - self._first_frame
        return min(max(frame, 0), len(self._carrier_at_hz) - 1)

    def _slowness(self, carrier_at_hz: float) -> float:
        return (carrier_at_hz - self._nominal_at_hz) / self._plan.carrier_hz * self._shared


def widen_for_lost_samples(
    measurements: Sequence[Measurement], jumps: Sequence[Instant]
) -> list[Measurement]:
    """Widen the sigmas so that the lost time cannot bias any fit by more than one sigma.

    A jump shows that time was lost but not how much, and the losses add up. So they are not one error of
    the clock: they also change the drift, and so the latitude. An error of e in each of n values moves
    any fit by at most one sigma if each has a sigma of e √n.
    """
    if not jumps:
        return list(measurements)
    times_ns = [each.tt_ns for each in jumps]
    # A loss of nearly whole cycles shows no jump, so one more is allowed for, which may be anywhere.
    losses = [
        bisect_left(times_ns, each.time.tt_ns) + k / len(measurements) for k, each in enumerate(measurements)
    ]
    late_s = LOSS_SIGMA_S * math.sqrt(len(losses))
    return [
        replace(
            each,
            doppler_sigma_hz=math.hypot(
                each.doppler_sigma_hz or 0.0, (each.doppler_rate_hz_s or 0.0) * count * late_s
            ),
        )
        for each, count in zip(measurements, losses, strict=True)
    ]
