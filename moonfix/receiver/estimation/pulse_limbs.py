"""Echo mode at the limbs: lay its pulses on one time line, and measure that as a keyed carrier."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from moonfix.model import Array

from ..front_end.periods import Spectra
from .estimator import Estimator
from .limbs import OUTER
from .readings import Readings
from .refiner import PULSE_SIGMA, SHARP_PULSE, Refined, observables
from .segment import ResampledSegment

_FEWEST_PULSES = 50
_LEAST_DENSITY = 8.0  # the echo's power over the limb's shift, over the noise's density; less shows no edge
_BAND = 1.15  # of what the estimator looks at
_DEGREE = 1  # of the correction to a path that has been fitted already


def at_limbs(
    spectra: Spectra, readings: Readings, gate_s: tuple[float, float], spread_hz: Callable[[Array], Array]
) -> Refined | None:
    """The rows for the readings' own pair of dials; None if the limbs do not show.

    `gate_s` is when in its cycle the echo is heard, and `spread_hz` the predicted width from limb to limb.
    """
    knots_s = np.linspace(spectra.slot_s[0], spectra.slot_s[-1] + gate_s[1], len(readings.seconds) + 2)
    limb_hz, pulse_hz = spread_hz(knots_s) / 2, 1 / (gate_s[1] - gate_s[0])
    strong = np.median(readings.cn0_hz) > _LEAST_DENSITY * limb_hz.max()
    if len(spectra) < _FEWEST_PULSES or pulse_hz > SHARP_PULSE * limb_hz.min() or not strong:
        return None
    reach_hz, path = _BAND * OUTER * float(limb_hz.max()), readings.phase_model
    pulses, rate_hz = path.samples(spectra, (-reach_hz, reach_hz))
    since_s = np.arange(pulses.shape[1]) / rate_hz
    in_cycle_s = (spectra.start_s - spectra.slot_s)[:, None] + since_s
    heard = (in_cycle_s > gate_s[0]) & (in_cycle_s < gate_s[1]) & (since_s < spectra.length_s[:, None])
    nearest = np.abs(spectra.slot_s[:, None] + gate_s[0] - readings.seconds)
    heard &= (nearest < readings.interval_s).any(axis=1, keepdims=True)  # only where the echo was found
    at = np.rint((spectra.start_s[:, None] - spectra.start_s[0] + since_s) * rate_hz).astype(int)
    line, present = np.zeros(at.max() + 1, np.complex64), np.zeros(at.max() + 1, bool)
    line[at[heard]], present[at[heard]] = pulses[heard] * rate_hz**0.5, True  # the noise's density is then 1
    times_s = spectra.start_s[0] + np.arange(len(line)) / rate_hz

    segment = ResampledSegment(
        line, present, times_s, np.interp(times_s, knots_s, limb_hz), OUTER, pulsed=True
    )
    estimate = Estimator(
        segment, OUTER, PULSE_SIGMA * pulse_hz / float(limb_hz.mean()), 1.0, _DEGREE, True
    ).run()
    if estimate is None or estimate.limbs is None:
        return None
    rows = observables(estimate, segment, OUTER, (knots_s, path.doppler_hz(knots_s)), (1.0, 1.0), True)
    return Refined.of(rows, estimate, segment, OUTER, 1.0)
