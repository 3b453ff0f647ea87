"""What a ship's log cannot see: the current, the errors of the compass and the log, and its own gaps."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from moonfix.model import Array, Site
from moonfix.model.motion import KNOT_M_S, Motion, course_and_speed, velocity

from .observations import Observations

# Round values: a compass that has been swung, and a log that has been calibrated.
COMPASS_SIGMA_DEG, LOG_SIGMA = 1.5, 0.02
TIDE_S = 4 * 3600.0  # a current changes by its own size in about this long
MOST_GAPS = 12  # the largest; the others are counted with them
_STEP_M_S = 0.01
FASTEST_SHIP_M_S = 40 * KNOT_M_S


def instrument_modes_hz(data: Observations, site: Site, model_hz: Array) -> Array:
    """What one sigma of the log's scale, and of the compass, does to each row. Only turns show these."""
    gains = (1 + LOG_SIGMA, velocity(COMPASS_SIGMA_DEG, 1.0))
    return np.column_stack([data.moved_hz(site, model_hz, gain=gain) for gain in gains])


def steady_slopes_hz(data: Observations, site: Site, model_hz: Array) -> Array:
    """The model's derivatives by a steady velocity to the north and to the east."""
    motion = site.motion or Motion(0.0, 0.0, data.sky.epoch)
    steps = (
        course_and_speed(velocity(motion.course_deg, motion.speed_m_s) + _STEP_M_S * way) for way in (1, 1j)
    )
    moving = replace(site, motion=motion)
    return (
        np.column_stack([data.moved_hz(moving, model_hz, course_deg=a, speed_m_s=b) for a, b in steps])
        / _STEP_M_S
    )


def motion_terms_hz2(data: Observations, site: Site, model_hz: Array) -> dict[str, Array]:
    """The budget's terms for a site that moves."""
    motion = site.motion
    assert motion is not None
    steady = steady_slopes_hz(data, site, model_hz) * motion.sigma_m_s
    if motion.log is None:
        return {"log": steady @ steady.T}
    span_s = tuple(
        (
            data.sky.epoch.tt_ns / 1e9 + np.array([data.seconds.min() - 1, max(data.seconds.max(), 0) + 1])
        ).tolist()
    )

    def modes(times_s: tuple[float, ...], sizes: tuple[float, ...]) -> list[Array]:
        return [
            data.moved_hz(site, model_hz, extra=(times_s, tuple(way * each for each in sizes)))
            for way in (1, 1j)
        ]

    change_m_s = motion.sigma_m_s * min((span_s[1] - span_s[0]) / TIDE_S, 2.0) / 2
    afloat = bool(motion.log.entries[:, 3].any())
    current = np.column_stack([steady, *modes(span_s, (-change_m_s, change_m_s))]) * afloat
    instruments = instrument_modes_hz(data, site, model_hz)
    log_hz2 = instruments @ instruments.T
    gaps = sorted(motion.log.gaps(*span_s), key=lambda gap: (gap[0] - gap[1]) * gap[2])
    squares = [((end_s - begin_s) * doubt) ** 2 for begin_s, end_s, doubt in gaps]
    for begin_s, end_s, doubt in gaps[:MOST_GAPS]:
        doubt *= math.sqrt(sum(squares) / max(sum(squares[:MOST_GAPS]), 1e-30))
        unseen = np.column_stack(modes((begin_s - 1, begin_s, end_s, end_s + 1), (0.0, doubt, doubt, 0.0)))
        # Within a gap the velocity is not even steady, so each row there has an error of its own as well.
        within = (
            np.abs(data.sky.epoch.tt_ns / 1e9 + data.seconds - (begin_s + end_s) / 2) < (end_s - begin_s) / 2
        )
        log_hz2 = log_hz2 + unseen @ unseen.T + np.diag((unseen**2).sum(axis=1) * within)
    return {"current": current @ current.T, "log": log_hz2}
