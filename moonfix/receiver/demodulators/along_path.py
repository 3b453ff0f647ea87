"""A period with the dials and the dither taken out, for whoever knows the path already."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array
from moonfix.model.movements import Movements

from ..acquisition.path_spectrogram import PathSpectrogram
from ..dsp.nco import phasor
from ..front_end.periods import Period, Spectra
from ..front_end.rate_plan import RatePlan
from ..front_end.spectrum_monitor import SpectrumMonitor
from ..types import Frame, Samples

PASSBAND_HZ = (300.0, 2700.0)  # what any transceiver's SSB filter passes


@dataclass(frozen=True, slots=True)
class Piece:
    """The tone is on throughout. Frequency is Doppler shift, modulo the rate; there is sound in `band_hz`."""

    samples: Samples
    rate_hz: float
    start_s: float
    band_hz: tuple[float, float]


def pieces(
    period: Period, movements: Movements, pair: int, begin_s: Array, length_s: float
) -> Iterator[Piece]:
    """One for each stretch that the period holds, where `begin_s` counts from the period's slot."""
    spectra = Spectra.of([period], len(period.samples) / period.rate_hz, PASSBAND_HZ)
    samples, center_hz, rate_hz = spectra.baseband(np.mean([PASSBAND_HZ], axis=1), float(np.ptp(PASSBAND_HZ)))
    since_s = np.arange(samples.shape[1]) / rate_hz
    moved = movements.cycles(pair, spectra.slot_s, period.start_s + since_s)
    undialled = samples[0] * phasor((center_hz - period.tone_hz) * since_s - moved)
    for at_s in (period.slot_s + begin_s - period.start_s).tolist():
        first, end = max(round(at_s * rate_hz), 0), min(round((at_s + length_s) * rate_hz), len(since_s))
        if end - first > length_s * rate_hz / 2:
            zero_hz = period.tone_hz + float(moved[end - 1] - moved[first]) * rate_hz / (end - 1 - first)
            band_hz = (PASSBAND_HZ[0] - zero_hz, PASSBAND_HZ[1] - zero_hz)
            yield Piece(undialled[first:end], rate_hz, period.start_s + first / rate_hz, band_hz)


class PathTap(SpectrumMonitor):
    """A scope that adds the frames up instead of drawing them. Its source began at `start_s`."""

    def __init__(self, gram: PathSpectrogram, start_s: float) -> None:
        super().__init__()
        self._gram, self._start_s = gram, start_s

    def process(self, plan: RatePlan, frame: Frame, steered: Samples | None) -> None:
        self._gram.add(
            frame.samples,
            frame.valid,
            plan.rate_hz,
            self._start_s + frame.index * plan.frame_s,
            plan.search_hz,
        )
