"""The arcs that are the echo: the best one, and those that continue its curve."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from ..demodulators.contract import CarrierChoice
from ..estimation.evidence import CarrierArc, Evidence
from ..front_end.rate_plan import RatePlan
from ..tracking.arc import Span

_FEWEST_JOINED = 3  # observables: fewer have no slope to check
_IMAGE_RATIO, _IMAGE_SPAN = 10.0, 0.7  # the parent is so much stronger, for this share of the time
_PRODUCT_RATIO = 1000.0  # 30 dB; by trial
_MIRROR_BINS = 2.0
_RIVAL_MERIT = 2.0  # another signal this near the best in merit is worth a warning; by trial


def select_carrier(arcs: Sequence[CarrierArc]) -> CarrierChoice:
    if not arcs:
        return CarrierChoice()
    evidence, plan, listened_s = {arc: arc.evidence for arc in arcs}, arcs[0].plan, arcs[0].listened_s
    ranked = sorted(evidence, key=lambda arc: -evidence[arc].score)
    confirmed = frozenset(arc.tracked for arc in arcs if arc.evidence.is_confirmed)
    choice = CarrierChoice(ranked=tuple(arc.tracked for arc in ranked), confirmed=confirmed)
    ranked = [arc for arc in ranked if not _is_local(evidence[arc], evidence.values(), plan)]
    anchor = next((arc for arc in ranked if evidence[arc].is_detection(listened_s)), None)
    if anchor is None:
        return choice
    anchor = next((arc for arc in ranked if is_image_of(evidence[arc], evidence[anchor], listened_s)), anchor)
    chosen = [anchor]
    # Outwards from the best arc, so that each is compared with a near one.
    others = [arc for arc in ranked if arc is not anchor and evidence[arc].count >= _FEWEST_JOINED]
    for arc in sorted(others, key=lambda arc: _gap_s(arc, anchor)):
        nearest = min(chosen, key=lambda each: _gap_s(arc, each))
        if _continues(evidence[arc], evidence[nearest], plan):
            chosen.append(arc)
    rivals_hz = (
        _apart_hz(arc, anchor)
        for arc in others
        if arc not in chosen
        and evidence[arc].is_detection(listened_s)
        and evidence[arc].score > evidence[anchor].score - _RIVAL_MERIT
        and _gap_s(arc, anchor) < 0
        and not is_image_of(evidence[anchor], evidence[arc], listened_s)
    )
    # Keying gives an echo sidebands of its own, close by.
    rival_hz = next((hz for hz in rivals_hz if abs(hz) > plan.passband_hz), None)
    spans = _without_overlap(chosen, evidence)
    growing = [arc for arc in chosen if arc.is_active and arc.evidence.end_s == math.inf]
    leader = next(
        (span.arc for span in reversed(spans) if any(span.arc is arc.tracked for arc in growing)), None
    )
    return replace(choice, spans=spans, leader=leader, unfading=anchor.evidence.steady, rival_hz=rival_hz)


def _is_local(one: Evidence, everything: Collection[Evidence], plan: RatePlan) -> bool:
    """Whether the company that it keeps gives it away."""
    # Only a simulated Moon does not fade. Among birdies, a tone too unsteady to hold in phase is one more.
    if one.steady and not one.coherent and any(each.wobbles for each in everything):
        return True
    # A line near the reference shakes the loop, which puts its mirror image on the other side.
    stronger = [each for each in everything if each.cn0_hz > _IMAGE_RATIO * one.cn0_hz]
    if any(one.curve.mirrors(each.curve, _MIRROR_BINS * plan.bin_hz) for each in stronger):
        return True
    # So strong a line has images and products of many kinds, and all move as it does.
    far_stronger = [each for each in stronger if each.cn0_hz > _PRODUCT_RATIO * one.cn0_hz]
    return any(one.curve.parallels(each.curve, plan.bin_hz) for each in far_stronger)


def is_image_of(one: Evidence, other: Evidence, listened_s: float) -> bool:
    """Whether `other` may be no more than an image of `one`, or its product with hum in a gain control."""
    outshines = one.cn0_hz > _IMAGE_RATIO * other.cn0_hz and one.span_s > _IMAGE_SPAN * other.span_s
    return outshines and one.lunar and one.is_detection(listened_s)


@lru_cache(maxsize=1024)
def _continues(one: Evidence, other: Evidence, plan: RatePlan) -> bool:
    return one.continues(other, plan)


def _gap_s(one: CarrierArc, other: CarrierArc) -> float:
    """Negative where they overlap."""
    return max(one.tracked.begin_s, other.tracked.begin_s) - min(one.end_s, other.end_s)


def _apart_hz(one: CarrierArc, other: CarrierArc) -> float:
    time_s = (max(one.tracked.begin_s, other.tracked.begin_s) + min(one.end_s, other.end_s)) / 2
    return one.tracked.nearest(time_s).doppler_hz - other.tracked.nearest(time_s).doppler_hz


def _without_overlap(arcs: list[CarrierArc], evidence: Mapping[CarrierArc, Evidence]) -> tuple[Span, ...]:
    """The last span may have no end, as its arc may still grow."""
    spans: list[Span] = []
    until_s, open_end_s = -math.inf, math.inf
    for arc in sorted(arcs, key=lambda each: evidence[each].begin_s):
        if (end_s := min(arc.end_s, evidence[arc].end_s)) > until_s:
            spans.append(
                Span(arc.tracked, max(evidence[arc].begin_s, until_s), end_s, evidence[arc].strays_s)
            )
            until_s, open_end_s = end_s, evidence[arc].end_s
    return (*spans[:-1], replace(spans[-1], end_s=open_end_s))
