"""The one receiver: blocks in, measurements out, for every kind of signal and across retunes."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from moonfix.hardware import AnyBlock, Block, Facts
from moonfix.model import Instant, Measurement

from .demodulators.along_path import PathDemodulator
from .demodulators.any_place import AnyPlaceDemodulator
from .demodulators.carrier import CarrierDemodulator
from .demodulators.contract import Arc, CarrierChoice, Demodulator, Outcome, Selection
from .demodulators.frame_buffer import FrameBuffer
from .demodulators.periodic import PeriodicDemodulator
from .demodulators.tone import ToneDemodulator
from .estimation.drift import with_drifts, with_scatter
from .estimation.gating import COMB
from .estimation.neighbour import NEIGHBOUR, neighbour_sigma_hz
from .estimation.path_echo import PathArc
from .estimation.refinement import pooled, refine
from .front_end.spectrum_monitor import SpectrumMonitor
from .options import ReceiverOptions
from .reference.acquisition import ReferenceAcquisition
from .reference.aiding import Aiding
from .reference.clock import LOST_SAMPLES, SampleClock, widen_for_lost_samples
from .reference.doppler_band import DopplerBand
from .reference.tones import Tone
from .selection import Mode, select
from .tracking.arc import TrackingArc
from .types import DopplerModel, Frame, RawObservable

LONGEST_GAP_S = 600.0  # after a longer one, a new tuning begins
_SCATTERED_SHARE = 0.25  # of the time: a steady reference may pass for scattered while an aircraft passes
SCATTERED = (
    "The reference seems to arrive by troposcatter, which shifts its frequency slightly. The ellipse was "
    "widened."
)
NO_FADING = (
    "The signal does not fade as the Moon's echo does. It follows a lunar curve, and so was used; unless it "
    "is synthetic, check that it goes when the antenna is turned away."
)
TWIN = (
    "A second signal just like the echo lies {:.0f} Hz away, as from another sender or from short pulses, so "
    "the ellipse allows for both; choose with --search."
)
RIVAL = (
    "Another signal {:+.0f} Hz from the one used could as well be the echo; if it is, name its band with "
    "--search."
)


class Receiver:
    """Call `process` for each block, then `finish`, then `refine` at will, and `close`."""

    def __init__(
        self,
        options: ReceiverOptions,
        facts: Facts,
        monitor: SpectrumMonitor | None = None,
        along_path: PathDemodulator | AnyPlaceDemodulator | None = None,
        aiding: Aiding | None = None,
    ) -> None:
        """`monitor` feeds a display, `along_path` sums faint echoes, and `aiding` takes out turns."""
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        self._options, self._facts, self._monitor, self._along_path = options, facts, monitor, along_path
        self._rate_hz, self._center_hz = facts.sample_rate_hz, facts.center_hz
        self._aiding = aiding
        self._tunings: list[_Tuning] = []
        self._stage: ReferenceAcquisition | _Tuning | None = None
        self._last: tuple[int, float | None, int] | None = None  # tuning, centre and next index
        self._reference_warnings: list[str] = []
        self.rival_reference_hz = 0.0  # as Tone.rival_hz
        self.state = "no reference" if options.reference_hz else "searching"  # later "locked" or "coasting"

    @property
    def searched_hz(self) -> tuple[float, float] | None:
        """The Doppler shifts that were searched; None if that never began, as for want of a reference."""
        return self._tunings[-1].band.plan.search_hz if self._tunings else None

    @property
    def retractions(self) -> int:
        """This goes up whenever measurements that `process` gave prove to be of some other signal."""
        return sum(each.retractions for each in self._tunings)

    @property
    def passed_over(self) -> int:
        """How many times a signal was tracked and not taken for the echo."""
        return sum(len(each.carrier.ranked) - len(each.carrier.spans) for each in self._tunings)

    @property
    def summed(self) -> PathArc | None:
        """After `finish`, what the sum along the known path shows."""
        return self._tunings[-1].selection.summed if self._tunings else None

    @property
    def scattered(self) -> bool:
        return any(each.scattered for each in self._tunings)

    @property
    def unfading(self) -> bool:
        """Whether the signal was steady. A test tone is taken to be, since nothing looked."""
        steady = any(each.carrier.unfading or each.selection.tones for each in self._tunings)
        return steady and not self._periodic

    @property
    def warnings(self) -> list[str]:
        """What can be said while listening. The outcome has these and the rest."""
        lost = any(each.band.carrier.jumps_s for each in self._tunings)
        return self._reference_warnings + [LOST_SAMPLES] * lost

    def process(self, block: AnyBlock) -> list[Measurement]:
        """Return the provisional measurements that this block completes."""
        measurements, reference_hz, tone = [], self._options.reference_hz, None
        if self._last and (
            (block.tuning, block.center_hz) != self._last[:2]
            or block.first_index - self._last[2] > LONGEST_GAP_S * self._rate_hz
        ):
            measurements = self.finish()
        needs_samples = self._facts.sideband or (reference_hz and not isinstance(self._stage, _Tuning))
        if needs_samples and not isinstance(block, Block):
            return measurements + [each for piece in block.read() for each in self.process(piece)]
        self._last = (block.tuning, block.center_hz, block.end_index)
        center_hz = self._center_hz if block.center_hz is None else block.center_hz
        if self._stage is None and reference_hz:
            self._stage, self.state = (
                ReferenceAcquisition(self._facts, center_hz, reference_hz),
                "no reference",
            )
        if isinstance(self._stage, ReferenceAcquisition):
            assert isinstance(block, Block)
            tone, block = self._stage.process(block)
            if tone is None:
                return measurements
            self._reference_warnings += [tone.warning] if tone.warning else []
            self.rival_reference_hz = tone.rival_hz or self.rival_reference_hz
        if not isinstance(self._stage, _Tuning):
            self._stage = self._tuned(block, center_hz, tone)
        for frame in self._stage.band.process(block):
            measurements += self._take(self._stage, frame)
        self.state = self._stage.state
        return measurements

    def finish(self) -> list[Measurement]:
        """Return the measurements that were waiting for more samples."""
        tuning, self._stage = self._stage, None
        if not isinstance(tuning, _Tuning):
            return []
        measurements = [each for frame in tuning.band.finish() for each in self._take(tuning, frame)]
        self.state = tuning.state
        for demodulator in tuning.demodulators:
            demodulator.finish(tuning.select)
        tuning.select()
        return measurements + self._restored(tuning.news())

    def outcome(self) -> Outcome:
        """The measurements of what is now taken for the echo. After `finish`, the choice is final."""
        if self._periodic:
            outcome = Outcome()
            for number, each in enumerate(self._periodic):
                outcome.add(each, number)
        else:
            outcome = Outcome([row for each in self._tunings for row in each.measurements_after(0.0)])
        return self._completed(outcome)

    def refine(self, doppler_models: Sequence[DopplerModel] = (), since_s: float = -math.inf) -> Outcome:
        """Measure a carrier again, along the paths of a first fix. A periodic signal needs no second pass."""
        if self._periodic:
            return self.outcome()
        outcome = Outcome()
        doppler_models = [self._aiding.left_of(each) if self._aiding else each for each in doppler_models]
        for tuning in self._tunings:
            for number, arc in enumerate(tuning.selection.tones):
                outcome.measurements += tuning.corrected(with_drifts(with_scatter(arc.rows)), number)
            numbered = [
                (number, segment)
                for number, span in enumerate(tuning.carrier.spans)
                for segment in refine(
                    replace(span, begin_s=max(span.begin_s, since_s)),
                    tuning.band.plan,
                    tuning.clock,
                    doppler_models,
                )
            ]
            for (number, _), segment in zip(numbered, pooled([each for _, each in numbered]), strict=True):
                outcome.measurements += tuning.corrected(segment.observables, number)
                outcome.spectra += [segment.spectrum] if segment.spectrum else []
                outcome.warnings += [segment.note] if segment.note else []
                outcome.no_fix_reasons += [COMB.format(segment.comb_hz)] if segment.comb_hz else []
                if apart_hz := segment.neighbour_hz:
                    outcome.add(
                        Outcome(
                            warnings=[NEIGHBOUR.format(apart_hz)],
                            offset_sigma_hz=neighbour_sigma_hz(apart_hz),
                        )
                    )
        return self._completed(outcome)

    def close(self) -> None:
        for tuning in self._tunings:
            tuning.band.close()
            for demodulator in tuning.demodulators:
                demodulator.close()

    @property
    def _periodic(self) -> list[Outcome]:
        """Q65 in any tuning overrules a carrier in all, since the tracker may be holding one of its tones."""
        return [each.selection.periodic for each in self._tunings if each.selection.periodic]

    def _tuned(self, first: AnyBlock, center_hz: float, tone: Tone | None) -> _Tuning:
        """Set up the chain for a new tuning, as in the block diagram."""
        options, facts, fsk = self._options, self._facts, self._options.fsk
        assert facts.start is not None
        band = DopplerBand(options, facts, center_hz, tone, first.first_index)
        start, dated_s = Instant.from_datetime(facts.start), first.first_index / self._rate_hz
        # A sound card has a crystal of its own, and a wandering transmitter says nothing about ours.
        one_crystal = not facts.has_two_crystals and options.round_trip_s is None
        clock = SampleClock(band.plan, start, dated_s, options.carrier_hz - center_hz, one_crystal)
        demodulators: list[Demodulator] = []
        if options.tone:
            demodulators.append(ToneDemodulator(band))
        elif not (fsk and fsk.stated):
            demodulators.append(
                CarrierDemodulator(band, tone is not None or facts.frequency_basis == "locked")
            )
        if fsk:
            buffer = FrameBuffer(band.plan, clock, start - fsk.link.start)
            demodulators.append(PeriodicDemodulator(fsk, buffer, band.stopped, facts.live))
        if self._along_path:
            self._along_path.tune(band.plan, start)
            demodulators.append(self._along_path)
        locks = sum(len(each.carrier.spans) + len(each.selection.tones) for each in self._tunings)
        mode: Mode = "fsk" if fsk and fsk.stated else "auto"
        self._tunings.append(_Tuning(band, clock, demodulators, mode, first.tuning, locks, select([], mode)))
        return self._tunings[-1]

    def _take(self, tuning: _Tuning, frame: Frame) -> list[Measurement]:
        tuning.frames += 1
        tuning.clock.process(frame)
        frame = self._aiding.steadied(frame, tuning.band.plan) if self._aiding else frame
        for demodulator in tuning.demodulators:
            demodulator.process(frame, tuning.selection)
        leader = tuning.select().carrier.leader
        if self._monitor:
            self._monitor.process(tuning.band.plan, frame, leader.steered if leader else None)
        news = self._restored(tuning.news())
        if self._aiding:
            self._aiding.aid.hear(news)
        return news

    def _restored(self, measurements: list[Measurement]) -> list[Measurement]:
        return self._aiding.restored(measurements) if self._aiding and measurements else measurements

    def _completed(self, outcome: Outcome) -> Outcome:
        """Add what holds for every kind of signal: the allowance for lost samples, and the warnings."""
        jumps = [each.clock.start + at_s for each in self._tunings for at_s in each.band.carrier.jumps_s]
        rivals_hz = [] if self._periodic else [each.carrier.rival_hz for each in self._tunings]
        warnings = (
            self.warnings
            + [SCATTERED] * self.scattered
            + [NO_FADING] * (self.unfading and not self._options.tone)
        )
        warnings += [RIVAL.format(hz) for hz in rivals_hz if hz] + outcome.warnings
        twin_hz = (
            0.0 if self._periodic else max((each.carrier.twin_hz for each in self._tunings), default=0.0)
        )
        warnings += [TWIN.format(twin_hz)] if twin_hz else []
        outcome = replace(outcome, offset_sigma_hz=max(outcome.offset_sigma_hz, neighbour_sigma_hz(twin_hz)))
        return replace(
            outcome,
            measurements=widen_for_lost_samples(self._restored(outcome.measurements), jumps),
            warnings=warnings,
        )


@dataclass(eq=False)
class _Tuning:
    """The chain for one setting of the radio, and the selection that it has come to."""

    band: DopplerBand
    clock: SampleClock
    demodulators: list[Demodulator]
    mode: Mode
    number: int
    first_lock: int
    selection: Selection
    frames: int = 0
    retractions: int = 0
    _arcs: list[Arc] = field(default_factory=list)  # that the selection was made from
    _given_of: TrackingArc | str | None = None  # what the last measurement that was given out was of
    _given_s: float = 0.0  # and the end of its interval

    @property
    def carrier(self) -> CarrierChoice:
        return self.selection.carrier

    @property
    def state(self) -> str:
        if periodic := self.selection.periodic:
            return "locked" if periodic.measurements else "searching"
        if tones := self.selection.tones:
            return "locked" if tones[-1].is_active else "searching"
        return (
            "searching"
            if not (leader := self.carrier.leader)
            else "coasting"
            if leader.coasting
            else "locked"
        )

    @property
    def scattered(self) -> bool:
        return self.band.carrier.errors.scattered_s > _SCATTERED_SHARE * self.frames * self.band.plan.frame_s

    def select(self) -> Selection:
        if (arcs := [arc for each in self.demodulators for arc in each.arcs()]) != self._arcs:
            self._arcs, self.selection = arcs, select(arcs, self.mode)
        return self.selection

    def news(self) -> list[Measurement]:
        """The echo's measurements that are later than any given out before."""
        if tones := self.selection.tones:
            news = self.measurements_after(self._given_s)
            self._given_s = math.nextafter(tones[-1].rows[-1].time_s, math.inf)
            return news
        held = ["FSK"] if self.selection.periodic else [span.arc for span in self.carrier.spans]
        if self._given_of and held and self._given_of not in held:
            self.retractions, self._given_of = self.retractions + 1, None
            self._given_s *= not self.selection.periodic  # Q65's earlier periods have not been given out
        if news := self.measurements_after(self._given_s):
            self._given_of, last = held[-1], news[-1]
            if self.selection.periodic:
                self._given_s = last.time - self.clock.start + (last.interval_s or 0.0) / 2
            else:
                self._given_s = min(self.carrier.spans[-1].arc.end_s, self.carrier.spans[-1].end_s)
        return news

    def measurements_after(self, time_s: float) -> list[Measurement]:
        if periodic := self.selection.periodic:
            return [row for row in periodic.measurements if row.time - self.clock.start >= time_s]
        locks = [span.between(time_s, span.end_s) for span in self.carrier.spans]
        locks += [
            arc.rows[bisect_left(arc.rows, time_s, key=lambda row: row.time_s) :]
            for arc in self.selection.tones
        ]
        return [row for lock, rows in enumerate(locks) for row in self.corrected(rows, lock)]

    def corrected(self, observables: list[RawObservable], lock: int) -> list[Measurement]:
        """Take the reference's and the crystal's errors out of a carrier's observables."""
        usable = filter(None, map(self.band.carrier.errors.corrected, observables))
        return [self.clock.measurement(each, self.first_lock + lock, self.number) for each in usable]
