"""What the user says about a recording. It beats anything the file says."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime, tzinfo

from moonfix.errors import InputError

from ..source import Sideband
from .description import MAX_CENTER_HZ, MAX_RATE_HZ, MIN_RATE_HZ


@dataclass(frozen=True, slots=True)
class FileOptions:
    """Facts to supply or override, and which part of a recording to read."""

    sample_rate_hz: float | None = None
    center_hz: float | None = None
    datatype: str | None = None
    start: datetime | None = None  # of the first sample in the file, whatever is skipped
    timezone: tzinfo | None = None
    sideband: Sideband | None = None
    swap_iq: bool = False
    channel: int | None = None  # counted from 0
    skip_s: float = 0.0

    def __post_init__(self) -> None:
        if self.sample_rate_hz is not None and not MIN_RATE_HZ <= self.sample_rate_hz <= MAX_RATE_HZ:
            raise InputError(f"--rate {self.sample_rate_hz:g} is no sample rate; give one such as 2.4M.")
        if self.center_hz is not None and not 0 <= self.center_hz <= MAX_CENTER_HZ:
            raise InputError(f"--center {self.center_hz:g} is no radio frequency; give one such as 1296M.")
        if not 0 <= self.skip_s < math.inf:
            raise InputError(f"--skip {self.skip_s:g} is not a length of time; give zero or more seconds.")
        if self.sideband not in (None, "usb", "lsb"):
            raise InputError(f"--sideband {self.sideband} is unknown; give usb or lsb.")
