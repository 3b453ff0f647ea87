"""Weighing the ways that the dials may have been set, by the signal and by the place that it implies."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from moonfix.model import Array, Measurement, Track
from moonfix.model.dials import Dial
from moonfix.model.movements import Pair

from .circumstances import LinkGeometry, Places

if TYPE_CHECKING:
    from moonfix.receiver import EchoSpectrum, SpectrumLine
    from moonfix.receiver.estimation.readings import Readings

# Chances before anything is heard. They are guesses at custom, and a few files outweigh them.
COARSE_RADIO = 0.02  # of each of the six kinds that step by more than 1 Hz
FOLLOWING = 0.15  # of a sender that follows while it sends; WSJT-X holds by default
CARRIED = 12.0  # log-likelihood: the most that other segments can say about one, as settings may change
NO_Q65 = "No Q65 was found; check --frequency, and that WSJT-X decodes the station, or listen for longer."
SAME_PLACE_M = 10e3  # readings closer than this are doubt, and not a rival account


@dataclass(frozen=True, slots=True)
class Heard:
    """One station over one segment. Arrays have an entry for each of `pairs`."""

    readings: Readings
    pairs: Sequence[Pair]
    log_prior: Array
    places: Places

    @classmethod
    def of(
        cls,
        readings: Readings,
        chances: dict[Pair, float],
        known: LinkGeometry,
        hinted_hz: Callable[[Array], Array] | None,
    ) -> Heard:
        weights = readings.sigma_hz**-2
        at_s = float(np.average(readings.seconds, weights=weights))
        # The mean of a curve is not its value at the mean time, and the orbit's own curve is a fair likeness.
        model_hz = known.expected_hz(np.append(readings.seconds, at_s))
        doppler_hz = np.average(readings.doppler_hz - model_hz[:-1], axis=1, weights=weights) + model_hz[-1]
        sigmas = (float(weights.sum() ** -0.5), readings.rate_sigma_hz_s)
        places = Places.of(
            known, at_s, np.column_stack([doppler_hz, readings.mean_rate_hz_s]), sigmas, hinted_hz
        )
        return cls(readings, list(chances), np.log(list(chances.values())), places)

    def doubt_hz(self, log_weights: Array) -> float:
        """How far the other pairs' readings lie from those of the likeliest, each by its chance."""
        best = int(log_weights.argmax())
        chances = np.exp(log_weights - log_weights[best])
        apart_hz = (self.readings.doppler_hz - self.readings.doppler_hz[best]).mean(axis=1)
        return math.sqrt(float(chances @ apart_hz**2 / chances.sum()))


@dataclass(frozen=True, slots=True)
class Settled:
    """How one segment was read."""

    slot_s: float  # of one of its periods
    pair: Pair
    lag_s: float


def nearest(settled: Sequence[Settled], at_s: float) -> Settled | None:
    return min(settled, key=lambda each: abs(each.slot_s - at_s), default=None)


@dataclass(slots=True)
class Outcome:
    """What one or more runs came to."""

    measurements: list[Measurement] = field(default_factory=list)
    spectra: list[EchoSpectrum] = field(default_factory=list)
    lines: list[SpectrumLine] = field(default_factory=list)  # of the waterfall
    offset_sigma_hz: float = 0.0
    clock_sigma_s: float = 0.0
    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)  # why a segment gave nothing
    no_fix_reasons: list[str] = field(default_factory=list)  # why the measurements must give no fix
    settled: list[Settled] = field(default_factory=list)

    @property
    def refusal(self) -> str | None:
        """The commonest."""
        return max(self.refusals, key=self.refusals.count, default=None)

    def filled(self, track: Track) -> Track:
        """With the rows, and with what the listening added to the doubts about frequency and clock."""
        left_out = [f"Some of it is left out: {each}" for each in self.refusals if self.measurements]
        return replace(
            track,
            measurements=tuple(sorted(self.measurements, key=lambda row: row.time)),
            offset_sigma_hz=round(math.hypot(track.offset_sigma_hz, self.offset_sigma_hz), 4),
            clock_sigma_s=max(track.clock_sigma_s, self.clock_sigma_s),
            warnings=tuple(dict.fromkeys((*track.warnings, *self.warnings, *self.no_fix_reasons, *left_out))),
        )

    def take(self, heard: Heard, log_weights: Array, known: LinkGeometry, tuning: int) -> Pair:
        """Read a segment by its likeliest pair, and let the ellipse allow for the others."""
        best = int(log_weights.argmax())
        self.measurements += heard.readings.measurements(best, known.start, tuning)
        self.spectra.append(heard.readings.spectrum)
        self.lines += heard.readings.lines(best)
        self.offset_sigma_hz = max(self.offset_sigma_hz, heard.doubt_hz(log_weights))
        middle_s = float(heard.readings.slot_s[len(heard.readings.slot_s) // 2])
        self.settled.append(Settled(middle_s, heard.pairs[best], heard.readings.lag_s))
        return heard.pairs[best]


def evidence(segments: Sequence[Heard]) -> list[Array]:
    """For each segment, each pair's log-weight: by its own signal and place, and the others' signals."""
    total: dict[Pair, float] = {}
    for heard in segments:
        for pair, said in zip(heard.pairs, _said(heard).tolist(), strict=True):
            total[pair] = total.get(pair, 0.0) + said
    weights = []
    for heard in segments:
        others = np.array([total[pair] for pair in heard.pairs]) - _said(heard)
        carried = np.maximum(others - others.max(), -CARRIED)
        weights.append(heard.readings.log_likelihood + carried + heard.places.log_density() + heard.log_prior)
    return weights


def chance_of(dial: Dial, step_hz: int | None, follows: bool | None) -> float:
    """Of one kind of radio. None is what nobody stated, or what cannot matter."""
    coarse = COARSE_RADIO if dial.step_hz != (step_hz or 1) else 1.0
    return coarse * (1.0 if follows is None or dial.follows == follows else FOLLOWING)


def described(dial: Dial) -> str:
    steps = f" in steps of {dial.step_hz} Hz" * (dial.step_hz > 1)
    return f"{dial.method}{steps}{', also while sending' * dial.follows}"


def _said(heard: Heard) -> Array:
    """From zero, so that a pair which a segment's headers rule out gains nothing by it."""
    return np.maximum(heard.readings.log_likelihood, -CARRIED) + CARRIED
