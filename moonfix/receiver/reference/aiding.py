"""Taking a known shift out of the frames, and putting it back into the measurements.

A GNSS receiver aids its loops with an inertial sensor in the same way.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from moonfix.model import Array, Instant, Measurement

from ..dsp.spectrogram import dechirped
from ..front_end.rate_plan import RatePlan
from ..types import DopplerModel, Frame

_KNOTS = 4  # in a frame: one a second or so


class Aid(Protocol):
    """Knows some of the shift beforehand. Seconds count from the source's start."""

    def hear(self, measurements: Sequence[Measurement]) -> None:
        """Take the provisional measurements so far."""

    def shift_hz(self, seconds: Array) -> Array:
        """The shift to take out. It is asked once for each frame, in order."""


class Aiding:
    """It remembers what was taken out, so that exactly the same is put back."""

    def __init__(self, aid: Aid, start: Instant) -> None:
        self.aid, self._start = aid, start
        self._times_s, self._shifts_hz, self._cycles = array("d", [0.0]), array("d", [0.0]), 0.0

    def steadied(self, frame: Frame, plan: RatePlan) -> Frame:
        knots_s = (frame.index + np.arange(_KNOTS + 1) / _KNOTS) * plan.frame_s
        knots_hz = np.append(self._shifts_hz[-1], self.aid.shift_hz(knots_s[1:]))
        self._times_s.extend(knots_s[1:].tolist())
        self._shifts_hz.extend(knots_hz[1:].tolist())
        if not (knots_hz.any() or self._cycles):
            return frame
        shifts_hz = np.interp(
            np.arange(plan.frame_size) * _KNOTS / plan.frame_size, np.arange(_KNOTS + 1), knots_hz
        )
        cycles = self._cycles + np.cumsum(shifts_hz) / plan.rate_hz
        self._cycles = float(cycles[-1] % 1)
        return replace(frame, samples=dechirped(frame.samples, cycles))

    def restored(self, measurements: Sequence[Measurement]) -> list[Measurement]:
        seconds = np.array([row.time - self._start for row in measurements])
        shifts_hz, rates = (
            self._taken_hz(seconds),
            self._taken_hz(seconds + 0.5) - self._taken_hz(seconds - 0.5),
        )
        return [
            replace(
                row, doppler_hz=row.doppler_hz + hz, doppler_rate_hz_s=(row.doppler_rate_hz_s or 0.0) + rate
            )
            for row, hz, rate in zip(measurements, shifts_hz.tolist(), rates.tolist(), strict=True)
        ]

    def left_of(self, model: DopplerModel) -> DopplerModel:
        """What remains of a path in the steadied frames."""

        def left(seconds: Array) -> tuple[Array, Array]:
            doppler_hz, spread_hz = model(seconds)
            return doppler_hz - self._taken_hz(seconds), spread_hz

        return left

    def _taken_hz(self, seconds: Array) -> Array:
        return np.interp(seconds, np.frombuffer(self._times_s), np.frombuffer(self._shifts_hz))
