"""Evidence that a tracked signal is a Moon echo: how it fades, and how smooth its Doppler curve is."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S

from ..dsp.averages import median
from ..front_end.rate_plan import RatePlan
from ..tracking.arc import TrackingArc
from ..types import Envelope, RawObservable
from .lunar_curve import WALKS, NormalCurve, without_strays
from .scintillation import BEATS, beats_for_long, longest_fading, scintillation

Correction = Callable[[RawObservable], RawObservable | None]  # for a scattered reference; None if unusable

# All by trial.
ENOUGH_INTERVALS = 8  # to judge a curve by
QUIET_WALK = 7.0  # a locked receiver's random walk under a disturbed sky, as a multiple of the least
_EXACT_WALK = 3.0  # and under a calm one
_FADING = 0.2  # an S4² that no wobbling tone reaches, and that a gain control leaves to an echo
_RAYLEIGH = 0.5  # the least S4² of an echo that no gain control has levelled
_SURE_SIGMAS = 2.5
_AS_LIKELY = 4.0  # a smaller random walk is believed while its log-likelihood is within this of the best
_MOST_KEPT = 0.85  # of the observables must be left, where the others have strayed
_COHERENT_SHARE = 0.3  # of the observables; the first few are never measured by their phase


@dataclass(frozen=True, slots=True, eq=False)
class Evidence:
    """The measured features of an arc, or of the part of it that fades."""

    count: int  # of observables
    begin_s: float
    end_s: float  # infinite if the part reaches the arc's end, and so may grow with it
    span_s: float
    duty: float  # the share of that span in which the signal was measured
    moved_bins: float
    scintillation: float  # S4²
    scintillation_sigma: float
    walk: float  # the least random walk that explains the curve, as one of WALKS
    drift: float  # over the greatest that the Moon can give
    drift_sigma: float
    cn0_hz: float
    coherent: bool  # its phase was followed
    curve: NormalCurve = field(repr=False)
    log_likelihood: float = field(repr=False)  # of that curve
    beats: bool = False  # its power varies as that of two tones does
    by_scatter: bool = False  # it was measured against a scattered reference
    strays_s: frozenset[float] = frozenset()  # the times of observables that belong to another signal

    @classmethod
    def of(cls, arc: TrackingArc, plan: RatePlan, corrected: Correction) -> Evidence:
        pairs = [
            (row, e) for row, e in zip(map(corrected, arc.observables), arc.envelopes, strict=True) if row
        ]
        rows, envelopes = [row for row, _ in pairs] or arc.observables, [e for _, e in pairs] or arc.envelopes
        middle = rows[len(rows) // 2]
        best = cls._of_best_part(rows, envelopes, arc.begin_s, plan)
        return replace(best, by_scatter=middle != arc.nearest(middle.time_s))

    @property
    def fades(self) -> bool:
        return self.scintillation > max(_FADING, _SURE_SIGMAS * self.scintillation_sigma)

    @property
    def steady(self) -> bool:
        """True if it is certainly a steady tone. A faint signal may be neither `steady` nor `fades`."""
        return not self.fades and self.scintillation + _SURE_SIGMAS * self.scintillation_sigma < _RAYLEIGH

    @property
    def quiet(self) -> bool:
        """True if the Moon explains the curve with no help from a wandering oscillator."""
        return self.walk < QUIET_WALK

    @classmethod
    def _of_best_part(
        cls, rows: list[RawObservable], envelopes: list[Envelope], begin_s: float, plan: RatePlan
    ) -> Evidence:
        """Measure the arc without the parts in which the tracker strayed to an aircraft or a birdie."""
        whole = cls._of_rows(rows, envelopes, (begin_s, math.inf), plan)
        if whole.fades and beats_for_long(envelopes, rows[0].interval_s):
            return replace(whole, beats=True)
        if not whole.fades or (whole.quiet and whole.scintillation > BEATS):
            return whole
        if not whole.quiet and whole.scintillation > _RAYLEIGH and whole.count >= 3 * ENOUGH_INTERVALS:
            kept = without_strays(rows)
            if _MOST_KEPT <= kept.mean() < 1:
                parts = list(compress(rows, kept)), list(compress(envelopes, kept))
                best = cls._of_rows(*parts, (begin_s, math.inf), plan)
                if best.walk < _EXACT_WALK and best.scintillation > _RAYLEIGH:
                    return replace(best, strays_s=frozenset(row.time_s for row in compress(rows, ~kept)))
        part = longest_fading(envelopes, rows[0].interval_s)
        if 2 * ENOUGH_INTERVALS <= part.stop - part.start < whole.count:
            first, last = rows[part.start], rows[part.stop - 1]
            begin_s = first.time_s - first.interval_s / 2 if part.start else begin_s
            end_s = last.time_s + last.interval_s / 2 if part.stop < len(rows) else math.inf
            best = cls._of_rows(rows[part], envelopes[part], (begin_s, end_s), plan)
            if best.fades and best.scintillation > BEATS and best.walk <= whole.walk:
                return best
        return whole

    @classmethod
    def _of_rows(
        cls, rows: list[RawObservable], envelopes: list[Envelope], used_s: tuple[float, float], plan: RatePlan
    ) -> Evidence:
        first, last, curve = rows[0], rows[-1], NormalCurve.of(rows, plan)
        likelihoods, most_hz_s = curve.log_likelihoods(plan), MAX_DRIFT_PER_S * plan.carrier_hz
        span_s = last.time_s - first.time_s + first.interval_s
        return cls(
            len(rows),
            *used_s,
            span_s,
            sum(each.interval_s for each in rows) / span_s,
            float(np.ptp(curve.doppler_hz)) / plan.bin_hz,
            *scintillation(envelopes, first.interval_s),
            float(WALKS[np.argmax(likelihoods >= likelihoods.max() - _AS_LIKELY)]),
            median(np.array([each.rate_hz_s for each in rows])) / most_hz_s,
            last.rate_sigma_hz_s / most_hz_s,
            median(np.array([each.cn0_hz for each in rows])),
            sum(each.method == "phase" for each in rows) > _COHERENT_SHARE * len(rows),
            curve,
            float(likelihoods.max()),
        )


@dataclass(frozen=True, slots=True, eq=False)
class CarrierArc:
    """A tracked signal and its evidence, as they stood after `listened_s` of listening."""

    tracked: TrackingArc
    evidence: Evidence
    plan: RatePlan
    end_s: float
    is_active: bool  # its tracker is still running
    listened_s: float
    stable_receiver: bool  # its oscillator is locked, or a reference takes the wander out
