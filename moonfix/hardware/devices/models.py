"""What differs between radios, as one table. docs/radios.md gives it with its sources."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from . import tuner_steps

# How a radio takes an outside clock: not at all; when it finds one at its socket; when --clock-source
# asks for it; or when asked, and a sensor then says whether it has locked.
Reference = Literal["none", "automatic", "selected", "sensed"]


@dataclass(frozen=True, slots=True)
class RadioModel:
    """Where one driver serves several models, the figures are the worst model's."""

    sigma_ppm: float  # the maker's tolerance, taken as one sigma since a crystal also ages
    tuner_sigma_hz: Callable[[float], float] = tuner_steps.exact  # at a centre frequency
    reference: Reference = "none"
    reduces_gain: bool = False  # its gain elements count decibels of reduction


RTL_SDR = RadioModel(40.0, tuner_steps.rtl_sdr)  # no tolerance is stated, and dongles 100 ppm off are found
UNLISTED = RadioModel(25.0, reference="selected")  # the widest tolerance that any maker below states
_BY_DRIVER = {
    "rtlsdr": RTL_SDR,
    "airspy": RadioModel(0.5, tuner_steps.airspy, "automatic"),
    "airspyhf": RadioModel(0.5),
    "hackrf": RadioModel(20.0, tuner_steps.hackrf, "automatic"),
    "sdrplay": RadioModel(0.5, reference="automatic", reduces_gain=True),
    "plutosdr": RadioModel(25.0, reference="automatic"),
    "lime": RadioModel(4.0, reference="selected"),
    "uhd": RadioModel(2.0, reference="sensed"),
}


def model_of(driver: str) -> RadioModel:
    """By SoapySDR's name for its driver."""
    return _BY_DRIVER.get(driver.lower(), UNLISTED)
