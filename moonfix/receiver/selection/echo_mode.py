"""Which tracking method each part of an Echo-mode run used, and whether its tone came off the Moon."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from moonfix.model.dials import described
from moonfix.model.echo_mode import ECHO_TONE_HZ
from moonfix.model.limits import SOUND_CARD_ERROR
from moonfix.model.movements import End

from ..demodulators.contract import EchoSegment, Outcome
from ..estimation.periodic_arc import PeriodicArc
from ..estimation.refinement import pooled
from .dials import NEAR, dial_weights, take

# Another method is a rival if its log-weight is within the first, and its place further off than the second.
RIVAL_WEIGHT, RIVAL_M = 5.0, 100e3
STILL_SHARE = 1e-10  # of the carrier: under a second of the usual drift
TRIAL_ROWS = range(3, 10)
STOPPED = "The dial stopped following the Doppler shift, though WSJT-X went on tracking; check the CAT link."
CHANGED = "The echo moves to a path that the rest of the run rules out, as when RIT is turned on."
STUCK = "The files show that the radio ignored the sending dial's corrections; that is allowed for."
LOWER_SIDEBAND = "The files show that the radio was on lower sideband; that is allowed for."
NO_ECHO = "No echo was found in these files; check that WSJT-X's Echo Graph shows one, or send for longer."
UNSURE_METHOD = (
    "The files do not show whether the dial followed the Doppler shift; state it with --tracking, or listen "
    "for longer."
)
NOT_OFF_THE_MOON = (
    "The tone comes back just as it was sent, so it is not off the Moon; "
    "the shifts given are only the dial's."
)


def select_echo_mode(segments: Sequence[EchoSegment]) -> Outcome:
    outcome, arcs = Outcome(nothing_found=NO_ECHO), [arc for each in segments for arc in each.arcs]
    all_weights = dial_weights(arcs)
    densities = [arc.places.log_density()[each.argmax()] for arc, each in zip(arcs, all_weights, strict=True)]
    at_limbs = iter(pooled([arc.readings.limbs for arc in arcs if arc.readings.limbs]))
    for arc, weights, density in zip(arcs, all_weights, densities, strict=True):
        limbs = next(at_limbs) if arc.readings.limbs else None
        if density < 0 < NEAR < max(densities):  # one station cannot be in both places
            outcome.refusals.append(STOPPED if _has_stopped(arc) else CHANGED)
            continue
        link = segments[0].link
        if _stands_still(arc, link.carrier_hz):
            moved = [pair.rx == pair.tx != End() for pair in arc.pairs]
            weights = np.where(moved, arc.log_prior, -np.inf)
            outcome.no_fix_reasons.append(NOT_OFF_THE_MOON)
        far = arc.places.apart_m(int(weights.argmax())) > RIVAL_M
        if far.any() and weights[far].max() > weights.max() - RIVAL_WEIGHT:
            if max(densities) > NEAR:
                outcome.refusals.append(STOPPED if _has_stopped(arc) else UNSURE_METHOD)
                continue
            # No method gives the locator, so there is another mistake, which `check` can find from the rows.
            outcome.no_fix_reasons.append(UNSURE_METHOD)
        pair, stated = take(arc, np.where(far, -np.inf, weights), link.start, outcome, limbs), link.signal
        dial, readings = pair.rx.dial, arc.readings
        # The same sound card makes the tone and receives it, so its error scales only their difference.
        card_hz = SOUND_CARD_ERROR * float(np.abs(readings.received_hz - ECHO_TONE_HZ).mean())
        outcome.offset_sigma_hz = max(outcome.offset_sigma_hz, card_hz)
        other_step = dial.method != "none" and dial.step_hz != (stated.dial_step_hz or 1)
        if dial.method != (stated.tracking or "none") or other_step:
            against = f", not {stated.tracking}" * (stated.tracking not in (None, dial.method))
            outcome.warnings.append(f"The files show --tracking {described(dial)}{against}; that is used.")
        outcome.warnings += [LOWER_SIDEBAND] * (pair.lower and not link.lower_sideband)
        outcome.warnings += [STUCK] * (pair.tx != pair.rx)
        outcome.clock_sigma_s = max(outcome.clock_sigma_s, readings.lag_s)  # late sound is a slow clock
    for segment in segments:
        outcome.add(segment.outcome)
    return outcome


def _has_stopped(arc: PeriodicArc) -> bool:
    """The headers claim a moving dial, and the tone drifts as it would at the locator with a fixed one."""
    methods, from_hint = [pair.rx.dial.method for pair in arc.pairs], arc.places.from_hint
    if (
        from_hint is None or "full" in methods
    ):  # that leaves the receiving dial alone, so the headers claim nothing
        return False
    obeying = [k for k, pair in enumerate(arc.pairs) if pair.rx == pair.tx != End() and not pair.lower]
    return bool(abs(from_hint[0, 1]) < abs(from_hint[max(obeying, key=arc.log_prior.__getitem__), 1]))


def _stands_still(arc: PeriodicArc, carrier_hz: float) -> bool:
    """True for a short loopback trial: the headers claim a moving dial, and the tone shows no sign of one."""
    steady = np.abs(arc.readings.doppler_hz[0]).max() < STILL_SHARE * carrier_hz
    return bool(steady and len(arc.pairs) > 1 and len(arc.readings.seconds) in TRIAL_ROWS)
