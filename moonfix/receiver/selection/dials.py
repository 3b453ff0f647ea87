"""Which pair of dials a periodic signal shows, by its own shape and by the place that it implies."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from moonfix.model import Array, Instant, Measurement
from moonfix.model.movements import Pair

from ..demodulators.contract import Outcome, SegmentDials
from ..estimation.periodic_arc import PeriodicArc
from ..estimation.refiner import Refined
from ..types import RawObservable

NEAR = 2.0  # the log-density of a reading that plainly belongs to the locator's surroundings
CARRIED = 12.0  # log-likelihood: the most that other segments can say about one, as settings may change


def dial_weights(arcs: Sequence[PeriodicArc]) -> list[Array]:
    """For each arc, each pair's log-weight: by that arc's signal and place, and by the others' signals."""
    total: dict[Pair, float] = {}
    for arc in arcs:
        for pair, support in zip(arc.pairs, _support(arc).tolist(), strict=True):
            total[pair] = total.get(pair, 0.0) + support
    weights = []
    for arc in arcs:
        others = np.array([total[pair] for pair in arc.pairs]) - _support(arc)
        carried = np.maximum(others - others.max(), -CARRIED)
        weights.append(arc.readings.log_likelihood + carried + arc.places.log_density() + arc.log_prior)
    return weights


def take(
    arc: PeriodicArc, log_weights: Array, epoch: Instant, outcome: Outcome, limbs: Refined | None = None
) -> Pair:
    """Add the arc's measurements under its likeliest pair, and let the ellipse allow for the other pairs."""
    best, readings = int(log_weights.argmax()), arc.readings
    # The limbs were measured under one pair, and hold only for those that move the tone alike.
    alike = np.allclose(readings.doppler_hz[best], readings.doppler_hz[readings.phase_model.pair], rtol=0)
    if limbs and limbs.spectrum and alike:
        outcome.measurements += [_measurement(row, epoch) for row in limbs.observables]
        outcome.spectra.append(limbs.spectrum)
    else:
        outcome.measurements += readings.measurements(best, epoch)
        outcome.spectra.append(readings.spectrum)
    outcome.lines += readings.lines(best)
    outcome.offset_sigma_hz = max(outcome.offset_sigma_hz, arc.dial_sigma_hz(log_weights))
    middle_s = float(readings.slot_s[len(readings.slot_s) // 2])
    outcome.dials.append(SegmentDials(middle_s, arc.pairs[best], readings.lag_s))
    return arc.pairs[best]


def _measurement(row: RawObservable, epoch: Instant) -> Measurement:
    return Measurement(
        epoch + round(row.time_s, 6),
        row.doppler_hz,
        row.sigma_hz,
        row.rate_hz_s,
        row.rate_sigma_hz_s,
        10 * math.log10(max(row.cn0_hz, 0.01)),
        row.spread_hz,
        row.method,
        row.terrain_sigma_hz,
        row.interval_s,
    )


def _support(arc: PeriodicArc) -> Array:
    """The log-likelihoods, raised to zero or more, so that a pair that an arc lacks gains nothing by that."""
    return np.maximum(arc.readings.log_likelihood, -CARRIED) + CARRIED
