"""The two experiments of 1956, simulated: the counter of the day and this receiver, on one signal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import moonfix
from moonfix.formats.config import Options
from moonfix.hardware.simulator import Simulator
from moonfix.model import Array, Instant, predict
from moonfix.model.link_budget import LinkBudget
from moonfix.pipeline.synthetic import EXPERIMENT_1956, known_of, simulator

STARTS = {"May": "1956-05-13T22:30:00Z", "July": "1956-07-07T19:00:00Z"}
BUDGET_1956 = LinkBudget(10e3, 37.0, 25.0, 300 * 10**0.6)  # the report's kT is for 300 K; noise figure 6 dB

# The report gives neither of these.
READING_EVERY_S = 30.0
GATE_S = 1.0  # the operator's look at the figure, and the counter's gate


@dataclass(frozen=True, slots=True)
class Readings:
    """Doppler shifts, and their errors against the simulated truth."""

    seconds: Array
    doppler_hz: Array
    error_hz: Array

    @property
    def mean_error_hz(self) -> float:
        return float(np.abs(self.error_hz).mean())

    @property
    def line_error_hz(self) -> float:
        """The RMS gap between the least-squares line through the readings and that through the truth."""
        return float(
            np.sqrt(np.mean(np.polyval(np.polyfit(self.seconds, self.error_hz, 1), self.seconds) ** 2))
        )


@dataclass(frozen=True, slots=True)
class Experiment:
    counter: Readings
    receiver: Readings
    position_error_m: float  # of the receiver's fix


def experiment(month: str, seed: int = 0) -> Experiment:
    made = Options.of({**EXPERIMENT_1956, "start": STARTS[month], "seed": seed})
    start, rx = Instant.from_datetime(made["start"]), made["rx"]

    def judged(seconds: Array, doppler_hz: Array) -> Readings:
        truth_hz = predict(start, seconds, made["frequency"], rx, made["tx"]).doppler_hz
        return Readings(seconds, doppler_hz, doppler_hz - truth_hz)

    fix = moonfix.fix(simulator(made), **known_of(made))
    assert fix.site is not None, fix.reason
    rows = np.array([(each.measurement.time - start, each.measurement.doppler_hz) for each in fix.residuals])
    seconds, beat_hz = count_beat(simulator(made), seed)
    # A beat has no sign, but the operator knows that the Moon is past the meridian.
    return Experiment(judged(seconds, -beat_hz), judged(rows[:, 0], rows[:, 1]), fix.site.distance_to_m(rx))


def count_beat(source: Simulator, seed: int) -> tuple[Array, Array]:
    """Times, and the counts a second of an audio oscillator that is matched to the beat at each."""
    rate_hz = source.facts.sample_rate_hz
    assert rate_hz is not None
    samples = np.concatenate([block.samples for block in source.blocks()]).astype(np.float32)
    audio = np.hypot(samples[:, 0], samples[:, 1])  # an AM detector: the ground wave is its carrier
    length = round(GATE_S * rate_hz)
    firsts = np.arange(0, len(audio) - length, round(READING_EVERY_S * rate_hz))
    looks = audio[firsts[:, None] + np.arange(length)]
    # The Lissajous figure stands stillest at the frequency that correlates best with the beat.
    match = np.abs(np.fft.rfft(looks - looks.mean(axis=1, keepdims=True), 16 * length))
    oscillator_hz = match.argmax(axis=1) * rate_hz / (16 * length)
    counts = np.floor(oscillator_hz * GATE_S + np.random.default_rng(seed).random(len(firsts)))
    return firsts / rate_hz + GATE_S / 2, counts / GATE_S
