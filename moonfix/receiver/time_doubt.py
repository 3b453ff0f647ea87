"""What samples that were lost with no marker do to the measurements after them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from moonfix.solver import Instant, Measurement

LOSS_SIGMA_S = 0.3  # a guess at one loss: drivers' and sound cards' buffers hold from 0.01 to 0.5 s
LOST_SAMPLES = (
    "The reference's phase jumps, so samples were probably lost and later times are wrong; the ellipse was "
    "widened for that. Record at a lower rate, or on a less busy computer."
)


def doubted(measurements: Sequence[Measurement], jumps: Sequence[Instant]) -> tuple[Measurement, ...]:
    """Widen the sigmas until no fit can make more than one sigma of the lost time.

    A jump shows that time was lost but not how much, and the losses add up. So they are not one error of
    the clock: they also change the drift, and so the latitude. An error of e in each of n values moves
    any fit by at most one sigma if each has a sigma of e √n.
    """
    if not jumps:
        return tuple(measurements)
    times_ns = [each.tt_ns for each in jumps]
    # A loss of nearly whole cycles shows no jump, so one more is allowed for, which may be anywhere.
    losses = [
        bisect_left(times_ns, each.time.tt_ns) + k / len(measurements) for k, each in enumerate(measurements)
    ]
    late_s = LOSS_SIGMA_S * math.sqrt(len(losses))
    return tuple(
        replace(
            each,
            doppler_sigma_hz=math.hypot(
                each.doppler_sigma_hz or 0.0, (each.doppler_rate_hz_s or 0.0) * count * late_s
            ),
        )
        for each, count in zip(measurements, losses, strict=True)
    )
