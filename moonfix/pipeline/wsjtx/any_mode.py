"""The receiver for a radio or a recording, whichever was sent: a plain carrier, or Q65."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import AnyBlock, Facts
from moonfix.model import MAX_SHIFT, Instant, Measurement, Track
from moonfix.model.q65 import PERIODS_S, Submode
from moonfix.receiver import DopplerModel, Receiver, ReceiverOptions, Refinement, SpectrumMonitor
from moonfix.receiver.demodulators.frame_buffer import MOST_BYTES, FrameBuffer
from moonfix.receiver.front_end.rate_plan import RatePlan
from moonfix.receiver.reference.clock import SampleClock
from moonfix.receiver.types import Frame, Samples

from ..configs import SignalConfig
from .circumstances import LinkGeometry
from .q65_judge import FEW_ROWS
from .q65_listener import Q65Listener
from .q65_stream import Q65Stream
from .recognising import FIRST_LOOKS_S, Recogniser
from .weighing import Outcome

USUAL_TONE_HZ = 1500.0  # puts an unknown dial within 2 kHz, which changes a correction by millihertz
BUSY_SHARE = 0.3  # of the time, at the most, goes on hearing a live segment again
_LONE_PERIODS = 6  # a pattern that shows once in so many is more likely chance than a station; a guess
_SENT_PER_HEARD = 1.5  # periods, at the most, of a station that the tracker can hold; a guess
MOVING_DIAL = (
    "A plain carrier cannot be measured through a moving dial; record it with Doppler tracking off, and "
    "leave --tracking and --tx-tracking out."
)


@dataclass(frozen=True, slots=True)
class StreamSignal:
    """What is said of the signal. A transmitter's mode is only a hint."""

    known: LinkGeometry
    insisted: bool  # it is Q65, or nothing
    submode: Submode | None

    @classmethod
    def of(cls, options: Options, track: Track, facts: Facts) -> StreamSignal | None:
        """None for a plain carrier."""
        signal, transmitter = SignalConfig.of(options), options.transmitter
        moving = any(
            options.given.get(name) and options[name] != "none" for name in ("tracking", "tx_tracking")
        )
        if signal.mode == "echo" and "mode" in options.given:
            raise InputError(
                "Echo mode is read from the files that WSJT-X saves; name them, or leave --mode out."
            )
        if signal.mode == "carrier":
            if moving:
                raise InputError(MOVING_DIAL)
            return None
        assert facts.start is not None
        dial_hz = facts.center_hz if facts.sideband and facts.center_hz else track.carrier_hz - USUAL_TONE_HZ
        known = LinkGeometry.of(facts.start, track, signal, options, dial_hz=dial_hz, locator=signal.grid)
        hinted = Submode.named(transmitter.mode or "") if transmitter else None
        submode = Submode.named(signal.mode) or (
            hinted and Submode(hinted.period_s)
        )  # its keeper varies the rest
        found = cls(known, moving or (signal.mode.startswith("q65") and "mode" in options.given), submode)
        # The direct signal that serves as a reference is a plain carrier, and so then is its echo.
        if not (found.insisted or submode) and options.peek("reference"):
            return None
        if found.insisted:
            Q65Listener(
                known, submode or Submode(PERIODS_S[0]), track.carrier_hz, False
            )  # refuses what is missing
        return found

    def widened(self, tuning: ReceiverOptions) -> ReceiverOptions:
        """To hold the data tones, and whatever the dials add."""
        if not (self.insisted or self.submode):
            return tuning
        signal, (low_hz, high_hz) = self.known.signal, tuning.shifts_hz
        moving = tuning.search_hz and not {signal.tracking, signal.tx_tracking} <= {None, "none"}
        moved_hz = MAX_SHIFT * tuning.carrier_hz * bool(moving)
        width_hz = (self.submode or Submode(PERIODS_S[0])).width_hz * (self.insisted or not tuning.search_hz)
        return replace(tuning, search_hz=(low_hz - moved_hz, high_hz + moved_hz + width_hz))


class _Tap(SpectrumMonitor):
    def __init__(self, take: Callable[[RatePlan, Frame], None], scope: SpectrumMonitor | None) -> None:
        super().__init__()
        self._take, self._scope = take, scope

    def process(self, plan: RatePlan, frame: Frame, steered: Samples | None) -> None:
        self._take(plan, frame)
        if self._scope:
            self._scope.process(plan, frame, steered)


class AnyModeReceiver(Receiver):
    """The carrier's chain filters the band and follows any reference. Once it is Q65, its frames give way."""

    def __init__(
        self,
        tuning: ReceiverOptions,
        facts: Facts,
        scope: SpectrumMonitor | None,
        signal: StreamSignal,
        live: bool,
    ) -> None:
        super().__init__(signal.widened(tuning), facts, _Tap(self._take, scope))
        self._signal, self._live, known = signal, live, signal.known
        self._recogniser = Recogniser(known, signal.submode, live, signal.insisted)
        stated = signal.insisted and Submode.named(known.signal.mode)
        self._submode = stated or None
        self._tape: FrameBuffer | None = None
        self._streams: list[Q65Stream] = []
        self._told_ns, self._free_at_s = 0, 0.0
        self.outcome: Outcome | None = Outcome() if signal.insisted else None

    @property
    def state(self) -> str:
        if self.outcome is None or super().state == "no reference":
            return super().state
        return "locked" if self.outcome.measurements else "searching"

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return super().measurements if self.outcome is None else tuple(self.outcome.measurements)

    @property
    def unfading(self) -> bool:
        return self.outcome is None and super().unfading

    @property
    def retractions(self) -> int:
        if self.outcome is None:
            return super().retractions
        return -1 if not self._signal.insisted and super().measurements else 0

    def process(self, block: AnyBlock) -> list[Measurement]:
        tracked = super().process(block)
        return self._advance(ended=False) if self.outcome or self._recognised(ended=False) else tracked

    def finish(self) -> list[Measurement]:
        tracked = super().finish()
        news = self._advance(ended=True) if self.outcome or self._recognised(ended=True) else tracked
        self._announce()
        self._drop_tape()
        return news

    def refine(self, doppler_models: Sequence[DopplerModel] = ()) -> Refinement:
        if self.outcome is None:
            return super().refine(doppler_models)
        return Refinement(self.measurements, tuple(self.outcome.spectra), ())

    def close(self) -> None:
        super().close()
        self._drop_tape()

    def _take(self, plan: RatePlan, frame: Frame) -> None:
        if self._recogniser.gave_up and self.outcome is None:
            return
        if self._tape is None:
            facts, known = self._facts, self._signal.known
            assert facts.start is not None
            start, shared = (
                Instant.from_datetime(facts.start),
                facts.sideband is None and not self._options.round_trip_s,
            )
            nominal_hz = (
                known.carrier_hz - self._center_hz if self._options.reference_hz else frame.carrier_hz
            )
            clock = SampleClock(plan, start, frame.index * plan.frame_s, nominal_hz, shared)
            self._tape = FrameBuffer(plan, clock, start - known.start)
        self._tape.add(frame)

    def _recognised(self, ended: bool) -> bool:
        tape = self._tape
        if tape and not self._submode and self._recogniser.is_due(tape, ended):
            tracked = () if self._signal.insisted else super().measurements
            if found := self._recogniser.look(tape, tracked, ended):
                stated = self._signal.submode  # it may have the letter too
                self._submode = stated if stated and stated.period_s == found.period_s else found
                self.outcome = Outcome()
            elif self._recogniser.gave_up:
                self._drop_tape()
            elif tape.bytes > MOST_BYTES / 2:
                tape.forget(tape.span_s[1] - FIRST_LOOKS_S[0])
        return self._submode is not None

    def _advance(self, ended: bool) -> list[Measurement]:
        tape, known, began_s = self._tape, self._signal.known, time.monotonic()
        if tape is None or not self._recognised(ended):
            return []
        assert self._submode is not None
        if not self._streams or self._streams[-1].tape is not tape:
            self._streams.append(Q65Stream(tape, Q65Listener(known, self._submode, known.carrier_hz, False)))
        if not self._streams[-1].advance(ended, self._live and began_s >= self._free_at_s):
            return []
        self._free_at_s = began_s + (time.monotonic() - began_s) / BUSY_SHARE
        self.outcome = Outcome()
        for tuning, stream in enumerate(self._streams):
            stream.conclude(self.outcome, tuning)
        periods, doubted = sum(each.periods_heard for each in self._streams), bool(self.outcome.refusals)
        if self._is_refuted(periods, doubted, ended):
            # Chance made the pattern, or a station passed by: the carrier is what there is to measure.
            self._submode, self.outcome, self._streams, self._recogniser.gave_up = None, None, [], True
            self._drop_tape()
            return []
        if periods >= FEW_ROWS:
            self._announce()
        news = [
            frame
            for frame in self.outcome.measurements
            if frame.time.tt_ns > self._told_ns or not self._told_ns
        ]
        self._told_ns = (news[-1].time + (news[-1].interval_s or 0.0) / 2).tt_ns if news else self._told_ns
        return news

    def _is_refuted(self, periods: int, doubted: bool, ended: bool) -> bool:
        """Whether what was taken for Q65, and heard in so many periods, has proved not to be."""
        assert self._submode is not None
        if self._signal.insisted or (periods >= FEW_ROWS and not doubted):
            return False
        listened_s = sum(chain.state_machine.listened_s for chain in self._chains)
        by_chance = int(listened_s > _LONE_PERIODS * self._submode.period_s)
        if ended and periods <= by_chance and not doubted:
            return True
        sent = max(FEW_ROWS, round(_SENT_PER_HEARD * periods))
        return self._recogniser.outlasts(super().measurements, self._submode, sent, doubted)

    def _announce(self) -> None:
        """The carrier's warnings give way too."""
        if self._submode and self.outcome:
            told = f"The signal is Q65, in periods of {self._submode.period_s} s."
            self.warnings[:] = [told] * (not self._signal.insisted)

    def _drop_tape(self) -> None:
        if self._tape:
            self._tape.close()
        self._tape = None
