"""The Doppler shift in each interval, and what it would be had the dials been set otherwise."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array, Instant, Measurement

from ..front_end.periods import Spectra
from ..types import EchoSpectrum, Power, SpectrumLine
from .following import Followed, degree_for
from .intervals import AIMED_SIGMAS
from .offsets import CLIP_SIGMAS, Offsets, parts_of
from .phase_model import PhaseModel
from .refiner import Refined
from .smoothing import smooth

PRIOR_VALUES = 6.0  # the scatter of few intervals counts only as much as this many more of the expected size
_COLUMNS = 64  # of a waterfall's line, at the least
WANDER_ROUNDS = 3
WANDER_SHARE = 0.25  # of the half width: the discriminator is linear this far from the tone


@dataclass(frozen=True, slots=True)
class Readings:
    """One station's results over one segment. The first four arrays have an entry for each interval."""

    seconds: Array
    sigma_hz: Array
    cn0_hz: Array
    interval_s: Array
    doppler_hz: Array  # (pairs, intervals): what the shift is, if that pair is the true one
    rate_hz_s: Array  # (pairs, intervals)
    mean_rate_hz_s: Array  # for each pair: the slope of the straight line that fits best
    rate_sigma_hz_s: float
    log_likelihood: Array  # of each pair, relative to the best
    received_hz: Array  # the tone in the receiver's own frequencies, for each interval
    spread_hz: float  # at half power
    spectrum: EchoSpectrum
    phase_model: PhaseModel
    slot_s: Array  # of each period, as are the next two
    path_hz: Array  # (pairs, periods)
    power: Power  # about that path, over the noise, from −`reach_hz` to +`reach_hz`
    reach_hz: float
    lag_s: float = 0.0  # how much later the signal came than it should have
    synced_periods: int = 0  # how many periods show Q65's sync pattern
    limbs: Refined | None = None  # the phase model's own pair, measured again at the limbs

    def lines(self, pair: int) -> list[SpectrumLine]:
        """Return a waterfall line for each period, placed on this pair's path."""
        length_s = float(np.diff(self.slot_s).min()) if len(self.slot_s) > 1 else float(self.interval_s[0])
        return [
            SpectrumLine(slot_s, slot_s + length_s, hz - self.reach_hz, hz + self.reach_hz, power)
            for slot_s, hz, power in zip(
                self.slot_s.tolist(), self.path_hz[pair].tolist(), self.power, strict=True
            )
        ]

    def signed(self, signs: Array) -> Readings:
        """For each pair of dials, −1 where the sound is a mirror image of the radio frequencies."""
        rows = {name: signs[:, None] * getattr(self, name) for name in ("doppler_hz", "rate_hz_s", "path_hz")}
        limbs = self.limbs if signs[self.phase_model.pair] > 0 else None
        return replace(
            self,
            limbs=limbs,
            mean_rate_hz_s=signs * self.mean_rate_hz_s,
            received_hz=np.abs(self.received_hz),
            **rows,
        )

    def measurements(self, pair: int, epoch: Instant) -> list[Measurement]:
        return [
            Measurement(
                epoch + round(float(self.seconds[k]), 6),
                float(self.doppler_hz[pair, k]),
                float(self.sigma_hz[k]),
                float(self.rate_hz_s[pair, k]),
                self.rate_sigma_hz_s,
                10 * math.log10(max(float(self.cn0_hz[k]), 0.01)),
                self.spread_hz,
                "centroid",
                interval_s=float(self.interval_s[k]),
            )
            for k in range(len(self.seconds))
        ]


def measure(
    spectra: Spectra,
    followed: Followed,
    log_likelihood: Array,
    carrier_hz: float,
    more: Callable[[Followed], Sequence[Offsets]] = lambda _: (),
) -> Readings | None:
    """Measure each interval, following oscillator wander. `more` gives extra offsets, as from data tones."""
    for remaining in reversed(range(WANDER_ROUNDS)):
        if followed.slopes()[1] <= 0:
            return None
        readings = _readings(spectra, followed, [Offsets.of_tone(followed), *more(followed)], log_likelihood)
        phase_model, seconds, ffts = followed.phase_model, readings.seconds, followed.ffts
        left_hz = readings.doppler_hz[phase_model.pair] - phase_model.doppler_hz(seconds)
        span_s = (float(spectra.start_s[0]), float(spectra.start_s[-1] + spectra.length_s[-1]))
        wander = smooth(seconds, left_hz, readings.sigma_hz, span_s, degree_for(seconds))
        if not remaining or np.abs(wander(seconds)).max() < WANDER_SHARE * followed.shape.half_width_hz:
            break
        if wander.degree + 1 == len(wander.coefficients):  # no more than a polynomial, which has been fitted
            break
        phase_model = phase_model.plus(wander)
        followed = Followed.along(spectra, phase_model, ffts.begin_s, ffts.length_s, carrier_hz)
    return readings


def _readings(spectra: Spectra, followed: Followed, parts: list[Offsets], log_likelihood: Array) -> Readings:
    phase_model, shape, intervals, ffts = (
        followed.phase_model,
        followed.shape,
        followed.intervals,
        followed.ffts,
    )
    count = parts_of(followed)
    number, present, strength = (
        np.repeat(each, count) for each in (intervals.number, intervals.present, intervals.strength)
    )
    # A few periods are too few rows for a fix, so each is cut into parts if those show the tone plainly.
    part_sigmas = math.sqrt(ffts.duty.sum() / len(number)) / shape.strength(ffts.power)[1]
    finely = len(spectra) < count and part_sigmas > AIMED_SIGMAS
    number = np.arange(len(number)) if finely else number
    member = (number == np.unique(number[present.astype(bool) & (parts[0].gain > 0)])[:, None]).astype(float)
    weights = [part.gain / np.maximum(part.variance, 1e-300) for part in parts]
    information = [weight * part.gain for weight, part in zip(weights, parts, strict=True)]
    total = np.maximum(member @ sum(information), 1e-300)

    def mean(values: Sequence[Array]) -> Array:
        return np.asarray(
            sum(each * value for each, value in zip(information, values, strict=True)) @ member.T / total
        )

    offset_hz = member @ sum(weight * part.slope for weight, part in zip(weights, parts, strict=True)) / total
    seconds, moved_hz = mean([part.seconds for part in parts]), mean([part.moved_hz for part in parts])
    # FFTs that fade together are not independent, which shows only in the intervals' scatter.
    spare = max(len(seconds) - degree_for(seconds) - 1, 0)
    squares = np.minimum(offset_hz**2 * total, CLIP_SIGMAS**2 / 2)
    scale2 = max((float(squares.sum()) * (spare > 0) + PRIOR_VALUES) / (spare + PRIOR_VALUES), 1.0)
    duty = ffts.duty * intervals.present[:, None]
    power = np.tensordot(duty, ffts.power, 2) / duty.sum()
    doppler_hz = phase_model.doppler_hz(seconds) + offset_hz

    # Another pair's drift differs by that of its dials, over the whole segment.
    weight, apart_hz = followed.weight.ravel(), followed.moved_hz[phase_model.pair] - followed.moved_hz
    later_s = ffts.seconds.ravel() - np.average(ffts.seconds.ravel(), weights=weight)
    lever_s2 = max(float(np.average(later_s**2, weights=weight)), ffts.length_s**2 / 12)
    drifts = apart_hz.reshape(len(apart_hz), -1) @ (weight * later_s) / (weight.sum() * lever_s2)
    rate_hz_s = phase_model.doppler_hz(seconds + 0.5) - phase_model.doppler_hz(seconds - 0.5)

    x_hz = (np.arange(len(power)) - ffts.zero) * ffts.bin_hz
    apart_s = float(np.median(np.diff(spectra.slot_s))) if len(spectra) > 1 else float(spectra.length_s[0])
    periods, on_s = (
        member.sum(axis=1) / count,
        float(np.ptp(ffts.begin_s[0])) + ffts.length_s,
    )
    group = max(len(power) // _COLUMNS, 1)
    shown = ffts.power.mean(axis=1)[:, len(power) % group // 2 :][:, : len(power) // group * group]
    return Readings(
        seconds,
        np.sqrt(scale2 / total),
        member @ strength / member.sum(axis=1) * shape.echo.sum() * ffts.bin_hz / shape.noise,
        np.maximum(periods - 1, 0) * apart_s + np.minimum(periods, 1) * on_s,
        doppler_hz + moved_hz[phase_model.pair] - moved_hz,
        rate_hz_s + drifts[:, None],
        drifts
        + phase_model.doppler_hz(ffts.seconds.ravel()) @ (weight * later_s) / (weight.sum() * lever_s2),
        math.sqrt(scale2 / float(total.sum()) / lever_s2),
        log_likelihood / scale2,
        doppler_hz + moved_hz[phase_model.pair] + mean([np.repeat(spectra.tone_hz, count)] * len(parts)),
        2 * shape.half_width_hz,
        EchoSpectrum(
            x_hz,
            10 * np.log10(power / shape.noise + 1e-9),
            None,
            float(np.ptp(ffts.seconds)) + ffts.length_s,
        ),
        phase_model,
        spectra.slot_s,
        phase_model.doppler_hz(ffts.seconds.mean(axis=1)) + apart_hz.mean(axis=2),
        shown.reshape(len(shown), -1, group).mean(axis=2) / np.float32(shape.noise),
        shown.shape[1] / 2 * ffts.bin_hz,
    )
