"""Setting the receiver up from the user's options."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.model import Instant, Site, Sky, trace
from moonfix.receiver import ReceiverOptions

from . import configs
from .track_facts import fits_offset

# With no place at all, a point this far under the Moon's sub-point is within 10 ms of any round trip.
_MIDWAY_HEIGHT_M = -2.6e6


def receiver_options(options: Options, facts: Facts) -> ReceiverOptions:
    return ReceiverOptions(
        configs.carrier_hz(options),
        configs.reference_hz(options),
        _round_trip(options),
        options["search"],
        fits_offset(options, facts),
        configs.crystal_error(0.0 if facts.frequency_basis == "locked" else facts.frequency_sigma_ppm),
    )


def _round_trip(options: Options) -> Callable[[Instant], float] | None:
    """For --unstable transmitter. Its ground wave is heard, so one known end stands in for both."""
    if options.peek("unstable") == "transmitter" and not options["reference"]:
        raise InputError("--unstable transmitter measures against the ground wave; add --reference.")
    if not configs.reference_hz(options) or options["unstable"] != "transmitter":
        return None
    site = configs.far_site(options) or options["near"]

    @cache
    def at_minute(minute: int) -> float:
        sky = Sky.at(Instant(minute * 60 * 10**9), np.zeros(1))
        latitude_deg, west_deg = np.degrees(
            [sky.declination_rad[0], sky.greenwich_hour_angle_rad[0]]
        ).tolist()
        here = site or Site(latitude_deg, -west_deg, _MIDWAY_HEIGHT_M)
        return float(trace(sky, here, here, vacuum=True).delay_s[0])

    def delay_s(time: Instant) -> float:
        minute, share = divmod(time.tt_ns / 60e9, 1.0)
        return (1 - share) * at_minute(int(minute)) + share * at_minute(int(minute) + 1)

    return delay_s
