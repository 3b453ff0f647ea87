"""The facts of a live stream, above all the time of its first sample."""

from __future__ import annotations

import math
from datetime import UTC, datetime, timedelta

from ..source import Facts, FrequencyBasis
from .clocks import Clocks
from .driver import Setup
from .options import RadioOptions, corrected_for_ppm

GIVEN_SIGMA_S = 0.3  # as for a file: a time written to the second
HARDWARE_SIGMA_S = 0.001  # the radio's filters delay the signal by an amount that it does not tell
SAME_SECOND_S = 0.5  # a pulse gives the fraction; only the system clock can vouch for the whole second
LOOKS_LIKE_A_DATE_S = 366 * 86400.0


def date_stream(
    setup: Setup, options: RadioOptions, origin_s: float, stamps: Stamps, clocks: Clocks
) -> tuple[Facts, list[str]]:
    """The facts and any warnings, given the first sample's time on the steady clock."""
    rate_hz = corrected_for_ppm(setup.sample_rate_hz, options.ppm * (not setup.is_sound_card))
    notes = []
    if options.start is not None:
        start = options.start.astimezone(UTC) + timedelta(seconds=setup.discarded / rate_hz)
        sigma_s, start_origin = GIVEN_SIGMA_S, "given"
    else:
        start = clocks.utc() - timedelta(seconds=clocks.steady_s() - origin_s)
        sigma_s, start_origin = math.hypot(clocks.utc_sigma_s(), setup.latency_s), "the system clock"
        if setup.timed_externally and stamps.real and stamps.first_ns is not None:
            apart_s = abs(stamps.first_ns * 1e-9 - start.timestamp())
            if apart_s < SAME_SECOND_S:
                start = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=stamps.first_ns // 1000)
                sigma_s, start_origin = HARDWARE_SIGMA_S, "the radio's time stamps"
            elif apart_s < LOOKS_LIKE_A_DATE_S:
                sigma_s = max(sigma_s, apart_s)
                notes.append(
                    f"The radio's clock and the computer's differ by {apart_s:.1f} s, and the computer's is "
                    "used; set the one that is wrong."
                )
    origin = setup.origin + (f", corrected by {options.ppm:+g} ppm" if options.ppm else "")
    origins = {"sample_rate_hz": origin, "start": start_origin}
    if setup.center_hz is not None:
        origins["center_hz"] = origin
    basis = _frequency_basis(setup, options)
    facts = Facts(
        sample_rate_hz=rate_hz,
        center_hz=None if setup.center_hz is None else corrected_for_ppm(setup.center_hz, options.ppm),
        start=start,
        datatype=setup.datatype,
        sideband=setup.sideband,
        time_sigma_s=sigma_s,
        center_sigma_hz=setup.center_sigma_hz,
        live=True,
        sound_card=setup.is_sound_card,
        origins=origins,
        frequency_basis=basis,
        frequency_sigma_ppm=setup.sigma_ppm if basis == "crystal" else None,
    )
    return facts, notes


def _frequency_basis(setup: Setup, options: RadioOptions) -> FrequencyBasis:
    if setup.locked or options.locked:
        return "locked"
    return "unknown" if setup.sigma_ppm is None else "crystal"


class Stamps:
    def __init__(self, nominal_rate_hz: float) -> None:
        self._samples_per_ns = nominal_rate_hz * 1e-9  # stamps and samples come from one crystal
        self._previous: tuple[int, int] | None = None  # a stamp, and the number of samples under it
        self.first_ns: int | None = None  # of the first sample on this connection
        self.real = False  # the latest stamp followed on exactly; copies of the host's clock do not

    def skipped(self, stamp_ns: int | None, count: int, at_most: float) -> int:
        """How many samples are missing before these `count`. A jump beyond `at_most` is a clock being set."""
        previous, was_real = self._previous, self.real
        self._previous = None if stamp_ns is None else (stamp_ns, count)
        self.real = False
        if stamp_ns is None:
            return 0
        if previous is None:
            self.first_ns = stamp_ns if self.first_ns is None else self.first_ns
            return 0
        jump = round((stamp_ns - previous[0]) * self._samples_per_ns) - previous[1]
        self.real = abs(jump) <= 1  # rounding to nanoseconds, or to the ticks of another clock
        return jump if was_real and 1 < jump <= at_most else 0
