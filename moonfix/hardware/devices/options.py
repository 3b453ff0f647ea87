"""What the user may ask of a radio."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime

from moonfix.errors import InputError

from ..source import Sideband

MAX_PPM = 1000.0  # ten times the worst crystal: anything larger is a slip of the unit

_FLAGS = {
    "datatype": "--datatype",
    "sideband": "--sideband",
    "gain_db": "--gain",
    "bias_tee": "--bias-tee",
    "channel": "--channel",
    "antenna": "--antenna",
    "clock_source": "--clock-source",
}


def corrected_for_ppm(nominal_hz: float, ppm: float) -> float:
    """The true value of a sample rate or centre frequency that comes from a crystal `ppm` off.

    Positive means that the crystal runs fast, so that a known carrier appears too low. This is the sign
    that `rtl_test -p` prints and `rtl_sdr -p` takes.
    """
    return nominal_hz + nominal_hz * ppm * 1e-6


@dataclass(frozen=True, slots=True)
class RadioOptions:
    """None leaves the choice to the driver."""

    carrier_hz: float | None = None
    band_hz: float = 0.0  # half-width around the carrier that must be in band and clear of the DC spike
    sample_rate_hz: float | None = None  # nominal, as the radio is told: `ppm` is applied afterwards
    center_hz: float | None = None  # likewise
    datatype: str | None = None  # standard input only
    sideband: Sideband | None = None  # real samples on standard input only
    start: datetime | None = None  # of the first sample the source sends; overrides the clock
    gain_db: float | None = None
    bias_tee: bool = False
    channel: int = 0
    antenna: str | None = None
    clock_source: str | None = None
    ppm: float = 0.0  # see corrected_for_ppm
    swap_iq: bool = False
    locked: bool = False  # the user says that the radio follows an outside clock by itself
    rig: str | None = None  # the address of rigctld
    transverter_hz: float = 0.0  # added to the rig's dial

    def __post_init__(self) -> None:
        for flag, hertz in (("--frequency", self.carrier_hz), ("--rate", self.sample_rate_hz)):
            if hertz is not None and not 0 < hertz < math.inf:
                raise InputError(f"{flag} {hertz:g} is not possible; give a number of hertz above zero.")
        for flag, hertz in (("--center", self.center_hz), ("A band of", self.band_hz)):
            if hertz is not None and not 0 <= hertz < math.inf:
                raise InputError(f"{flag} {hertz:g} is not possible; give a number of hertz, zero or more.")
        if not abs(self.ppm) <= MAX_PPM:
            raise InputError(f"--ppm {self.ppm:g} is no crystal's error; give a value within ±{MAX_PPM:g}.")
        if self.gain_db is not None and not math.isfinite(self.gain_db):
            raise InputError(f"--gain {self.gain_db:g} is not possible; give a number of decibels.")
        if self.channel < 0:
            raise InputError(f"--channel {self.channel} does not exist; channels are numbered from 0.")
        if self.start is not None and self.start.utcoffset() is None:
            raise InputError("The start time has no zone; add Z for UTC.")

    def allow_only(self, source_name: str, *fields: str) -> None:
        """Refuse an option that this kind of source would silently ignore."""
        defaults = RadioOptions()
        for field, flag in _FLAGS.items():
            if field not in fields and getattr(self, field) != getattr(defaults, field):
                raise InputError(f"{flag} does not apply to {source_name}; leave it out.")
