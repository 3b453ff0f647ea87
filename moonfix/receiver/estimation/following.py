"""Refining a rough Doppler path by maximum likelihood, and scoring each pair of dial settings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from moonfix.model import Array
from moonfix.model.movements import Movements

from ..front_end.periods import Spectra
from .intervals import Intervals
from .likelihood import Shape, read, slope_and_gain
from .phase_model import Curve, PhaseModel, ShortSpectra, reach_hz

DEGREE_SPANS_S = (300.0, 900.0)  # past each, a path needs one more term to stay within 5e-11 of the carrier
ROUNDS = 6
CLIMBS = 3  # steps of Fisher's scoring within a round
MOST_CLIMBING = 100  # pairs; the others are scored on the path that is nearest to the present one
SETTLED = 0.1  # of log-likelihood; a round that gains less is the last
_CHUNK = 200_000  # pairs × short spectra, at a time


@dataclass(frozen=True, slots=True)
class Followed:
    """The tone as measured along one phase model. Arrays over the FFTs are (periods, FFTs in each)."""

    phase_model: PhaseModel
    ffts: ShortSpectra
    shape: Shape
    intervals: Intervals
    moved_hz: Array  # the dials' offset: (pairs, periods, FFTs)
    table: Array  # log-likelihoods: (periods, FFTs, bins)

    @classmethod
    def along(
        cls, spectra: Spectra, phase_model: PhaseModel, begin_s: Array, length_s: float, carrier_hz: float
    ) -> Followed:
        reach = reach_hz(carrier_hz, length_s)
        ffts = ShortSpectra.of(spectra, phase_model, begin_s, length_s, (-reach, reach))
        shape = Shape.fit(ffts, ffts.duty, carrier_hz)
        intervals = Intervals.of(ffts, shape, spectra.slot_s)
        if intervals.present.any() and not intervals.present.all():
            shape = Shape.fit(ffts, ffts.duty * intervals.present[:, None], carrier_hz)
            intervals = Intervals.of(ffts, shape, spectra.slot_s)
        moved_hz = phase_model.movements.mean_hz(spectra.slot_s[:, None], begin_s, begin_s + length_s)
        return cls(phase_model, ffts, shape, intervals, moved_hz, shape.table(ffts.power))

    @property
    def step_hz(self) -> float:
        return self.shape.step * self.ffts.bin_hz

    @property
    def weight(self) -> Array:
        """Each FFT's information about frequency, relative to an FFT of mean strength."""
        return self.ffts.duty * (self.intervals.strength * self.intervals.present)[:, None]

    def slopes(self) -> tuple[Array, float]:
        """Return the log-likelihood's slope in each FFT, and the discriminator gain of an FFT of weight 1."""
        near = self.table[..., self.ffts.zero + self.shape.step * np.arange(-2, 3)]
        slope, gain = slope_and_gain(near, self.step_hz)
        counted = self.weight > 0
        return slope * counted, float(gain[counted].sum() / max(self.weight.sum(), 1e-9))

    @property
    def likelihood_scale(self) -> float:
        """The factor that makes `table` a true log-likelihood, whose slope's variance equals its gain."""
        slope, gain = self.slopes()
        return max(gain, 0.0) * float(self.weight.sum()) / max(float(np.sum(slope**2)), 1e-30)

    def climbed(self) -> tuple[Array, Array]:
        """Return each dial pair's best log-likelihood over smooth paths, and the change to its path."""
        ffts, weight = self.ffts, self.weight.ravel()
        counted, pair = weight > 0, self.phase_model.pair
        table, seconds = self.table.reshape(len(weight), -1)[counted], ffts.seconds.ravel()[counted]
        moved_hz, weight = self.moved_hz.reshape(-1, len(weight))[:, counted], weight[counted]
        basis = np.vander(_scaled(seconds), degree_for(seconds) + 1)
        fitting = np.linalg.pinv(basis.T * weight @ basis) @ basis.T
        gain, step, likelihood_scale = max(self.slopes()[1], 1e-30), self.shape.step, self.likelihood_scale
        apart_hz = moved_hz - moved_hz[pair]
        change_hz = -(apart_hz * weight) @ fitting.T @ basis.T

        def scored(pairs: NDArray[np.intp]) -> Array:
            return np.asarray(
                read(table, ffts.zero + (apart_hz[pairs] + change_hz[pairs]) / ffts.bin_hz).sum(axis=1)
            )

        everyone = np.array_split(np.arange(len(apart_hz)), 1 + apart_hz.size // _CHUNK)
        scores = np.concatenate([scored(each) for each in everyone])
        best = np.union1d(
            np.argsort(likelihood_scale * scores + self.phase_model.movements.log_prior)[-MOST_CLIMBING:],
            pair,
        )
        for _ in range(CLIMBS):
            at = ffts.zero + (apart_hz[best] + change_hz[best]) / ffts.bin_hz
            slope = (read(table, at + step) - read(table, at - step)) / (2 * self.step_hz)
            move_hz = slope @ fitting.T @ basis.T / gain
            largest = np.abs(move_hz).max(axis=1, keepdims=True) / max(
                self.shape.half_width_hz, self.step_hz / 100
            )
            change_hz[best] += move_hz / np.maximum(largest, 1.0)
        scores[best] = scored(best)
        return likelihood_scale * (scores - table[:, ffts.zero].sum()), change_hz


def follow(
    spectra: Spectra, phase_model: PhaseModel, begin_s: Array, length_s: float, carrier_hz: float
) -> tuple[Followed, Array] | None:
    """Return the best fit near this phase model, and each pair's log-likelihood; None if there is no tone."""
    for remaining in reversed(range(ROUNDS)):
        followed = Followed.along(spectra, phase_model, begin_s, length_s, carrier_hz)
        if not followed.intervals.present.any():
            return None
        scores, changes_hz = followed.climbed()
        gains = scores + phase_model.movements.log_prior - phase_model.movements.log_prior[phase_model.pair]
        best = int(gains.argmax())
        if gains[best] < SETTLED or not remaining:
            break
        seconds = followed.ffts.seconds[followed.weight > 0]
        path = smooth_path(seconds, phase_model.doppler_hz(seconds) + changes_hz[best])
        phase_model = replace(phase_model, pair=best, doppler_hz=path)
    return followed, scores - scores.max()


def phase_model_through(movements: Movements, pair: int, seconds: Array, doppler_hz: Array) -> PhaseModel:
    return PhaseModel(movements, pair, smooth_path(seconds.ravel(), doppler_hz.ravel()))


def smooth_path(seconds: Array, doppler_hz: Array) -> Curve:
    """Fit a polynomial path. Well beyond the times that it was fitted to, it continues as a straight line."""
    first_s, last_s = float(seconds.min()), float(seconds.max())
    fitted = Polynomial.fit(seconds, doppler_hz, degree_for(seconds), domain=(first_s - 1, last_s + 1))

    def path(at_s: Array) -> Array:
        inside_s = np.clip(at_s, first_s - DEGREE_SPANS_S[0], last_s + DEGREE_SPANS_S[0])
        return np.asarray(fitted(inside_s) + fitted.deriv()(inside_s) * (at_s - inside_s))

    return path


def degree_for(seconds: Array) -> int:
    """Return the polynomial degree for this time span, limited by the number of well-separated times."""
    span_s = float(np.ptp(seconds))
    separate = len(np.unique((seconds - seconds.min()) // max(span_s / 8, 1.0)))
    return min(1 + sum(span_s > each for each in DEGREE_SPANS_S), max(separate - 2, 1), len(seconds) - 1)


def _scaled(seconds: Array) -> Array:
    return np.asarray((seconds - seconds.mean()) / max(float(np.ptp(seconds)), 1.0))
