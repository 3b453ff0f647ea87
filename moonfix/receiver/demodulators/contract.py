"""What every demodulator offers, and what the selection tells it in return."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from moonfix.model import Measurement, Track
from moonfix.model.fsk import Submode
from moonfix.model.fsk_dials import FskPairs
from moonfix.model.link import LinkGeometry
from moonfix.model.movements import Pair

from ..acquisition.fsk_sync import FskStation
from ..estimation.evidence import CarrierArc
from ..estimation.path_echo import PathArc
from ..estimation.periodic_arc import PeriodicArc
from ..front_end.periods import Period, Piece
from ..tracking.arc import Span, TrackingArc
from ..types import EchoSpectrum, Frame, RawObservable, SpectrumLine

PeriodAt = Callable[[float], Period | None]  # a slot's start -> its samples; None if they are unusable


@dataclass(frozen=True, slots=True, eq=False)
class EchoSegment:
    """Up to 20 minutes of Echo mode. There is an arc for each tracking method that was used in it."""

    link: LinkGeometry
    arcs: list[PeriodicArc]
    outcome: Outcome  # what the headers and the hum had to say, with no measurements


@dataclass(frozen=True, slots=True, eq=False)
class FskSegment:
    """Up to 30 minutes of Q65, JT65 or JT4. There is an arc for each station that may be the one sought."""

    link: LinkGeometry
    submode: Submode
    pairs: FskPairs
    arcs: list[PeriodicArc]
    stations: dict[bool, list[FskStation]]  # all that were found, in odd and even periods, by radio frequency
    periods: dict[bool, int]  # how many odd and even ones there were


@dataclass(slots=True, eq=False)
class ToneArc:
    """One unbroken hold on a test tone. Its rows grow while it is active."""

    rows: list[RawObservable]
    is_active: bool = True


Segment = EchoSegment | FskSegment
Arc = CarrierArc | Segment | PathArc | ToneArc


@dataclass(frozen=True, slots=True)
class SegmentDials:
    """The dials and the timing that one segment showed."""

    slot_s: float  # of its middle period
    pair: Pair
    lag_s: float


@dataclass(slots=True)
class Outcome:
    """The measurements of the echo, and all that must be said with them."""

    measurements: list[Measurement] = field(default_factory=list)
    spectra: list[EchoSpectrum] = field(default_factory=list)
    lines: list[SpectrumLine] = field(default_factory=list)  # a periodic signal's waterfall
    dials: list[SegmentDials] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)  # why a segment gave nothing
    no_fix_reasons: list[str] = field(default_factory=list)  # why the measurements must give no fix
    better_dials: list[tuple[str, str]] = field(default_factory=list)  # tracking methods that a refusal names
    offset_sigma_hz: float = 0.0
    clock_sigma_s: float = 0.0
    nothing_found: str | None = None  # what to say if there are no measurements and no refusals

    @property
    def silence(self) -> str | None:
        """Why there are no measurements, if there are none and the reason is known."""
        return max(self.refusals, key=self.refusals.count, default=self.nothing_found)

    def add(self, other: Outcome, tuning: int = 0) -> None:
        self.measurements += [replace(row, lock=tuning, tuning=tuning) for row in other.measurements]
        for name in ("spectra", "lines", "dials", "warnings", "refusals", "no_fix_reasons", "better_dials"):
            getattr(self, name).extend(getattr(other, name))
        self.offset_sigma_hz = max(self.offset_sigma_hz, other.offset_sigma_hz)
        self.clock_sigma_s = max(self.clock_sigma_s, other.clock_sigma_s)
        self.nothing_found = self.nothing_found or other.nothing_found

    def filled(self, track: Track) -> Track:
        """The track with these measurements and warnings, and these uncertainties added to its own."""
        left_out = [f"Some of it is left out: {each}" for each in self.refusals if self.measurements]
        offset_sigma_hz = round(math.hypot(track.offset_sigma_hz, self.offset_sigma_hz), 4)
        return replace(
            track,
            measurements=tuple(sorted(self.measurements, key=lambda row: row.time)),
            offset_sigma_hz=offset_sigma_hz if self.offset_sigma_hz else track.offset_sigma_hz,
            clock_sigma_s=max(track.clock_sigma_s, self.clock_sigma_s),
            warnings=tuple(dict.fromkeys((*track.warnings, *self.warnings, *self.no_fix_reasons, *left_out))),
        )


@dataclass(frozen=True, slots=True)
class CarrierChoice:
    """The tracked arcs that are taken for a carrier's echo."""

    spans: tuple[Span, ...] = ()  # in order of time, and no two overlap
    leader: TrackingArc | None = None  # the one that holds the echo now
    ranked: tuple[TrackingArc, ...] = ()  # every arc, the most like an echo first
    confirmed: frozenset[TrackingArc] = frozenset()  # so like an echo that nothing better need be sought
    unfading: bool = False  # the echo is as steady as a tone
    rival_hz: float | None = None  # how far from the echo another signal lay that would have done as well
    twin_hz: float = 0.0  # how far off the furthest like echo lies: another sender's, or a comb's other tooth


@dataclass(frozen=True, slots=True)
class Selection:
    """Which arcs are the echo. If `periodic` is set, the signal is WSJT-X's, and `carrier` is overruled."""

    carrier: CarrierChoice = CarrierChoice()
    periodic: Outcome | None = None
    summed: PathArc | None = None
    tones: tuple[ToneArc, ...] = ()  # nothing judges these


class Demodulator(Protocol):
    """Finds and measures one kind of signal in the frames of one tuning."""

    def process(self, frame: Frame, held: Selection) -> None:
        """Take the next frame. `held` is the selection after the last one, which lets a search rest."""

    def finish(self, select: Callable[[], Selection]) -> None:
        """Do the work that was waiting for more frames. `select` gives the selection as it then stands."""

    def arcs(self) -> Sequence[Arc]:
        """The candidates and their evidence, but no verdict. One that has not changed is the same object."""

    def close(self) -> None:
        """Release any temporary file."""


class SegmentDemodulator(Protocol):
    """Finds and measures one of WSJT-X's signals. Periods from a radio and from a save folder meet here."""

    link: LinkGeometry
    segment_s: float

    def demodulate(
        self, slots_s: Sequence[float], period_at: PeriodAt, earlier: Sequence[Segment]
    ) -> Segment:
        """The result depends on the arguments alone, so a growing segment can be measured again."""

    def pieces(self, periods: Sequence[Period], dials: SegmentDials | None) -> Iterator[Piece]:
        """The stretches in which the tone is on, with those dials taken out, or else the likeliest."""
