"""The arithmetic of an RTL2832U and its tuner, however the dongle is reached."""

from __future__ import annotations

from moonfix.errors import InputError

from .options import RadioOptions
from .tuner_steps import RTL_CRYSTAL_HZ
from .tuning import choose_center_hz, choose_rate_hz

EXACT_RATES_HZ = (240_000, 300_000, 960_000, 1_200_000, 1_920_000, 2_400_000)
LOSSLESS_RATE_HZ = 2_400_000  # above this the chip drops samples
DEFAULT_GAIN_DB = 40.0  # fixed, because automatic gain would modulate the echo
HIGHEST_CENTER_HZ = 2.2e9  # the E4000's limit; the common R820T stops near 1.77 GHz
E4000, FC0012, FC0013, FC2580, R820T, R828D = range(1, 7)  # librtlsdr's numbers for the tuners
# A little beyond what each is known to reach: past this, it has surely stayed where it was.
_TUNER_MHZ = {
    E4000: ("E4000", 50, 2200),
    FC0012: ("FC0012", 22, 950),
    FC0013: ("FC0013", 22, 1100),
    FC2580: ("FC2580", 140, 930),
    R820T: ("R820T", 0, 1770),
    R828D: ("R828D", 0, 1770),
}
LOWEST_R820T_HZ = 24e6
Q_BRANCH = 2  # the input that dongles wire for direct sampling
FIXED_IF_GAIN = 10_008  # step 8, 16.3 dB, as osmocom's library sets it; pyrtlsdrlib's leaves it automatic


def choose_settings(options: RadioOptions) -> tuple[int, int]:
    """The rate and the centre to ask for, in the whole hertz that the driver takes."""
    rate_hz = round(choose_rate_hz(options, EXACT_RATES_HZ))
    if not (225_000 < rate_hz <= 300_000 or 900_000 < rate_hz <= 3_200_000):
        raise InputError(
            f"An RTL-SDR cannot sample at {rate_hz} S/s; give a --rate from 225001 to 300000 "
            "or from 900001 to 3200000, or leave it out."
        )
    center_hz = round(choose_center_hz(options, rate_hz))
    if not 0 < center_hz <= HIGHEST_CENTER_HZ:
        raise InputError(
            f"An RTL-SDR cannot tune to {center_hz / 1e6:g} MHz; check --frequency and --center."
        )
    return rate_hz, center_hz


def true_rate_hz(asked_hz: float) -> float:
    """The rate that the resampler's 28-bit ratio really gives."""
    ratio = (RTL_CRYSTAL_HZ << 22) // int(asked_hz) & 0x0FFFFFFC
    ratio |= (ratio & 0x08000000) << 1
    return (RTL_CRYSTAL_HZ << 22) / ratio


def check_tuner(tuner: int, center_hz: float) -> None:
    name, low_mhz, high_mhz = _TUNER_MHZ.get(tuner, ("", 0, HIGHEST_CENTER_HZ))
    if not low_mhz <= center_hz / 1e6 <= high_mhz:
        raise InputError(
            f"This dongle's {name} cannot tune to {center_hz / 1e6:g} MHz; check --frequency and --center."
        )


def direct_sampling(tuner: int, center_hz: float) -> tuple[int, list[str]]:
    """The mode to set, and what to tell the user. The R828D of a Blog V4 has an upconverter instead."""
    if center_hz >= LOWEST_R820T_HZ or tuner not in (R820T, R828D):
        return 0, []
    if tuner == R828D:
        return 0, ["Below 24 MHz this dongle hears only if it is a Blog V4, with a driver that knows it."]
    return Q_BRANCH, ["Below 24 MHz the tuner is bypassed, which only a dongle wired for it hears."]


def rate_notes(rate_hz: float) -> list[str]:
    if rate_hz <= LOSSLESS_RATE_HZ:
        return []
    return [f"An RTL-SDR tends to lose samples above {LOSSLESS_RATE_HZ} S/s; a lower --rate is safer."]
