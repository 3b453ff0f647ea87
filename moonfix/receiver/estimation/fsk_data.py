"""The data tones, which carry half or more of the power. No decoder is needed to measure them.

Each symbol's likelihood is summed over its possible tones, so an uncertain symbol counts for little. The
gain comes from the same sum, and so allows for the bias of tone decisions towards the assumed path.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from moonfix.model.fsk import Submode

from ..front_end.periods import Spectra
from .following import Followed
from .likelihood import slope_and_gain
from .offsets import Offsets
from .phase_model import PADDING, ShortSpectra

CONFIDENCE = 0.3  # the least mean probability of the likeliest tone; a guess gets 1 in 64
LEAST_GAIN = 0.15  # of a sync symbol's: with less, the tones are too close for their spread
MOST_STRENGTH = 1.6  # of the sync tone's: brighter tones are another station's
AGREED_SIGMAS = 3.0


def data_offsets(
    spectra: Spectra, submode: Submode, patterns: NDArray[np.intp], followed: Followed
) -> list[Offsets]:
    """The data symbols' offsets, if their tones can be told apart and agree with the sync tone."""
    shape, symbol_s, present = followed.shape, submode.symbol_s, followed.intervals.present
    waveform = submode.waveform
    # JT4's spectra hold the higher of a symbol's two tones already.
    orders, numbers = waveform.orders[patterns], np.array(waveform.data_tones[:: len(waveform.sync_tones)])
    begin_s = followed.ffts.begin_s[:, :1] + (orders[:, waveform.sync_count :] - orders[:, :1]) * symbol_s
    reach_hz = len(shape.weights) * followed.ffts.bin_hz
    near, duty = np.zeros((len(submode.spacings), *begin_s.shape, 5)), np.zeros(begin_s.shape)
    sure, height = np.zeros(near.shape[:3]), np.zeros(near.shape[:3])
    likelihood_scale, steps = (
        min(followed.likelihood_scale, _most_likelihood_scale(followed)),
        shape.step * np.arange(-2, 3),
    )
    for k in np.flatnonzero(present):
        band_hz = (-reach_hz, submode.width_hz + reach_hz)
        ffts = ShortSpectra.of(
            spectra[k : k + 1], followed.phase_model, begin_s[k : k + 1], symbol_s, band_hz
        )
        table, duty[k] = likelihood_scale * shape.table(ffts.power[0]), ffts.duty[0]
        for n, spacing in enumerate(submode.spacings):
            tones = table[:, ffts.zero + PADDING * spacing * numbers[:, None] + steps]
            top = tones.max(axis=1)
            total = np.exp(tones - top[:, None]).sum(axis=1)
            near[n, k], sure[n, k], height[n, k] = top + np.log(total), 1 / total[:, 2], top[:, 2]
    counted = duty > 0.5
    if not counted.any() or likelihood_scale <= 0:
        return []
    n = int(near[:, counted, 2].sum(axis=1).argmax())
    slope, gains = slope_and_gain(near[n] / likelihood_scale, followed.step_hz)
    duty, weight = duty * counted, followed.weight
    gain = float(gains[counted].sum() / (duty * followed.intervals.strength[:, None]).sum())
    sync_height = likelihood_scale * float(followed.table[..., followed.ffts.zero][weight > 0].mean())
    if sure[n][counted].mean() < CONFIDENCE or gain < LEAST_GAIN * followed.slopes()[1]:
        return []
    if height[n][counted].mean() > MOST_STRENGTH * sync_height + math.log(len(numbers)):
        return []
    moved_hz = followed.phase_model.movements.mean_hz(spectra.slot_s[:, None], begin_s, begin_s + symbol_s)
    data = Offsets.of(followed, slope * counted, gain, duty, begin_s + symbol_s / 2, moved_hz)
    (data_hz, data_sigma_hz), (sync_hz, sync_sigma_hz) = data.mean_hz(), Offsets.of_tone(followed).mean_hz()
    agreed = abs(data_hz - sync_hz) < AGREED_SIGMAS * math.hypot(data_sigma_hz, sync_sigma_hz)
    return [data] * agreed


def _most_likelihood_scale(followed: Followed) -> float:
    """Return the largest likelihood scale: that which undoes the added floor's reduction of the weights."""
    shape = followed.shape
    peak = float(shape.echo.max())
    return (1 / shape.noise - 1 / (shape.noise + peak)) / (PADDING * float(shape.weights.max()))
