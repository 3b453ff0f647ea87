"""Hum and other steady tones in the sound, which a tracked echo could be taken for."""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import Array, Mask

from ..front_end.periods import Spectra

LINE_SIGMAS = 8.0
LINE_CONTRAST = 8.0  # of a steady tone over its sidelobes, at the least; rounding alone blurs an echo to 4
FEWEST_PERIODS = 20  # in fewer, a narrow echo may not have moved
MOST_LINES = 60
_TRIALS = 21  # of a line's frequency, across two bins


def steady_lines(excess: Array, periods: int, sought: Mask) -> list[int]:
    """The bins of the mean spectrum, over the noise less 1, that hold a pure tone; the strongest first."""
    sidelobes = sum(np.roll(excess, by) for by in (-3, -2, 2, 3)) / 4
    highest = (excess >= np.roll(excess, 1)) & (excess > np.roll(excess, -1))
    lines = (excess > LINE_SIGMAS / math.sqrt(periods) + 1) & (excess > LINE_CONTRAST * sidelobes)
    found = np.flatnonzero(lines & highest & sought & (periods >= FEWEST_PERIODS))
    return [int(k) for k in found[np.argsort(-excess[found])][:MOST_LINES]]


def subtract_line(spectra: Spectra, at: int, excess: float) -> None:
    """From each period, in place, with its sidelobes. A notch as wide as those would take the echo too."""
    reach = int(4 + 2 * math.sqrt(excess))
    bins = np.arange(max(at - reach, 0), min(at + reach + 1, spectra.values.shape[1]))
    for length_s in np.unique(spectra.length_s).tolist():
        rows = np.ix_(np.flatnonzero(spectra.length_s == length_s), bins)
        cycles = (bins - at - np.linspace(-1, 1, _TRIALS)[:, None]) * spectra.bin_hz * length_s
        tones = np.sinc(cycles) * np.exp(-1j * np.pi * cycles)
        values = spectra.values[rows]
        best = int(np.square(np.abs(values @ tones.conj().T)).sum(axis=0).argmax())
        # Two neighbouring trials span any tone between them, and a little drift.
        first = min(max(best - 1, 0), _TRIALS - 3)
        basis = np.linalg.qr(tones[[first, first + 2]].T)[0]
        spectra.values[rows] = values - values @ basis.conj() @ basis.T
