"""What the receiver must be told."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from moonfix.model import MAX_SHIFT, MAX_SPREAD, Instant
from moonfix.model.limits import CRYSTAL_ERROR, TRUSTED_ERROR


@dataclass(frozen=True, slots=True)
class ReceiverOptions:
    """The carrier, the reference if there is one, and where to look."""

    carrier_hz: float
    reference_hz: float | None = None  # the carrier's own for a ground wave, or a pilot's
    round_trip_s: Callable[[Instant], float] | None = None  # given when it is the transmitter that wanders
    search_hz: tuple[float, float] | None = None
    off_frequency: bool = False
    crystal_error: float = CRYSTAL_ERROR  # how far, when the radio is off frequency

    @property
    def shifts_hz(self) -> tuple[float, float]:
        """The Doppler shifts at which the echo may show."""
        error = 0.0 if self.reference_hz else self.crystal_error if self.off_frequency else TRUSTED_ERROR
        most_hz = (MAX_SHIFT + MAX_SPREAD + error) * self.carrier_hz
        return self.search_hz or (-most_hz, most_hz)
