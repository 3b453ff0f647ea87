"""A plan's link and receiver, from the options."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime

from moonfix.errors import InputError
from moonfix.formats.config import BUDGET, Options
from moonfix.model import HORIZON_DEG, Instant
from moonfix.model.link_budget import LinkBudget

from ..configs import LinkConfig, mode_of, receiver_site, rehearsed
from ..maps import ionosphere
from ..station import link_budget
from ..track_facts import WSJTX_CLOCK_SIGMA_S, empty_track
from .forecast import Forecaster
from .link import Link
from .sending import Sending

DEFAULT_DURATION_S = 7 * 86_400.0
DURATION_LIMITS_S = (60.0, 31 * 86_400.0)
CN0_LIMITS_DB_HZ = (-50.0, 150.0)


def link_of(options: Options) -> Link:
    """From `start`, or now, through `duration`, or a week."""
    duration_s = options.get("duration", DEFAULT_DURATION_S)
    if not DURATION_LIMITS_S[0] <= duration_s <= DURATION_LIMITS_S[1]:
        raise InputError("A plan covers from a minute to 31 days; give a --duration such as 30min or 7d.")
    low_deg, high_deg = options.get("elevation", (0.0, 90.0))
    if not HORIZON_DEG <= low_deg < high_deg <= 90:
        raise InputError(
            f"--elevation {low_deg:g},{high_deg:g} is not possible; give LOW,HIGH within "
            f"{HORIZON_DEG:g} to 90 degrees, such as 10,90."
        )
    sent = LinkConfig.of(options)
    sending = Sending.of(mode_of(options["mode"]), sent.transmitter, sent.tx is None)
    if sent.transmitter and sent.transmitter.duty == 0 and sending.piece_s is None:
        raise InputError("A transmitter with a duty of 0 sends no carrier; raise it or leave it out.")
    start = Instant.from_datetime(options.get("start", datetime.now(UTC).replace(second=0, microsecond=0)))
    return Link(
        start,
        duration_s,
        sent.carrier_hz,
        sent.tx,
        sent.transmitter,
        (low_deg, high_deg),
        _strength(options, sent),
        sending,
    )


def forecaster_of(link: Link, options: Options) -> Forecaster:
    """The receiver knows its height. If it is under way, each window ends at --rx."""
    rx, hemisphere = receiver_site(options), options["hemisphere"]
    if hemisphere == ("south" if rx.latitude_deg > 0 else "north") and rx.latitude_deg:
        raise InputError(f"--rx is not in the {hemisphere}; correct it, or leave --hemisphere out.")
    track = replace(empty_track(options), far_site=link.tx)
    if link.sending.piece_s:
        track = replace(track, clock_sigma_s=options.get("clock_sigma", WSJTX_CLOCK_SIGMA_S))
    if link.sending.is_echo_mode:
        track = replace(track, frequency_basis="shared")
    return Forecaster(
        link,
        rx,
        track,
        replace(
            rehearsed(options),
            height_m=rx.height_m,
            hemisphere=hemisphere,
            near=options["near"],
            ionosphere=ionosphere(options),
        ),
    )


def _strength(options: Options, sent: LinkConfig) -> LinkBudget | float | None:
    """A budget or a C/N0, if either was given."""
    if "cn0" in options.given and any(name in options.given for name in BUDGET):
        raise InputError("--cn0 and a link budget say the same thing twice; give one of them.")
    if (cn0_db_hz := options["cn0"]) is not None:
        low, high = CN0_LIMITS_DB_HZ
        if not low <= cn0_db_hz <= high:
            raise InputError(f"No echo has --cn0 {cn0_db_hz:g}; give {low:g} to {high:g} dB-Hz.")
        return float(cn0_db_hz)
    return link_budget(options, sent.carrier_hz, sent.tx is None)
