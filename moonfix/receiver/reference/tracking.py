"""Phase-locking to a steady reference, and detecting when it is absent."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

import numpy as np

from moonfix.model import Array, Mask

from ..dsp.averages import MovingMean, median
from ..dsp.nco import PhaseLockedLoop
from ..front_end.rate_plan import RatePlan, divisor
from ..types import Samples
from .steadiness import LEAST_JUMP_RAD, Smoothed, phase_jumps
from .tones import Tone, tones

BANDWIDTH = 1e-8  # of the carrier: a cheap crystal's jitter stays well within this
MIN_BANDWIDTH_HZ = 2.0  # by trial
LOOP_SNR = 30.0  # 15 dB in the loop's bandwidth, where it does not slip
LONGEST_BRIDGE_S = 6.0  # a keyed reference may be off this long, if it comes back in phase
_SEAMLESS_RAD = 0.5  # a return this near the old phase is in phase; by trial
_RECENT_FRAMES = 5  # whose median frequency is free of a slipping loop's excursions
_DRIFT_PER_S = 2e-9  # of the carrier: how fast a crystal may drift while the reference is absent
_STEPS_PER_BANDWIDTH = 16  # the loop's rate over its bandwidth, for stability
_DETECTOR_S = 0.1  # the lock detector's shortest average; by trial
_DETECTOR_SNR = 25  # the signal-to-noise power ratio that its average should reach
_SEEK_AFTER_S = 1.0  # a longer silence sets off a new search; by trial
_LOCK_SIGMAS = 3.5  # of the detector's noise; by trial
_LOCK_SHARE = 0.1  # of the usual amplitude; by trial
_TRUSTED_RETURNS = 2  # in-phase returns needed before a silence is bridged
_MAX_CREDIT = 5  # the most in-phase returns that are counted; by trial
_ALIKE = (0.05, 20)  # a returning reference's power over its old one: within 13 dB


class ReferenceTracker:
    """The reference's phase-locked loop, with a lock detector and reacquisition after a fade."""

    def __init__(self, plan: RatePlan, tone: Tone, rate_hz: float, frame: int) -> None:
        self._carrier_hz, self._rate_hz = plan.carrier_hz, rate_hz
        wanted_hz = max(BANDWIDTH * plan.carrier_hz, MIN_BANDWIDTH_HZ)
        self.bandwidth_hz = min(wanted_hz, tone.cn0_hz / LOOP_SNR, rate_hz / _STEPS_PER_BANDWIDTH)
        step = divisor(frame, rate_hz / (_STEPS_PER_BANDWIDTH * self.bandwidth_hz))
        self._step_s = step / rate_hz
        self._loop = PhaseLockedLoop(rate_hz, step, self.bandwidth_hz)
        self._loop.set(tone.frequency_hz)
        self._loop.amplitude = math.sqrt(tone.power)
        self._averaged = min(
            max(round(max(_DETECTOR_S, _DETECTOR_SNR / tone.cn0_hz) / self._step_s), 1), frame // step
        )
        self._mean = MovingMean(frame // step, self._averaged)
        self.frequency_hz = tone.frequency_hz  # as last measured in lock
        self._silent_s = 0.0
        self._seamless = 0  # credit from returns that found the oscillator still in phase
        self._last_silence_s = 0.0
        self._recent_hz = deque([tone.frequency_hz], maxlen=_RECENT_FRAMES)
        self._before: tuple[Samples, Array, bool] | None = (
            None  # the last frame, and whether it was disturbed
        )
        self.steps, self.averaged_s = frame // step, self._averaged * self._step_s
        self.fluctuated: bool | None = None  # in the last frame, other than by keying that keeps its phase
        self.jumps_s: list[float] = []  # the times of phase jumps

    @property
    def usual_frequency_hz(self) -> float:
        return median(np.array(self._recent_hz))

    def resume(self, frequency_hz: float, silent_s: float) -> None:
        """Take over from another loop."""
        self._loop.set(frequency_hz)
        self.frequency_hz, self._silent_s, self._seamless, self._before = frequency_hz, silent_s, 0, None
        self._recent_hz = deque([frequency_hz], maxlen=_RECENT_FRAMES)

    def process(self, index: int, samples: Samples) -> tuple[Array, Mask]:
        """Return the reference's phase at the step boundaries, and whether it is valid within each step."""
        if self._silent_s > (LONGEST_BRIDGE_S if self._seamless else _SEEK_AFTER_S):
            self._seek(samples)
        knots_cycles, prompts = self._loop.process(samples)
        smoothed = Smoothed(prompts, self._mean, self._averaged)
        mean, least = smoothed.mean, max(_LOCK_SIGMAS * smoothed.noise, _LOCK_SHARE * self._loop.amplitude)
        aside = np.abs(mean.imag)
        locked = (mean.real > least) & (aside < mean.real)
        # A narrow loop leaves part of a jump in the mean, and a wide one has taken it all up by then.
        bends_cycles = np.diff(knots_cycles[:: self._averaged], 2)
        swerved = bool((math.tau * np.abs(bends_cycles) > LEAST_JUMP_RAD / 2).any())
        shaken = bool((aside > LEAST_JUMP_RAD / 4 * mean.real).any())
        self._note_jumps(index, prompts, knots_cycles, swerved or shaken)
        steps = np.count_nonzero(locked)
        if steps > self._averaged:
            self._loop.amplitude = median(mean.real[locked])
            self.frequency_hz = float(np.diff(knots_cycles) @ locked / steps) / self._step_s
            self._recent_hz.append(self.frequency_hz)
        if steps < len(locked) or self._silent_s:  # in nearly every frame there is nothing to bridge
            locked = self._bridged(locked, prompts)
        keyed = self._seamless >= _TRUSTED_RETURNS and self._last_silence_s > _SEEK_AFTER_S
        self.fluctuated = False if keyed else smoothed.fluctuates()
        return knots_cycles, locked

    def _note_jumps(self, index: int, prompts: Samples, knots_cycles: Array, disturbed: bool) -> None:
        """Record phase jumps. The previous frame is searched again, as a jump may lie at its very end."""
        before, self._before = self._before, (prompts, knots_cycles, disturbed)
        if before is None or not (disturbed or before[2]):
            return
        cycles = np.concatenate([(each[1:] + each[:-1]) / 2 for each in (before[1], knots_cycles)])
        both = np.concatenate([before[0], prompts])
        for step in phase_jumps(both, cycles, self._averaged, self._loop.amplitude).tolist():
            time_s = ((index - 1) * self.steps + step) * self._step_s
            if not self.jumps_s or time_s > self.jumps_s[-1] + 3 * self.averaged_s:
                self.jumps_s.append(time_s)

    def _bridged(self, locked: Mask, prompts: Samples) -> Mask:
        usable = locked.copy()
        edges = [0, *(np.flatnonzero(np.diff(locked)) + 1).tolist(), len(locked)]
        for begin, end in pairwise(edges):
            if not locked[begin]:
                allowed = round((LONGEST_BRIDGE_S - self._silent_s) / self._step_s) * (
                    self._seamless >= _TRUSTED_RETURNS
                )
                usable[begin : min(end, begin + max(allowed, 0))] = True
                self._silent_s += (end - begin) * self._step_s
            elif self._silent_s:
                # Look where the signal came back, which is before the detector says so if it slipped.
                near = prompts[max(begin - 4 * self._averaged, 0) : begin + 2 * self._averaged]
                back = near[np.abs(near) > 0.5 * self._loop.amplitude][:2].sum()
                in_phase = abs(np.angle(back)) < _SEAMLESS_RAD and self._silent_s < LONGEST_BRIDGE_S
                self._seamless = (
                    min(self._seamless + 1, _MAX_CREDIT) if in_phase else max(self._seamless - 2, 0)
                )
                self._last_silence_s, self._silent_s = self._silent_s, 0.0
        return usable

    def _seek(self, samples: Samples) -> None:
        """Reacquire, but only on a line of about the old frequency and power: a spur would mislead."""
        reach_hz = min(
            self.bandwidth_hz + _DRIFT_PER_S * self._carrier_hz * self._silent_s, self._rate_hz / 3
        )
        found = tones(samples, self._rate_hz, self.frequency_hz - reach_hz, self.frequency_hz + reach_hz)
        alike = [tone for tone in found if _ALIKE[0] < tone.power / self._loop.amplitude**2 < _ALIKE[1]]
        nearest = min(alike, key=lambda tone: abs(tone.frequency_hz - self.frequency_hz), default=None)
        self._loop.set(nearest.frequency_hz if nearest else self.frequency_hz)
