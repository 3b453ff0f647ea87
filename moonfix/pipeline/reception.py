"""Setting the receiver up from the user's options."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.hardware import Source
from moonfix.receiver import Narrowed, ReceiverOptions
from moonfix.solver import Instant, Site, Sky, trace

from .solver_config import far_site, for_tuner


def receiver_options(settings: Settings) -> ReceiverOptions:
    if settings.reference and settings.pilot:
        raise InputError("--reference and --pilot each name the tone to measure against; give only one.")
    reference_hz = settings.carrier_hz if settings.reference else settings.pilot
    return ReceiverOptions(
        settings.carrier_hz, reference_hz, _round_trip(settings), settings.search, settings.fit_offset
    )


def narrowed(source: Source, settings: Settings, waiting: Callable[[], None]) -> Source:
    """The band kept is the one that a fix with these settings would search."""
    return Narrowed(source, receiver_options(for_tuner(settings, source.facts)[0]), waiting)


def _round_trip(settings: Settings) -> Callable[[Instant], float] | None:
    """For --unstable transmitter. Its ground wave is heard, so one known end stands in for both."""
    if settings.unstable != "transmitter":
        return None
    if not settings.reference:
        raise InputError("--unstable transmitter measures against the ground wave; add --reference.")
    site = far_site(settings) or settings.near

    @cache
    def at_minute(minute: int) -> float:
        sky = Sky.at(Instant(minute * 60 * 10**9), np.zeros(1))
        # With no place at all, halfway out to the Moon's sub-point is within 10 ms.
        here = site or Site(
            float(np.degrees(sky.declination_rad[0])),
            -float(np.degrees(sky.greenwich_hour_angle_rad[0])),
            -2.6e6,
        )
        return float(trace(sky, here, here, vacuum=True).delay_s[0])

    def delay_s(time: Instant) -> float:
        minute, share = divmod(time.tt_ns / 60e9, 1.0)
        return (1 - share) * at_minute(int(minute)) + share * at_minute(int(minute) + 1)

    return delay_s
