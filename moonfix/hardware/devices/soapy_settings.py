"""Setting a SoapySDR radio up. Its defaults silently do nothing, so every setting is read back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from moonfix.errors import DeviceError, InputError

from . import rtl_chip
from .driver import Setup
from .models import RTL_SDR, RadioModel
from .options import RadioOptions
from .tuning import check_band, choose_center_hz, choose_rate_hz

RX = 1
ROUND_RATES_HZ = (250e3, 500e3, 1e6, 2e6, 4e6, 8e6, 10e6, 20e6)
DEFAULT_GAIN_FRACTION = 0.7  # of the range: above the converter's noise, short of overload
BIAS_TEE_KEYS = ("biastee", "bias_tx", "biasT_ctrl", "biastee_rx")  # each driver has its own name
DRIVER_LATENCY_S = 0.02


def configure(device: Any, model: RadioModel, options: RadioOptions) -> Setup:
    channel, channels = options.channel, device.getNumChannels(RX)
    if channel >= channels:
        raise InputError(f"This radio has {channels} receive channel(s); give a --channel below {channels}.")
    if options.clock_source is not None:  # first, because changing it may reset the rest
        if model.clock_input and not device.listClockSources():
            raise InputError(
                f"This radio has no --clock-source, as {model.clock_input}; leave that out, and give "
                "--locked if you have checked that it is locked."
            )
        _must_offer("--clock-source", options.clock_source, device.listClockSources())
        device.setClockSource(options.clock_source)
        _must_keep("--clock-source", options.clock_source, device.getClockSource())
    if options.antenna is not None:
        _must_offer("--antenna", options.antenna, device.listAntennas(RX, channel))
        device.setAntenna(RX, channel, options.antenna)
        _must_keep("--antenna", options.antenna, device.getAntenna(RX, channel))
    settings = [info.key for info in device.getSettingInfo()]
    if "dithering" in settings:  # acts at the next tuning
        device.writeSetting("dithering", "false")
    rate_hz, center_hz, notes = _tune(device, model, options)
    notes += check_band(options, rate_hz, center_hz)
    gain_db = _set_gain(device, model, options)
    if options.gain_db is not None and abs(gain_db - options.gain_db) > 0.5:
        notes.append(f"The gain is {gain_db:g} dB, the nearest this radio has to {options.gain_db:g} dB.")
    if options.bias_tee:
        set_bias_tee(device, True)
    return Setup(
        rate_hz,
        center_hz,
        "cf32_le",
        origin="read back from the radio",
        burst_s=0.0,  # known once there is a stream
        latency_s=DRIVER_LATENCY_S,
        center_sigma_hz=model.tuner_sigma_hz(center_hz),
        sigma_ppm=model.sigma_ppm,
        rate_confirmed=not model.repeats_rate,
        timed_externally=any(word in device.getTimeSource().lower() for word in ("gps", "ext", "pps")),
        notes=tuple(notes),
    )


def set_bias_tee(device: Any, on: bool) -> None:
    key = next((info.key for info in device.getSettingInfo() if info.key in BIAS_TEE_KEYS), None)
    if key is None:
        raise InputError("This radio's driver offers no bias tee; leave out --bias-tee.")
    device.writeSetting(key, str(on).lower())
    _must_keep("--bias-tee", str(on).lower(), device.readSetting(key).lower())


def _tune(device: Any, model: RadioModel, options: RadioOptions) -> tuple[float, float, list[str]]:
    channel = options.channel
    asked_rate_hz: float
    if model is RTL_SDR:
        asked_rate_hz, _ = rtl_chip.choose_settings(options)
    else:
        asked_rate_hz = choose_rate_hz(options, _offered_rates_hz(device.getSampleRateRange(RX, channel)))
    device.setSampleRate(RX, channel, float(asked_rate_hz))
    rate_hz = device.getSampleRate(RX, channel)
    if not 0 < rate_hz < math.inf:
        raise DeviceError(f"The radio did not take a rate of {asked_rate_hz:.0f} S/s; give another --rate.")
    if model.repeats_rate:
        _must_cover(device.getSampleRateRange(RX, channel), rate_hz, "sample at", "MS/s", "give a --rate of")
    if model is RTL_SDR:
        rate_hz = rtl_chip.true_rate_hz(rate_hz)  # the driver drops the fraction
    asked_center_hz = choose_center_hz(options, rate_hz)
    device.setFrequency(RX, channel, float(asked_center_hz))
    center_hz = device.getFrequency(RX, channel)
    if model.repeats_center:
        _must_cover(device.getFrequencyRange(RX, channel), center_hz, "tune to", "MHz", "it covers")
    notes = []
    if abs(rate_hz - asked_rate_hz) >= 1:
        notes.append(f"The radio samples at {rate_hz:.3f} S/s, not {asked_rate_hz:.0f}; its value is used.")
    if options.center_hz is not None and abs(center_hz - asked_center_hz) >= 1:
        notes.append(f"The radio tuned to {center_hz:.1f} Hz, not {asked_center_hz:.0f}; its value is used.")
    return rate_hz, center_hz, notes


def _must_cover(ranges: Sequence[Any], hz: float, verb: str, unit: str, cure: str) -> None:
    spans = [(span.minimum(), span.maximum()) for span in ranges]
    if spans and not any(low - 1 < hz < high + 1 for low, high in spans):
        listed = [f"{low / 1e6:g}" + f" to {high / 1e6:g}" * (high > low) for low, high in spans]
        raise InputError(
            f"This radio cannot {verb} {hz / 1e6:g} {unit}; {cure} {' or '.join(listed)} {unit}."
        )


def _offered_rates_hz(ranges: Sequence[Any]) -> list[float]:
    spans = [(span.minimum(), span.maximum()) for span in ranges] or [(0.0, math.inf)]
    round_hz = [hz for hz in ROUND_RATES_HZ if any(low <= hz <= high for low, high in spans)]
    return round_hz + [high for _, high in spans if high < math.inf]


def _set_gain(device: Any, model: RadioModel, options: RadioOptions) -> float:
    channel, gain_db = options.channel, options.gain_db
    if device.hasGainMode(RX, channel):
        device.setGainMode(RX, channel, False)  # automatic gain would modulate the echo
    if model.gain_reduction in device.listGains(RX, channel):
        return _set_reduction(device, model.gain_reduction, channel, gain_db)
    if gain_db is None:
        span = device.getGainRange(RX, channel)
        gain_db = round(span.minimum() + DEFAULT_GAIN_FRACTION * (span.maximum() - span.minimum()))
    device.setGain(RX, channel, float(gain_db))
    return float(device.getGain(RX, channel))


def _set_reduction(device: Any, element: str, channel: int, gain_db: float | None) -> float:
    """Gain is counted up from the element's greatest reduction. Those ahead of it reduce nothing."""
    for other in device.listGains(RX, channel):
        device.setGain(RX, channel, other, device.getGainRange(RX, channel, other).minimum())
    span = device.getGainRange(RX, channel, element)
    most_db = span.maximum() - span.minimum()
    gain_db = DEFAULT_GAIN_FRACTION * most_db if gain_db is None else min(max(gain_db, 0.0), most_db)
    device.setGain(RX, channel, element, float(span.maximum() - round(gain_db)))
    return float(span.maximum() - device.getGain(RX, channel, element))


def _must_offer(flag: str, asked: str, offered: Sequence[str]) -> None:
    if asked not in offered:
        cure = f"choose from {', '.join(offered)}" if offered else "leave it out"
        raise InputError(f"This radio has no {flag} '{asked}'; {cure}.")


def _must_keep(flag: str, asked: str, actual: str) -> None:
    if actual != asked:
        raise DeviceError(
            f"The radio answered {flag} '{asked}' with '{actual}'; check it, or leave that out."
        )
