"""Choosing a sample rate and a centre so that the echo is in band and away from the DC spike."""

from __future__ import annotations

from collections.abc import Sequence

from moonfix.errors import InputError

from .options import RadioOptions, corrected_for_ppm

FLAT_FRACTION = 0.4  # of the sample rate, each side of the centre; beyond it filters droop and alias
DC_GUARD_HZ = 5e3  # the spike and its skirt of flicker noise
CENTER_STEP_HZ = 1e3  # round centres survive file names and drivers that keep only kilohertz


def needed_rate_hz(band_hz: float) -> float:
    """The lowest rate at which the whole band fits on one side of the spike."""
    return (DC_GUARD_HZ + 2 * band_hz + CENTER_STEP_HZ) / FLAT_FRACTION


def choose_rate_hz(options: RadioOptions, offered_hz: Sequence[float]) -> float:
    """The rate asked for, or else the lowest on offer that holds the band."""
    if options.sample_rate_hz is not None:
        return options.sample_rate_hz
    needed_hz = needed_rate_hz(options.band_hz)
    if options.center_hz is not None and options.carrier_hz is not None:
        aside_hz = options.carrier_hz - corrected_for_ppm(options.center_hz, options.ppm)
        needed_hz = (abs(aside_hz) + options.band_hz) / FLAT_FRACTION
    enough_hz = [rate_hz for rate_hz in offered_hz if rate_hz >= needed_hz]
    if not enough_hz:
        cure = "leave out --center" if options.center_hz is not None else "narrow the band with --search"
        raise InputError(f"The echo's band needs {needed_hz:.0f} S/s, more than this radio gives; {cure}.")
    return min(enough_hz)


def choose_center_hz(options: RadioOptions, rate_hz: float) -> float:
    """The centre asked for, or else one that puts the carrier midway between the spike and the upper edge."""
    if options.center_hz is not None:
        return options.center_hz
    if options.carrier_hz is None:
        raise InputError("The radio needs a frequency to tune to; give --frequency or --center.")
    if rate_hz < (needed_hz := needed_rate_hz(options.band_hz)):
        raise InputError(
            f"At {rate_hz:.0f} S/s the echo's band does not fit beside the DC spike; "
            f"give --rate {needed_hz:.0f} or more, or choose a --center."
        )
    true_hz = options.carrier_hz - (DC_GUARD_HZ + FLAT_FRACTION * rate_hz) / 2
    return round(true_hz / corrected_for_ppm(1.0, options.ppm) / CENTER_STEP_HZ) * CENTER_STEP_HZ


def check_band(options: RadioOptions, rate_hz: float, center_hz: float) -> list[str]:
    """Hold the settings that were read back against the band: refuse the useless, warn of the poor."""
    if options.carrier_hz is None:
        return []
    aside_hz = abs(options.carrier_hz - corrected_for_ppm(center_hz, options.ppm))
    tuned = f"Tuned to {center_hz / 1e6:.6f} MHz at {rate_hz:.0f} S/s"
    cure = "leave out --center and --rate"
    if options.center_hz is None and options.sample_rate_hz is None:
        cure = "check that the radio covers this frequency"
    if aside_hz - options.band_hz >= rate_hz / 2:
        raise InputError(f"{tuned}, the radio cannot hear {options.carrier_hz / 1e6:.6f} MHz; {cure}.")
    if aside_hz + options.band_hz > FLAT_FRACTION * rate_hz:
        return [f"{tuned}, the echo may fall at the edge of the band or beyond; {cure}."]
    if aside_hz - options.band_hz < DC_GUARD_HZ:
        return [f"{tuned}, the echo may fall on the DC spike; {cure}."]
    return []
