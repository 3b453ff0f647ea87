"""Which tracked signals are a carrier's echo: the best one, and those that continue its curve.

One score weighs the Moon against a local line, since only the Moon's echo both fades and follows a curve
that some place on Earth explains. Beside it stand three tests: too fast, too short, and an image.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest

from moonfix.model.limits import BIRDIE_WOBBLE_HZ_PER_ROOT_S, HOUR_ANGLE_RATE_RAD_S, LUNAR_DRIFT, MAX_SHIFT

from ..demodulators.contract import CarrierChoice
from ..dsp.spectrogram import HANN_LOBE_BINS
from ..estimation.evidence import ENOUGH_INTERVALS, CarrierArc, Evidence
from ..front_end.rate_plan import RatePlan
from ..tracking.arc import Span

# All by trial, on benchmarks.ellipses. The score's are natural logarithms of odds.
_LOCAL_S4, _ECHO_S4 = 0.2, 0.8  # the usual S4² of birdies, which beat with each other, and of an echo
_S4_SIGMA = 0.15  # how far a signal's own may be from that
_FADING_ODDS = (-2.0, 5.0)  # the least and most that fading can say; a test signal does not fade
_BROKEN_ODDS = 1.5  # the most for a signal with gaps, since a tracker that hops between aircraft fades too
_LEAST_SCORE = -2.5
_UNBROKEN_DUTY = {False: 0.6, True: 0.9}  # with a stable receiver, any wander must be the sender's own
_TCXO_WALK = 50.0  # the random walk of a good crystal, as a multiple of a locked receiver's
_AIRCRAFT_S = 600.0  # none stays longer at the Moon's rate of drift
_STILL_SIGMAS = 5.0  # of S4², for a line that stands still as hum does; a meteor over it adds a few
_BURSTS_CN0_HZ, _BURSTS_S = 50.0, 120.0  # an echo so strong is found in much shorter intervals
# Below this C/N0, and in intervals longer than this, even a true echo shows no fading.
_FAINT_CN0_HZ, _FAINT_INTERVAL_S = 2.0, 30.0
_BENT_WOBBLES = 4.0  # the Moon's greatest bend over a birdie's
_RISING = 0.05  # of the greatest drift: while the Moon is up, the shift nearly always falls
_FEWEST_JOINED = 3  # observables: fewer have no slope to check
_IMAGE_RATIO, _IMAGE_SPAN = 10.0, 0.7  # an image's parent is so much stronger, for this share of the time
_RESUMES_S, _SAME_DRIFT, _SAME_BELS = 90.0, 0.1, 0.6  # how alike an echo is on both sides of a retune
_COASTED = 0.6  # of an arc, at most
_MIRROR_BINS = 2.0
_RIVAL_RANK = 2.0  # another signal this near the best in rank is worth a warning


def select_carrier(arcs: Sequence[CarrierArc]) -> CarrierChoice:
    ranked = sorted(arcs, key=_rank, reverse=True)
    confirmed = frozenset(arc.tracked for arc in arcs if is_confirmed(arc.evidence))
    choice = CarrierChoice(ranked=tuple(arc.tracked for arc in ranked), confirmed=confirmed)
    ranked = [arc for arc in ranked if not _is_local(arc, arcs)]
    if not (detections := [arc for arc in ranked if is_detection(arc)]):
        return choice
    best = next((arc for arc in detections if is_image_of(detections[0], arc)), detections[0])
    chosen, others = (
        [best],
        [arc for arc in ranked if arc is not best and arc.evidence.count >= _FEWEST_JOINED],
    )
    for arc in sorted(others, key=lambda arc: _gap_s(arc, best)):  # so that each is compared with a near one
        nearest = min(chosen, key=lambda each: _gap_s(arc, each))
        if _continues(arc.evidence, nearest.evidence, arc.plan) or _resumes(arc, nearest):
            chosen.append(arc)
    rivals = (arc for arc in others if arc in detections and arc not in chosen and not is_image_of(arc, best))
    apart_hz = (
        _apart_hz(a, best) for a in rivals if _rank(a) > _rank(best) - _RIVAL_RANK and _gap_s(a, best) < 0
    )
    rival_hz = next(
        (hz for hz in apart_hz if abs(hz) > best.plan.passband_hz), None
    )  # keying makes near ones
    twins = [
        a
        for a in others
        if a not in chosen
        and _gap_s(a, best) < -best.evidence.span_s / 2
        and _are_alike(a.evidence, best.evidence)
    ]
    twin_hz = max((abs(_apart_hz(a, best)) for a in twins if a.evidence.quiet), default=0.0)
    spans = _without_overlap(chosen)
    growing = {arc.tracked for arc in chosen if arc.is_active and arc.evidence.end_s == math.inf}
    leader = next((span.arc for span in reversed(spans) if span.arc in growing), None)
    return replace(
        choice,
        spans=spans,
        leader=leader,
        unfading=best.evidence.steady,
        rival_hz=rival_hz,
        twin_hz=twin_hz * (twin_hz > best.plan.passband_hz),
    )


def score(arc: CarrierArc) -> float:
    """The log-odds of the Moon against a local line. Deep fading pays for a curve that wanders."""
    evidence = arc.evidence
    lasts = evidence.span_s >= min(arc.listened_s / 2, 2 * _AIRCRAFT_S) and evidence.count >= ENOUGH_INTERVALS
    unbroken = lasts and evidence.duty > _UNBROKEN_DUTY[arc.stable_receiver]
    return min(_fading_odds(evidence), math.inf if unbroken else _BROKEN_ODDS) - math.log(evidence.walk)


def is_detection(arc: CarrierArc) -> bool:
    """True if this arc alone is enough evidence of an echo."""
    return score(arc) > _LEAST_SCORE and not (is_too_fast(arc.evidence) or is_too_short(arc))


def is_confirmed(evidence: Evidence) -> bool:
    """True if nothing better need be sought. A faint tone passes until it is known to be steady."""
    lunar = evidence.quiet and not (evidence.steady or evidence.beats) and evidence.count >= ENOUGH_INTERVALS
    return lunar and -LUNAR_DRIFT < evidence.drift < _RISING and evidence.end_s == math.inf


def is_too_fast(evidence: Evidence) -> bool:
    """True for an aircraft's drift. A warming crystal or a test chirp can be as fast, but stays smooth."""
    smooth = evidence.walk < _TCXO_WALK and (evidence.coherent or evidence.span_s > _AIRCRAFT_S / 2)
    return abs(evidence.drift) > LUNAR_DRIFT + evidence.drift_sigma and not smooth


def is_too_short(arc: CarrierArc) -> bool:
    """True if too little was seen to tell it from hum, an aircraft, or a few meteors in a line."""
    evidence, throughout = arc.evidence, arc.evidence.span_s >= arc.listened_s / 2
    interval_s = evidence.duty * evidence.span_s / evidence.count
    deep = evidence.fades and evidence.scintillation > _STILL_SIGMAS * evidence.scintillation_sigma
    if evidence.moved_bins < HANN_LOBE_BINS and not deep:
        return True
    if evidence.cn0_hz < _FAINT_CN0_HZ and interval_s > _FAINT_INTERVAL_S and not evidence.fades:
        # Only its bend can then tell it from a birdie that drifts, and that takes time to show.
        sag_hz = MAX_SHIFT * arc.plan.carrier_hz * (HOUR_ANGLE_RATE_RAD_S * evidence.span_s) ** 2 / 8
        if sag_hz < _BENT_WOBBLES * BIRDIE_WOBBLE_HZ_PER_ROOT_S * math.sqrt(evidence.span_s):
            return True
    if evidence.count >= ENOUGH_INTERVALS:
        return evidence.span_s < _AIRCRAFT_S and not throughout and not (evidence.fades and evidence.quiet)
    # So few intervals show no curve, and count only where they are all that a short recording can hold.
    bursts = evidence.cn0_hz > _BURSTS_CN0_HZ and interval_s > _BURSTS_S
    return bursts or not (
        throughout and evidence.duty > _UNBROKEN_DUTY[False] and (evidence.fades or evidence.steady)
    )


def is_image_of(image: CarrierArc, parent: CarrierArc) -> bool:
    """A strong echo makes weaker copies of itself, by mixing with hum or in a gain control."""
    weak, strong = image.evidence, parent.evidence
    outshines = strong.cn0_hz > _IMAGE_RATIO * weak.cn0_hz and strong.span_s > _IMAGE_SPAN * weak.span_s
    return outshines and strong.fades and strong.quiet and strong.count >= ENOUGH_INTERVALS


def _fading_odds(evidence: Evidence) -> float:
    s4, variance = evidence.scintillation, evidence.scintillation_sigma**2 + _S4_SIGMA**2
    odds = (max(s4 - _LOCAL_S4, 0.0) ** 2 - max(_ECHO_S4 - s4, 0.0) ** 2) / (2 * variance)
    return min(max(odds, _FADING_ODDS[0]), _FADING_ODDS[1])


def _rank(arc: CarrierArc) -> float:
    """Among signals that may be the echo, twice the length counts for as much as a unit of the score."""
    return _fading_odds(arc.evidence) - math.log(arc.evidence.walk) / 2 + math.log2(arc.evidence.span_s)


def _is_local(arc: CarrierArc, arcs: Sequence[CarrierArc]) -> bool:
    """True for two birdies that beat, for one among others, and for a birdie's mirror image."""
    one, others = arc.evidence, [each.evidence for each in arcs]
    # Only a simulated Moon is steady, and it is not heard among birdies or beside a fading reference.
    birdies = any(not each.quiet and each.count >= ENOUGH_INTERVALS for each in others)
    if one.beats or (one.steady and (one.by_scatter or (birdies and not one.coherent))):
        return True
    # A line near the reference shakes its loop, which puts an image of that line on the other side.
    stronger = (each for each in others if each.cn0_hz > _IMAGE_RATIO * one.cn0_hz)
    return any(one.curve.mirrors(each.curve, _MIRROR_BINS * arc.plan.bin_hz) for each in stronger)


@lru_cache(maxsize=1024)
def _continues(one: Evidence, chosen: Evidence, plan: RatePlan) -> bool:
    """True if one curve through both arcs is likelier than one for each."""
    together = float((one.curve + chosen.curve).log_likelihoods(plan).max())
    return together > one.log_likelihood + chosen.log_likelihood and not is_too_fast(one)


def _resumes(one: CarrierArc, chosen: CarrierArc) -> bool:
    """True if the same echo goes on at another frequency, as after a retune. The solver finds the jump."""
    first, second = sorted((one.evidence, chosen.evidence), key=lambda each: each.begin_s)
    # A tracker coasts on for a while after it has lost the echo, so the two may seem to overlap.
    gap_s = second.begin_s - first.begin_s - first.span_s
    in_turn = -min(first.span_s, second.span_s, 4 * _RESUMES_S) * _COASTED < gap_s < _RESUMES_S
    return in_turn and _are_alike(first, second)


def _are_alike(one: Evidence, other: Evidence) -> bool:
    """True if both fade as echoes do, with much the same drift and strength."""
    echoes = all(each.fades and each.count >= ENOUGH_INTERVALS for each in (one, other))
    drifts = abs(one.drift - other.drift) < _SAME_DRIFT + 3 * math.hypot(one.drift_sigma, other.drift_sigma)
    return echoes and drifts and abs(math.log10(one.cn0_hz / other.cn0_hz)) < _SAME_BELS


def _gap_s(one: CarrierArc, other: CarrierArc) -> float:
    """The time between two arcs, which is negative where they overlap."""
    return max(one.tracked.begin_s, other.tracked.begin_s) - min(one.end_s, other.end_s)


def _apart_hz(one: CarrierArc, other: CarrierArc) -> float:
    time_s = min(one.end_s, other.end_s) + _gap_s(one, other) / 2
    return one.tracked.nearest(time_s).doppler_hz - other.tracked.nearest(time_s).doppler_hz


def _without_overlap(arcs: list[CarrierArc]) -> tuple[Span, ...]:
    """The last span may have no end, as its arc may still grow."""
    spans: list[Span] = []
    until_s, open_end_s = -math.inf, math.inf
    in_order = sorted(arcs, key=lambda each: each.evidence.begin_s)
    for arc, after in zip_longest(in_order, in_order[1:]):
        retuned = after and _resumes(after, arc) and not _continues(after.evidence, arc.evidence, arc.plan)
        if (
            end_s := min(arc.end_s, arc.evidence.end_s, after.evidence.begin_s if retuned else math.inf)
        ) > until_s:
            spans.append(Span(arc.tracked, max(arc.evidence.begin_s, until_s), end_s, arc.evidence.strays_s))
            until_s, open_end_s = end_s, arc.evidence.end_s
    return (*spans[:-1], replace(spans[-1], end_s=open_end_s))
