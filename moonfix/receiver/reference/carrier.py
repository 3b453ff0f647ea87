"""The phase that the unshifted carrier has in the receiver. Mixing against it leaves the Doppler shift."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from moonfix.model import Array, Mask

from ..dsp.nco import cycles_at
from ..front_end.rate_plan import RatePlan
from ..types import Samples
from .loops import ReferenceLoops
from .scatter import MixerErrors
from .tones import Tone

_MEMORY_S = 3.0  # longer than any round trip


class FixedCarrier:
    """The carrier when there is no reference: it is assumed to lie at its nominal frequency."""

    guard_hz = 0.0

    def __init__(self, plan: RatePlan, carrier_at_hz: float) -> None:
        self._plan, self.carrier_at_hz = plan, carrier_at_hz
        self.errors, self.jumps_s = MixerErrors(plan.frame_s), list[float]()

    def follow(self, index: int, samples: Samples) -> tuple[Array, Mask]:
        """Return the carrier's phase at evenly spaced knots in a frame, and whether each step is valid."""
        first = cycles_at(self.carrier_at_hz, index * self._plan.frame_size, self._plan.rate_hz)
        return first + np.array([0.0, self.carrier_at_hz * self._plan.frame_s]), np.ones(1, bool)


class LockedCarrier:
    """The carrier's phase from a ground wave or pilot, as the ground-wave beat gave it in 1956."""

    def __init__(
        self,
        plan: RatePlan,
        tone: Tone,
        center_hz: float,
        reference_hz: float,
        round_trip_s: Callable[[float], float] | None,
    ) -> None:
        self._plan, self._round_trip_s = plan, round_trip_s
        self._tracker = ReferenceLoops(plan, tone)
        self.errors, self.jumps_s = MixerErrors(plan.frame_s), self._tracker.phase_loop.jumps_s
        self._center_hz, self._ratio = center_hz, plan.carrier_hz / reference_hz
        self._first_hz = tone.frequency_hz
        # The loop follows whatever lies within its bandwidth of the ground wave, an echo too.
        self.guard_hz = self._tracker.phase_loop.bandwidth_hz if self._ratio == 1 else 0.0
        self._strayed_cycles = np.zeros(
            1
        )  # phase relative to a steady tone at the first frequency, up to the frame's start
        self._held = np.zeros(0, bool)

    @property
    def reference_at_hz(self) -> float:
        return self._tracker.frequency_hz

    @property
    def carrier_at_hz(self) -> float:
        return carrier_position_hz(self._tracker.frequency_hz, self._center_hz, self._ratio)

    def follow(self, index: int, samples: Samples) -> tuple[Array, Mask]:
        """Return the phase and validity as FixedCarrier.follow does. `samples` holds the reference."""
        plan = self._plan
        knots_cycles, held, missed = self._tracker.process(index, samples)
        if missed:
            self.errors.add(index, self._ratio * missed[0], missed[1])
        elif self._tracker.phase_loop.fluctuated:
            self.errors.unsteady.add(index)
        step_s = plan.frame_s / len(held)
        within_s = np.arange(len(knots_cycles)) * step_s
        strayed = self._strayed_cycles[-1] + knots_cycles - knots_cycles[0] - self._first_hz * within_s
        all_strayed, all_held = (
            np.concatenate([self._strayed_cycles, strayed[1:]]),
            np.concatenate([self._held, held]),
        )
        kept = math.ceil(_MEMORY_S / step_s)
        self._strayed_cycles, self._held = all_strayed[-kept - 1 :], all_held[-kept:]

        if self._round_trip_s is not None:  # equation E4: the echo left the transmitter a round trip ago
            delays_s = [self._round_trip_s(k * plan.frame_s) for k in (index, index + 1)]
            sent = (
                (within_s - np.linspace(delays_s[0], delays_s[1], len(within_s))) / step_s
                + len(all_held)
                - len(held)
            )
            strayed = np.interp(sent, np.arange(len(all_strayed)), all_strayed)
            held = all_held[np.maximum(sent[:-1], 0).astype(int)] & (sent[:-1] >= 0)
        steady_hz = carrier_position_hz(self._first_hz, self._center_hz, self._ratio)
        first = cycles_at(steady_hz, index * plan.frame_size, plan.rate_hz)
        return first + steady_hz * within_s + self._ratio * strayed, held


def carrier_position_hz(reference_at_hz: float, center_hz: float, carrier_over_reference: float) -> float:
    """Return the carrier's offset from the tuned centre, given the reference's. One crystal scales both."""
    return reference_at_hz * carrier_over_reference + center_hz * (carrier_over_reference - 1)
