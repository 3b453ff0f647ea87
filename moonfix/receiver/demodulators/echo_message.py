"""WSJT-X 3.0's echoes that carry a message, turned back into one tone.

MFSK is six known tones, so their hops can be taken out. CW is keyed on 1500 Hz. Their headers look alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import fft, ifft, next_fast_len
from scipy.ndimage import uniform_filter1d

from moonfix.model import Array
from moonfix.model.echo_mode import ECHO_TONE_HZ, MESSAGE_TONE_S, SENT_S
from moonfix.model.line_shape import TYPICAL_WIDTH

from ..dsp.spectrogram import dechirped, power_of
from ..front_end.periods import Period, Spectra

_LAGS_S = np.array([0.0, -0.2, -0.1, 0.1, 0.2, 0.3, 0.4, 0.5])  # of the sound, behind WSJT-X's own timing
_TRIED_PERIODS, _LATE_SIGMAS = 30, 4.0


def as_one_tone(
    spectra: Spectra, periods: Sequence[Period], delay_s: float, carrier_hz: float
) -> list[Spectra]:
    """The spectra as they are if the messages are MFSK, and as they are if those are CW."""
    messages = [each.header.message if each.header else () for each in periods]
    if not any(messages):
        return [spectra]
    some = np.flatnonzero([bool(each) for each in messages])[:_TRIED_PERIODS]
    width = max(round(TYPICAL_WIDTH * carrier_hz / spectra.bin_hz), 1)
    tried = (_unhopped(spectra[some], [messages[k] for k in some], delay_s + lag_s) for lag_s in _LAGS_S)
    peaks = np.array([uniform_filter1d(power_of(each.values), width).max(axis=1) for each in tried])
    gains = peaks - peaks[0]
    plain = gains.mean(axis=1) * len(some) ** 0.5 > _LATE_SIGMAS * gains.std(axis=1)
    lag_s = _LAGS_S[(gains.mean(axis=1) * plain).argmax()]
    # CW ignores the dither, which the header still states.
    keyed_hz = [
        ECHO_TONE_HZ - each.header.rit_hz if each.header and each.header.message else each.tone_hz
        for each in periods
    ]
    return [_unhopped(spectra, messages, delay_s + lag_s), replace(spectra, tone_hz=np.array(keyed_hz))]


def _unhopped(spectra: Spectra, messages: Sequence[Sequence[int]], delay_s: float) -> Spectra:
    values, count = spectra.values.copy(), spectra.values.shape[1]
    size = next_fast_len(count)
    since_s: Array = np.arange(size) / (size * spectra.bin_hz)
    for k, message in enumerate(messages):
        if message:
            first_s = spectra.slot_s[k] + SENT_S[0] + delay_s - spectra.start_s[k]
            edges_s = first_s + MESSAGE_TONE_S * np.arange(len(message) + 1)
            cycles = np.interp(since_s, edges_s, MESSAGE_TONE_S * np.cumsum([0, *message]))
            values[k] = fft(dechirped(ifft(values[k], size), cycles))[:count]
    return replace(spectra, values=values)
