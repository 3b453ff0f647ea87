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


def rate_notes(rate_hz: float) -> list[str]:
    if rate_hz <= LOSSLESS_RATE_HZ:
        return []
    return [f"An RTL-SDR tends to lose samples above {LOSSLESS_RATE_HZ} S/s; a lower --rate is safer."]
