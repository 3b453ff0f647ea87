"""What one arc shows of being the Moon's echo."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S

from ..dsp.averages import median
from ..dsp.spectrogram import HANN_LOBE_BINS
from ..front_end.rate_plan import RatePlan
from ..tracking.arc import TrackingArc
from ..types import Envelope, RawObservable
from .lunar_curve import WALKS, NormalCurve, without_strays
from .scintillation import BEATS, beats_for_long, longest_fading, scintillation

# All by trial.
_FADING = 0.2  # an S4² that no wobbling tone reaches, and that a gain control leaves to an echo
_SHALLOW = 0.4  # below this, it may as well be a tone beating with something beside it
_SHALLOW_UNLEVELLED = 0.45  # the same, where no gain control can have flattened the fades
_LEVELLED_CN0_HZ = 100.0  # a weaker signal is too small a part of any filter's noise to move the gain
_RAYLEIGH = 0.5  # what an echo's comes to, below the ceiling that keeps meteors out
_TONE_VALUES = 200  # of the envelope: not even the slowest libration leaves so many alike
_SURE_SIGMAS = 2.5
_STILL_SIGMAS = 5.0  # for a line that stands still as hum does, since a meteor over it adds a few
_AS_LIKELY = 4.0  # a smaller random walk is believed while its log likelihood is within this of the best
_EXACT_WALK = (
    3.0  # times the least: all that a signal is allowed whose fades a gain control may have flattened
)
_MIRROR_WALK = 2.0  # and any other with shallow fades, or none
_QUIET_WALK = 7.0  # as through a disturbed sky, with a locked receiver
_MILD_WALK = 50.0  # as from a good crystal, or a few false hits; hopping between aircraft gives more
_WILD_WALK = 1000.0  # more than a plain crystal gives as it warms up
_AIRCRAFT_S = 600.0  # none is heard for longer at the Moon's rate of drift
_PROOF_INTERVALS = 8
_BURSTS_CN0_HZ, _BURSTS_S = 50.0, 120.0  # an echo so strong is found in much shorter intervals
_MOSTLY = 0.6  # of the time: a tracker that hops between aircraft hears less
_MOST_KEPT = 0.85  # of the observables, where the others have strayed
_SELDOM = 0.1  # of the time
_THROUGHOUT = 0.9  # of the time
_COHERENT_CN0_HZ = 1000.0  # a mirror's echo that is this strong can always be followed in phase
_COHERENT_SHARE = 0.3  # of the observables: the first few never are
_RISING = 0.3  # of the greatest drift: near a pole the shift may rise, but slowly
_FALLING = 0.05  # of the greatest drift: while the Moon is up, the shift nearly always falls faster
_FASTEST = 1.3  # of it: a warming crystal may add more for a while, but not for most of an arc
_MERITS = {"fades": 6.0, "quiet": 2.0, "falls": 1.5, "decade": 0.5}  # each in doublings of the arc's length


@dataclass(frozen=True, slots=True, eq=False)
class Evidence:
    """Only the Moon's echo both fades and follows a curve that some place on Earth explains."""

    count: int  # of observables
    begin_s: float  # of the part of the arc that this is about
    end_s: float
    span_s: float
    duty: float  # the share of that in which it was
    moved_bins: float
    scintillation: float  # S4²
    scintillation_sigma: float
    walk: float  # the least of WALKS that explains the curve
    drift: float  # over the greatest that the Moon can give
    drift_sigma: float
    cn0_hz: float
    coherent: bool  # its phase was followed
    curve: NormalCurve = field(repr=False)
    log_likelihood: float = field(repr=False)
    station: Station = field(repr=False)
    beats: bool = False  # its power varies as that of two tones does
    by_scatter: bool = False  # it was measured against a scattered reference
    strays_s: frozenset[float] = frozenset()  # the times of observables that are of something else

    @classmethod
    def of(cls, arc: TrackingArc, plan: RatePlan, station: Station) -> Evidence:
        rows, envelopes = _usable(arc, station)
        middle = rows[len(rows) // 2]
        by_scatter = middle != arc.nearest(middle.time_s)
        return replace(cls._of_best_part(rows, envelopes, arc.begin_s, plan, station), by_scatter=by_scatter)

    @classmethod
    def _of_best_part(
        cls,
        rows: list[RawObservable],
        envelopes: list[Envelope],
        begin_s: float,
        plan: RatePlan,
        station: Station,
    ) -> Evidence:
        """Of the whole arc; or of its echo's part, where the tracker passed to a tone or from one."""
        whole = cls._of_rows(rows, envelopes, (begin_s, math.inf), plan, station)
        interval_s = rows[0].interval_s
        if whole.fades and beats_for_long(envelopes, interval_s):
            return replace(whole, beats=True)
        if not whole.fades or (whole.quiet and whole.scintillation > BEATS):
            return whole
        if not whole.quiet and whole.scintillation > _RAYLEIGH and whole.count >= 3 * _PROOF_INTERVALS:
            kept = without_strays(rows)
            if _MOST_KEPT <= kept.mean() < 1:
                parts = list(compress(rows, kept)), list(compress(envelopes, kept))
                best = cls._of_rows(*parts, (begin_s, math.inf), plan, station)
                if best.walk < _EXACT_WALK and best.scintillation > _RAYLEIGH:
                    return replace(best, strays_s=frozenset(row.time_s for row in compress(rows, ~kept)))
        part = longest_fading(envelopes, interval_s)
        if 2 * _PROOF_INTERVALS <= part.stop - part.start < whole.count:
            first, last = rows[part.start], rows[part.stop - 1]
            span_s = (
                first.time_s - first.interval_s / 2 if part.start else begin_s,
                last.time_s + last.interval_s / 2 if part.stop < len(rows) else math.inf,
            )
            best = cls._of_rows(rows[part], envelopes[part], span_s, plan, station)
            if best.fades and best.scintillation > BEATS and best.walk <= whole.walk:
                return best
        tone_values = sum(each.values for each in envelopes[: part.start] + envelopes[part.stop :])
        return replace(whole, beats=tone_values > _TONE_VALUES and whole.scintillation < BEATS)

    @classmethod
    def _of_rows(
        cls,
        observables: list[RawObservable],
        envelopes: list[Envelope],
        used_s: tuple[float, float],
        plan: RatePlan,
        station: Station,
    ) -> Evidence:
        first, last = observables[0], observables[-1]
        curve = NormalCurve.of(observables, plan)
        likelihoods = curve.log_likelihoods(plan)
        span_s = last.time_s - first.time_s + first.interval_s
        most_hz_s = MAX_DRIFT_PER_S * plan.carrier_hz
        return cls(
            len(observables),
            *used_s,
            span_s,
            sum(each.interval_s for each in observables) / span_s,
            float(np.ptp(curve.doppler_hz)) / plan.bin_hz,
            *scintillation(envelopes, first.interval_s),
            float(WALKS[np.argmax(likelihoods >= likelihoods.max() - _AS_LIKELY)]),
            median(np.array([each.rate_hz_s for each in observables])) / most_hz_s,
            last.rate_sigma_hz_s / most_hz_s,
            median(np.array([each.cn0_hz for each in observables])),
            sum(each.method == "phase" for each in observables) > _COHERENT_SHARE * len(observables),
            curve,
            float(likelihoods.max()),
            station,
        )

    @property
    def fades(self) -> bool:
        return self.scintillation > max(_FADING, _SURE_SIGMAS * self.scintillation_sigma)

    @property
    def steady(self) -> bool:
        """A faint signal may be neither this nor known to fade."""
        return not self.fades and self.scintillation + _SURE_SIGMAS * self.scintillation_sigma < _RAYLEIGH

    @property
    def _levelled(self) -> bool:
        return self.station.gain_control and self.cn0_hz > _LEVELLED_CN0_HZ

    @property
    def _shallow(self) -> bool:
        least = _SHALLOW if self._levelled else _SHALLOW_UNLEVELLED
        return self.scintillation + _SURE_SIGMAS * self.scintillation_sigma < least

    @property
    def quiet(self) -> bool:
        """Whether the Moon explains the curve with no help from a wandering oscillator."""
        if not (self.steady or self._shallow):
            return self.walk < _QUIET_WALK
        return self.walk < (_EXACT_WALK if self._levelled and not self.steady else _MIRROR_WALK)

    @property
    def is_confirmed(self) -> bool:
        """Whether nothing better need be sought. A faint tone passes until it is known for one."""
        lunar = self.quiet and not (self.steady or self.beats) and self.count >= _PROOF_INTERVALS
        return lunar and -_FASTEST < self.drift < _FALLING and self.end_s == math.inf

    @property
    def lunar(self) -> bool:
        return self.fades and self.quiet and self.count >= _PROOF_INTERVALS

    @property
    def wobbles(self) -> bool:
        return not self.quiet and self.count >= _PROOF_INTERVALS

    @property
    def _too_fast(self) -> bool:
        smooth = self.fades and self.walk < _MILD_WALK and self.span_s > _AIRCRAFT_S / 2
        return abs(self.drift) > _FASTEST + self.drift_sigma and not smooth

    @property
    def _bursts(self) -> bool:
        """Whether it is strong, yet showed only in sums over minutes, as a few meteors in a line do."""
        return self.cn0_hz > _BURSTS_CN0_HZ and self.duty * self.span_s > _BURSTS_S * self.count

    @property
    def score(self) -> float:
        shown = {
            "fades": self.fades,
            "quiet": self.quiet,
            "falls": self.drift < -_FALLING,
            "decade": math.log10(max(self.cn0_hz, 1.0)),
        }
        return math.log2(self.span_s) + sum(_MERITS[name] * shown[name] for name in _MERITS)

    def is_detection(self, listened_s: float) -> bool:
        """Whether the arc may be taken for the echo with no other arc to vouch for it."""
        most_of_it = self.span_s >= listened_s / 2
        moved = self.moved_bins >= HANN_LOBE_BINS
        if not (moved or (self.fades and self.scintillation > _STILL_SIGMAS * self.scintillation_sigma)):
            return False
        # Beside a reference that fades, a tone is a birdie, or the true reference.
        if self._too_fast or self.beats or (self.steady and self.by_scatter):
            return False
        falls = self.drift < _RISING + self.drift_sigma * (not moved)
        if self.count < _PROOF_INTERVALS:  # too few to judge a curve by, so they must be all that there is
            likely = self.duty > _MOSTLY and falls and self.walk < _MILD_WALK
            return most_of_it and likely and (self.fades or self.steady) and not self._bursts
        if self.steady and self.cn0_hz > _COHERENT_CN0_HZ and not (self.coherent or self._levelled):
            return False
        if self.span_s < _AIRCRAFT_S and not most_of_it:
            return self.lunar and falls
        # A wandering oscillator excuses the curve, so the rest must be beyond doubt.
        fading = (self.fades and not self._shallow) or (not self.steady and self.scintillation > _RAYLEIGH)
        lasts = most_of_it or self.span_s > 2 * _AIRCRAFT_S  # one may take over from another
        if self.station.steady:  # then only the sender's oscillator is left
            lasts = lasts and self.duty > _THROUGHOUT
        unbroken = self.walk < _MILD_WALK or (self.walk < _WILD_WALK and self.duty > _MOSTLY and lasts)
        return self.quiet or (fading and unbroken and abs(self.drift) > _FALLING)

    def continues(self, other: Evidence, plan: RatePlan) -> bool:
        """Whether one curve through this arc and a chosen one is likelier than one for each."""
        if self._too_fast or self.beats or (self.steady and not self.quiet and other.fades):
            return False
        if self.duty < _SELDOM and not self.quiet:  # its few rows would fit nearly anything
            return False
        together = float((self.curve + other.curve).log_likelihoods(plan).max())
        return together > self.log_likelihood + other.log_likelihood


def _usable(arc: TrackingArc, station: Station) -> tuple[list[RawObservable], list[Envelope]]:
    """Corrected; or as they are, if none can be."""
    rows = [station.corrected(each) for each in arc.observables]
    envelopes = [envelope for row, envelope in zip(rows, arc.envelopes, strict=True) if row]
    return ([row for row in rows if row], envelopes) if envelopes else (arc.observables, arc.envelopes)


@dataclass(frozen=True, slots=True)
class Station:
    """`corrected` takes out what the mixer missed of a scattered reference; None is for an unusable one."""

    steady: bool  # its oscillator is locked, or a reference takes the wander out
    gain_control: bool  # the samples are a transceiver's sound, which may have been levelled
    corrected: Callable[[RawObservable], RawObservable | None]


@dataclass(frozen=True, slots=True, eq=False)
class CarrierArc:
    """A tracked signal and its evidence, as they stood after `listened_s` of listening."""

    tracked: TrackingArc
    evidence: Evidence
    plan: RatePlan
    end_s: float
    is_active: bool  # its tracker is still running
    listened_s: float
