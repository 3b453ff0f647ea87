"""JT65 as one carrier again, with each symbol's tone taken out.

Tones differ by whole cycles in a symbol, so the phase runs on. At VHF the echo is far narrower than one
symbol's spectrum, and a longer FFT places it better.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from moonfix.model import Array
from moonfix.model.fsk import Submode
from moonfix.model.line_shape import TYPICAL_WIDTH

from ..dsp.nco import phasor
from ..front_end.periods import Spectra
from .following import Followed
from .phase_model import LEAST_REACH_VALUES, Hops, PhaseModel
from .readings import Readings, measure

WIDTHS_RESOLVED = 1.5  # an FFT lasts this over the echo's usual width
FEWEST_SYMBOLS = 4  # in one FFT, or little is gained
FEWEST_FFTS = 6  # in one period
AGREED_SIGMAS = 3.0
TIMING_S, TIMING_STEPS = 0.08, 8  # how far a start may be out; and trials in one cycle of the highest tone


def sharpened(
    spectra: Spectra,
    submode: Submode,
    first_s: Array,
    sync_symbols: NDArray[np.intp],
    by_symbol: Readings,
    carrier_hz: float,
) -> Readings:
    """The better of the two measurements. Each period's first symbol begins at about `first_s`."""
    length_s = min(WIDTHS_RESOLVED / (TYPICAL_WIDTH * carrier_hz), submode.length_s / FEWEST_FFTS)
    if submode.family != "jt65" or length_s < FEWEST_SYMBOLS * submode.symbol_s or len(spectra) < FEWEST_FFTS:
        return by_symbol
    count = round(submode.length_s / length_s)
    length_s = submode.length_s / count
    unhopped = replace(
        by_symbol.phase_model, hops=_hops(spectra, submode, first_s, sync_symbols, by_symbol.phase_model)
    )
    followed = Followed.along(
        spectra, unhopped, first_s[:, None] + length_s * np.arange(count), length_s, carrier_hz
    )
    sharp = (
        measure(spectra, followed, by_symbol.log_likelihood, carrier_hz)
        if followed.intervals.present.any()
        else None
    )
    if sharp is None or np.sum(sharp.sigma_hz**-2) <= np.sum(by_symbol.sigma_hz**-2):
        return by_symbol
    # A radio whose phase jumps when it is retuned may spoil the longer FFT, and then the two disagree.
    if (
        abs(_offset_hz(sharp, by_symbol) - _offset_hz(by_symbol, by_symbol))
        > AGREED_SIGMAS * np.sum(by_symbol.sigma_hz**-2) ** -0.5
    ):
        return by_symbol
    rows = {
        name: getattr(sharp, name)
        for name in ("seconds", "sigma_hz", "interval_s", "doppler_hz", "rate_hz_s", "received_hz")
    }
    return replace(by_symbol, **rows, cn0_hz=np.interp(sharp.seconds, by_symbol.seconds, by_symbol.cn0_hz))


def _hops(
    spectra: Spectra, submode: Submode, first_s: Array, sync_symbols: NDArray[np.intp], model: PhaseModel
) -> Hops:
    """The strongest tone of each symbol. A wrong one adds only noise, since its phase is random."""
    symbol_s, margin_hz = submode.symbol_s, LEAST_REACH_VALUES / submode.symbol_s
    samples, rate_hz = model.samples(spectra, (-margin_hz, submode.width_hz + margin_hz))
    begin_s = first_s[:, None] + symbol_s * np.arange(submode.waveform.symbols)
    exact = (begin_s - spectra.start_s[:, None]) * rate_hz
    within = np.arange(int(symbol_s * rate_hz))
    at = np.clip(np.ceil(exact).astype(int)[..., None] + within, 0, samples.shape[1] - 1)
    symbols = samples[np.arange(len(samples))[:, None, None], at]
    combs_hz = [np.array([0, *submode.waveform.data_tones]) * each / symbol_s for each in submode.spacings]
    heard = [symbols @ phasor(-np.outer(within / rate_hz, each)) for each in combs_hz]
    spacing = int(np.argmax([np.abs(each).max(axis=2).sum() for each in heard]))
    strongest = np.abs(heard[spacing]).argmax(axis=2)
    np.put_along_axis(strongest, sync_symbols, 0, axis=1)
    tones_hz = combs_hz[spacing][strongest]
    values = np.take_along_axis(heard[spacing], strongest[..., None], 2)[..., 0]
    values = values * phasor(-tones_hz * (np.ceil(exact) - exact) / rate_hz)
    # A late start turns each symbol by its own tone, so the true one brings neighbours into phase.
    trials_s = np.arange(-TIMING_S, TIMING_S, 1 / TIMING_STEPS / combs_hz[spacing].max())
    for k in range(len(spectra)):
        turned = values[k] * phasor(np.outer(trials_s, tones_hz[k]))
        begin_s[k] += trials_s[(turned[:, 1:] * turned[:, :-1].conj()).real.sum(axis=1).argmax()]
    return Hops(begin_s.ravel(), tones_hz.ravel(), margin_hz)


def _offset_hz(readings: Readings, base: Readings) -> float:
    model = base.phase_model
    left_hz = readings.doppler_hz[model.pair] - model.doppler_hz(readings.seconds)
    return float(np.average(left_hz, weights=readings.sigma_hz**-2))
