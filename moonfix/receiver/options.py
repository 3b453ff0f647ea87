"""What the receiver must be told."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from moonfix.model import MAX_SHIFT, MAX_SPREAD, Instant
from moonfix.model.fsk import PERIODS_S, Submode
from moonfix.model.limits import CRYSTAL_ERROR, TRUSTED_ERROR
from moonfix.model.link import LinkGeometry

TONE_REACH_HZ = 24_000.0  # from the carrier: all of a sound card's band


@dataclass(frozen=True, slots=True)
class FskOptions:
    """What is known of the Q65, JT65 or JT4 that the samples may hold."""

    link: LinkGeometry
    stated: bool = False  # the user says that it is one of them, so no carrier is sought
    submode: Submode | None = None  # as stated, or else the transmitter's usual one, which is only a hint

    @property
    def submode_is_stated(self) -> bool:
        return self.stated and Submode.named(self.link.signal.mode) is not None


@dataclass(frozen=True, slots=True)
class ReceiverOptions:
    """The carrier, the reference if there is one, and where to look."""

    carrier_hz: float
    reference_hz: float | None = None  # the carrier's own for a ground wave, or a pilot's
    round_trip_s: Callable[[Instant], float] | None = None  # given when it is the transmitter that wanders
    search_hz: tuple[float, float] | None = None
    off_frequency: bool = False
    crystal_error: float = CRYSTAL_ERROR  # how far, when the radio is off frequency
    fsk: FskOptions | None = None  # None where the signal is known to be a carrier
    tone: bool = False  # follow the strongest line, whatever it is

    @property
    def shifts_hz(self) -> tuple[float, float]:
        """The Doppler shifts at which the echo may show."""
        error = 0.0 if self.reference_hz else self.crystal_error if self.off_frequency else TRUSTED_ERROR
        most_hz = (MAX_SHIFT + MAX_SPREAD + error) * self.carrier_hz
        most_hz = max(most_hz, TONE_REACH_HZ * self.tone)
        low_hz, high_hz = self.search_hz or (-most_hz, most_hz)
        if not (self.fsk and (self.fsk.stated or self.fsk.submode)):
            return low_hz, high_hz
        # Q65 needs room for its data tones, and for whatever the dials add to a narrowed search.
        moved_hz = MAX_SHIFT * self.carrier_hz * bool(self.search_hz and self.fsk.link.signal.dials_move)
        width_hz = (self.fsk.submode or Submode(PERIODS_S[0])).width_hz * (
            self.fsk.stated or not self.search_hz
        )
        return low_hz - moved_hz, high_hz + moved_hz + width_hz
