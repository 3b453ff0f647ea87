"""Following the reference by its phase while it is steady, and by its frequency while it is not."""

from __future__ import annotations

from collections import deque

import numpy as np

from moonfix.model import Array, Mask

from ..dsp.averages import MovingMean
from ..front_end.rate_plan import RatePlan
from ..types import Samples
from .scatter import ScatterTracker
from .steadiness import Smoothed
from .tones import Tone
from .tracking import ReferenceTracker

# All by trial. The counts are of frames in which the reference was detected.
_TO_SCATTER = (6, 8)  # switch to the frequency loop if it fluctuated in 6 of the last 8
_TO_STEADY = 20  # switch back if it fluctuated in none of this many
_BRIDGE_S = 20.0  # a scattered reference may fade for this long
_FORGET_S = 60.0  # after a longer silence it is sought afresh


class ReferenceLoops:
    """Switches between a phase-locked and a frequency-locked loop, with no jump in the oscillator's phase."""

    def __init__(self, plan: RatePlan, tone: Tone) -> None:
        self._plan, self.phase_loop = plan, ReferenceTracker(plan, tone, plan.rate_hz, plan.frame_size)
        self._frequency_loop: ScatterTracker | None = None
        self._averaged = min(
            max(round(self.phase_loop.averaged_s * plan.narrow_rate_hz), 1), plan.narrow_frame_size
        )
        self._mean = MovingMean(plan.narrow_frame_size, self._averaged)
        self._fluctuated: deque[bool] = deque(maxlen=_TO_STEADY)
        self._absent_s = 0.0

    @property
    def frequency_hz(self) -> float:
        return (self._frequency_loop or self.phase_loop).frequency_hz

    def process(self, index: int, samples: Samples) -> tuple[Array, Mask, tuple[float, float] | None]:
        """Return the phase knots, the lock mask and, under scatter, the frequency error and its weight."""
        loop, steps = self._frequency_loop, self.phase_loop.steps
        if loop is None:
            knots_cycles, held = self.phase_loop.process(index, samples)
            self._note(self.phase_loop.fluctuated)
            if sum(list(self._fluctuated)[-_TO_SCATTER[1] :]) >= _TO_SCATTER[0]:
                self._frequency_loop = ScatterTracker(self._plan, self.phase_loop.usual_frequency_hz, steps)
            return knots_cycles, held, None
        knots_cycles, narrow, miss_hz, weight = loop.process(samples)
        self._note(Smoothed(narrow, self._mean, self._averaged).fluctuates())
        if loop.silent_s > _FORGET_S or (len(self._fluctuated) == _TO_STEADY and not any(self._fluctuated)):
            self.phase_loop.resume(loop.frequency_hz, loop.silent_s)
            self._frequency_loop = None
            self._fluctuated.clear()
        return knots_cycles, np.full(steps, loop.silent_s < _BRIDGE_S), (miss_hz, weight)

    def _note(self, fluctuated: bool | None) -> None:
        self._absent_s = self._absent_s + self._plan.frame_s if fluctuated is None else 0.0
        if fluctuated is not None:
            self._fluctuated.append(fluctuated)
        elif self._absent_s > _FORGET_S:
            self._fluctuated.clear()
