"""What every radio, file and simulator looks like to the rest of the program."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple, Protocol

from numpy.typing import NDArray

from moonfix.model import Instant
from moonfix.model.motion import ShipLog

Sideband = Literal["usb", "lsb"]
# What the frequency scale rests on: nobody said; a free-running crystal of a known make; an outside clock,
# verified or vouched for by the user; or the simulator's arithmetic.
FrequencyBasis = Literal["unknown", "crystal", "locked", "exact"]
# What a source may state of its link. The receiver's place is never among them.
KNOWN = ("frequency", "tx", "vacuum", "mode", "tracking", "tx_tracking", "tx_dial")


class CardRate(NamedTuple):
    """How fast a sound card runs against the computer's clock, as a share of its stated rate."""

    error: float
    sigma: float


@dataclass(frozen=True, slots=True)
class Block:
    """A run of consecutive samples.

    `samples` is C-contiguous, in the device's own number type and the machine's byte order. Its shape is
    (n, 2) for I and Q, and (n,) for real audio. Unsigned types have their zero at mid-scale. It may be
    read-only, and a source never changes it after handing it over.
    """

    samples: NDArray[Any]
    first_index: int  # counts lost samples too, so its time is always start + first_index / rate
    lost_before: bool = False
    tuning: int = 0  # goes up at each retune or reconnection: the frequency error is then a new unknown
    center_hz: float | None = None  # where it differs from Facts.center_hz
    time_sigma_s: float = 0.0  # doubt about first_index, after gaps whose length had to be estimated
    card_rate: CardRate | None = None  # as measured so far

    @property
    def end_index(self) -> int:
        return self.first_index + len(self.samples)


@dataclass(frozen=True, slots=True)
class Facts:
    """What is known about a stream of samples; None where nobody said."""

    sample_rate_hz: float | None = None
    center_hz: float | None = None  # for audio, the dial frequency
    start: datetime | None = None  # of index 0, in UTC
    datatype: str | None = None  # SigMF's name, as stored
    duration_s: float | None = None  # from the first sample to the last, gaps included
    sideband: Sideband | None = None  # set for real audio, and only for that
    time_sigma_s: float = 1.0  # what the source of `start` deserves
    center_sigma_hz: float = 0.0  # a tuner's step, or a centre that is written only to the kilohertz
    live: bool = False
    origins: Mapping[str, str] = field(default_factory=dict)  # field name -> where its value came from
    frequency_basis: FrequencyBasis = "unknown"
    frequency_sigma_ppm: float | None = None  # of a free-running crystal, from the radio's model
    known: Mapping[str, str] = field(default_factory=dict)  # options that a simulation states, by name
    sound_card: bool = False  # I and Q that a sound card sampled
    dial_taken_out: bool = False  # of the samples, so that `center_hz` is only where the dial began
    card_rate: CardRate | None = None  # as measured while it was recorded
    log: ShipLog | None = field(default=None, compare=False)  # that it was recorded with

    @property
    def has_two_crystals(self) -> bool:
        """A sound card does not share the radio's crystal."""
        return self.sound_card or self.sideband is not None

    def __post_init__(self) -> None:
        if self.start is not None and type(self.start) is not datetime:
            object.__setattr__(self, "start", Instant.of(self.start).to_datetime())


class Source(Protocol):
    """A radio, a recording or the simulator."""

    @property
    def facts(self) -> Facts: ...

    @property
    def warnings(self) -> list[str]:
        """Sentences for the user. The list may grow while blocks are read."""

    def blocks(self) -> Iterator[Block]:
        """The samples in order, once. Indices only go up."""

    def close(self) -> None:
        """Release the device or file. Calling it twice is harmless."""
