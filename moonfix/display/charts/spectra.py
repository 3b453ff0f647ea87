"""Spectra: the echo's own, and the whole band's where no echo was found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from moonfix.model import Array
from moonfix.model.outliers import MAD_TO_SIGMA

from .curves import MAX_VECTOR_POINTS
from .style import BLUE, GREY, ORANGE, blank, chart, legend

if TYPE_CHECKING:
    from moonfix.receiver import EchoSpectrum, SpectrumLine

MAX_OTHERS = 12


@chart
def echo_spectrum(chosen: EchoSpectrum, others: Sequence[EchoSpectrum]) -> Figure:
    figure = blank(3.2)
    axes = figure.subplots()
    for k, other in enumerate(others[:MAX_OTHERS]):
        label = None if k else "other segments"
        axes.plot(other.frequencies_hz, other.over_noise_db, color=GREY, lw=0.5, alpha=0.35, label=label)
    axes.plot(chosen.frequencies_hz, chosen.over_noise_db, color=BLUE, lw=1.2, label="echo")
    axes.fill_between(chosen.frequencies_hz, chosen.over_noise_db, color=BLUE, alpha=0.1, lw=0)
    for k, limb_hz in enumerate(chosen.limbs_hz or ()):
        axes.axvline(limb_hz, color=ORANGE, lw=1, ls="--", label=None if k else "the Moon’s limbs")
    axes.set(xlabel="Hz from the path", ylabel="dB over the noise")
    legend(figure, axes)
    return figure


@chart
def band_spectrum(lines: Sequence[SpectrumLine], label: str = "Doppler shift, Hz") -> Figure:
    """The mean of the waterfall, in which steady lines and the radio's passband stand out."""
    figure = blank(3.7)
    axes = figure.subplots()
    frequencies_hz = lines[-1].frequencies_hz
    power = np.mean([np.interp(frequencies_hz, each.frequencies_hz, each.over_noise) for each in lines], 0)
    level_db = 10 * np.log10(np.maximum(power, 1e-3))
    axes.plot(frequencies_hz, level_db, color=BLUE, lw=0.7)
    axes.set(xlabel=label, ylabel="dB over the noise")
    axes.set_ylim(min(level_db.min() - 1, -1), max(level_db.max() + 1, 10))
    axes.locator_params("x", nbins=5)
    return figure


@chart
def path_sum(
    offsets_hz: Array, over_noise: Array, limb_hz: float | None, threshold_sigmas: float = 0.0
) -> Figure:
    """The power added up along a predicted path. `limb_hz` is given where an echo lies in the middle."""
    figure = blank(3.2)
    axes = figure.subplots()
    level_db = 10 * np.log10(np.maximum(over_noise, 1e-3))
    axes.plot(
        offsets_hz, level_db, color=BLUE, lw=1.0, label="sum", rasterized=len(level_db) > MAX_VECTOR_POINTS
    )
    if threshold_sigmas and len(over_noise):
        middle = float(np.median(over_noise))
        sigma = MAD_TO_SIGMA * float(np.median(np.abs(over_noise - middle)))
        level = max(middle + threshold_sigmas * sigma, 1e-3)
        axes.axhline(10 * np.log10(level), color=ORANGE, lw=1, ls="--", label="threshold, roughly")
    for side in (-1, 1) if limb_hz else ():
        axes.axvline(
            side * (limb_hz or 0), color=ORANGE, lw=1, ls="--", label="predicted limbs" if side > 0 else None
        )
    axes.set(xlabel=f"Hz from the {'echo' if limb_hz else 'predicted path'}", ylabel="dB over the noise")
    legend(figure, axes)
    return figure
