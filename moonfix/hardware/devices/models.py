"""What differs between radios, as one table. docs/radios.md gives it with its sources."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from . import tuner_steps


@dataclass(frozen=True, slots=True)
class RadioModel:
    """Where one driver serves several models, the figures are the worst model's."""

    sigma_ppm: float  # the maker's tolerance, taken as one sigma since a crystal also ages
    tuner_sigma_hz: Callable[[float], float] = tuner_steps.exact  # at a centre frequency
    clock_input: str = ""  # how it takes an outside clock, where --clock-source is not the way
    gain_reduction: str = ""  # the element that sets its gain, if that counts decibels of reduction
    repeats_rate: bool = True  # its driver may read back a rate that the radio refused
    repeats_center: bool = True


_NONE = "it has no input for a reference"
_BY_ITSELF = "it takes a reference by itself, if it has the socket and one is there at the start"

# No tolerance is stated, and dongles are found 100 ppm off.
RTL_SDR = RadioModel(40.0, tuner_steps.rtl_sdr, _NONE, repeats_rate=False, repeats_center=False)
SDRPLAY = RadioModel(0.5, clock_input=_BY_ITSELF, gain_reduction="IFGR", repeats_rate=False)
UNLISTED = RadioModel(25.0)  # the widest tolerance that any maker below states
_BY_DRIVER = {
    "rtlsdr": RTL_SDR,
    "sdrplay": SDRPLAY,
    "airspy": RadioModel(0.5, tuner_steps.airspy, _BY_ITSELF),
    "airspyhf": RadioModel(0.5, clock_input=_NONE),
    "hackrf": RadioModel(20.0, tuner_steps.hackrf, _BY_ITSELF, repeats_rate=False),  # it takes any rate
    "plutosdr": RadioModel(
        25.0, clock_input="its firmware's settings choose the reference", repeats_rate=False
    ),
    "lime": RadioModel(4.0, repeats_rate=False),
    "uhd": RadioModel(2.0, repeats_rate=False),
}


def model_of(arguments: Mapping[str, str], driver_key: str = "") -> RadioModel:
    """By a SoapySDR address, or else by the open radio's own key: behind SoapyRemote the driver is `remote`.

    The address comes first, because the key of a LimeSDR or a USRP is not its driver's name.
    """
    names = (arguments["driver"], arguments.get("remote:driver", ""), driver_key)
    return next(filter(None, (_BY_DRIVER.get(name.lower()) for name in names)), UNLISTED)
