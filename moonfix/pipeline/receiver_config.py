"""Setting the receiver up from the user's options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.model import Instant, Site, Sky, Track, trace
from moonfix.model.fsk import FAMILIES, Submode
from moonfix.model.fsk_dials import FskPairs
from moonfix.receiver import FskOptions, ReceiverOptions

from . import configs
from .track_facts import fits_offset

# With no place at all, a point this far under the Moon's sub-point is within 10 ms of any round trip.
_MIDWAY_HEIGHT_M = -2.6e6
USUAL_TONE_HZ = 1500.0  # puts an unknown dial within 2 kHz, which changes a correction by millihertz
MOVING_DIAL = (
    "A plain carrier cannot be measured through a moving dial; record it with Doppler tracking off, and "
    "leave --tracking and --tx-tracking out."
)


def receiver_options(options: Options, facts: Facts, fsk: FskOptions | None = None) -> ReceiverOptions:
    return ReceiverOptions(
        configs.carrier_hz(options),
        configs.reference_hz(options),
        _round_trip(options),
        options["search"],
        fits_offset(options, facts),
        configs.crystal_error(0.0 if facts.frequency_basis == "locked" else facts.frequency_sigma_ppm),
        fsk,
        configs.mode_of(options.peek("mode")) == "tone",
    )


def fsk_options(options: Options, track: Track, facts: Facts) -> FskOptions | None:
    """What is said of Q65, JT65 or JT4 in these samples; None if they can only hold a plain carrier."""
    signal, transmitter = configs.signal_config(options), options.transmitter
    moving = any(options.given.get(name) and options[name] != "none" for name in ("tracking", "tx_tracking"))
    if signal.mode == "echo" and "mode" in options.given:
        raise InputError(
            "Echo mode is read from the files that WSJT-X saves; name them, or leave --mode out."
        )
    if signal.mode in ("carrier", "tone"):
        if moving:
            raise InputError(MOVING_DIAL)
        return None
    assert facts.start is not None
    dial_hz = facts.center_hz if facts.sideband and facts.center_hz else track.carrier_hz - USUAL_TONE_HZ
    link = configs.link_geometry(options, track, facts.start, dial_hz)
    stated = moving or (signal.mode.startswith(FAMILIES) and "mode" in options.given)
    usual = Submode.named(transmitter.mode or "") if transmitter else None
    submode = Submode.named(signal.mode) or (
        usual and replace(usual, letter="")
    )  # a beacon's letter may change
    if stated:
        FskPairs.of(link, in_folder=False)  # refuses a locator that is missing, before any listening
    elif not submode and options.peek("reference"):
        return None  # a direct signal that can serve as a reference is a plain carrier, and so is its echo
    return FskOptions(link, stated, submode)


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
