"""Spectra: the echo's own, and the whole band's where no echo was found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .style import BLUE, GREY, ORANGE, blank, chart, legend

if TYPE_CHECKING:
    from moonfix.receiver import EchoSpectrum, SpectrumLine

MAX_OTHERS = 12


@chart
def echo_spectrum(chosen: EchoSpectrum, others: Sequence[EchoSpectrum]) -> Figure:
    figure = blank(3.2)
    axes = figure.subplots()
    for k, other in enumerate(others[:MAX_OTHERS]):
        label = None if k else "other stretches"
        axes.plot(other.frequencies_hz, other.over_noise_db, color=GREY, lw=0.5, alpha=0.35, label=label)
    axes.plot(chosen.frequencies_hz, chosen.over_noise_db, color=BLUE, lw=1.2, label="echo")
    axes.fill_between(chosen.frequencies_hz, chosen.over_noise_db, color=BLUE, alpha=0.1, lw=0)
    for k, limb_hz in enumerate(chosen.limbs_hz or ()):
        axes.axvline(limb_hz, color=ORANGE, lw=1, ls="--", label=None if k else "the Moon’s limbs")
    axes.set(xlabel="Hz from the path", ylabel="dB over the noise")
    legend(figure, axes)
    return figure


@chart
def band_spectrum(lines: Sequence[SpectrumLine]) -> Figure:
    """The mean of the waterfall, in which steady lines and the radio's passband stand out."""
    figure = blank(3.7)
    axes = figure.subplots()
    frequencies_hz = lines[-1].frequencies_hz
    power = np.mean([np.interp(frequencies_hz, each.frequencies_hz, each.over_noise) for each in lines], 0)
    level_db = 10 * np.log10(np.maximum(power, 1e-3))
    axes.plot(frequencies_hz, level_db, color=BLUE, lw=0.7)
    axes.set(xlabel="Doppler shift, Hz", ylabel="dB over the noise")
    axes.set_ylim(min(level_db.min() - 1, -1), max(level_db.max() + 1, 10))
    axes.locator_params("x", nbins=5)
    return figure
