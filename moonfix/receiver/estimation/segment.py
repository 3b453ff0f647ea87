"""Up to an hour of the narrow band, with the path removed, resampled so that the spread is constant."""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import fft, ifft, next_fast_len

from moonfix.model import Array, Mask

from ..dsp.spectrogram import dechirped
from ..types import Samples
from .gating import moving_mean
from .shape import Periodogram

_ROLL_OFF = 0.12  # of the band that is kept
_TAPER_CYCLES = 20.0  # of the limb's shift, at each end of a run; by trial
_OVERSAMPLING = 2.4  # the rate over the half band: two, and room for the roll-off
_MAX_TAPER = 0.08  # of a typical run; by trial
_PULSE_TAPER, WINDOW_SIGMA = 0.2, 0.35  # of a pulse, at each end; and the blur, in reciprocal lengths
_PADDING_CYCLES = 1000  # longer than any filter rings
_FINE_RATE = 8  # over the half band, for cubic interpolation


def integral(values: Array, step: float | Array) -> Array:
    """Return the cumulative integral by the trapezium rule, starting from zero."""
    return np.concatenate([[0.0], np.cumsum((values[1:] + values[:-1]) / 2 * step)])


def typical_run(present: Mask) -> float:
    """The length of the run that a sample typically belongs to."""
    lengths = np.diff(np.flatnonzero(np.diff(present, prepend=False, append=False)))[::2]
    return float(lengths @ lengths / lengths.sum())


class ResampledSegment:
    """A segment with time counted in cycles of the limb's Doppler shift, so the limbs lie at −1 and +1."""

    def __init__(
        self,
        steered: Samples,
        present: Mask,
        times_s: Array,
        limb_hz: Array,
        reach: float,
        pulsed: bool = False,
    ) -> None:
        """`reach` is the frequency, in those units, out to which the samples are wanted.

        With `pulsed`, each run is windowed as a whole, and `blur` is the sigma of that window's spectrum.
        """
        rate_hz = 1 / (times_s[1] - times_s[0])
        kept_hz = reach * float(limb_hz.max())
        cycles = integral(limb_hz, 1 / rate_hz)
        self.step = float(limb_hz.min()) / (_OVERSAMPLING * kept_hz)
        grid = np.arange(0, cycles[-1], self.step)
        self.times_s = np.interp(grid, cycles, times_s)
        self.limb_hz = np.interp(grid, cycles, limb_hz)

        # Abrupt ends would spill the peak over the edges, some 40 dB below it.
        taper = max(
            int(min(_TAPER_CYCLES / float(limb_hz.mean()) * rate_hz, _MAX_TAPER * typical_run(present)) / 2),
            1,
        )
        run = typical_run(present)
        taper = max(int(_PULSE_TAPER * run / 2), 1) if pulsed else taper
        self.blur = pulsed * WINDOW_SIGMA * rate_hz / run / float(limb_hz.mean())
        inner = moving_mean(np.pad(present, 1).astype(np.float64), 2 * taper - 1)[1:-1] > 1 - 1e-6
        self.gate = np.interp(grid, cycles, moving_mean(moving_mean(inner.astype(np.float64), taper), taper))
        resampled = _resampled(steered * present, (self.times_s - times_s[0]) * rate_hz, kept_hz / rate_hz)
        # With this scale a flat noise has the same density at every spread, and reads per hertz.
        self._samples = resampled * (self.gate / np.sqrt(self.limb_hz)).astype(np.float32)
        self._length = next_fast_len(len(grid) + min(len(grid), int(_PADDING_CYCLES / self.step)))
        self._shifted_x = np.fft.fftshift(np.fft.fftfreq(self._length, self.step))
        self.steer(np.zeros(len(grid)))

    def steer(self, correction_hz: Array) -> None:
        """Remove this frequency correction as well as the first path, and update the periodogram."""
        turned = dechirped(self._samples, integral(correction_hz, np.diff(self.times_s)))
        self._spectrum = np.fft.fftshift(fft(turned, self._length))
        weight = self.gate**2
        density = np.abs(self._spectrum).astype(np.float64) ** 2 * (self.step / weight.sum())
        self.periodogram = Periodogram(
            self._shifted_x, density, weight.sum() ** 2 / (weight @ weight) * self.step
        )

    def samples(self) -> Samples:
        """Return the samples with the latest frequency correction removed."""
        return np.asarray(ifft(np.fft.ifftshift(self._spectrum))[: len(self.gate)])

    def power(self, response: Array) -> Array:
        """Return the power over time after a filter, whose power response is given at the periodogram's x."""
        filtered = ifft(np.fft.ifftshift(self._spectrum * np.sqrt(response).astype(np.float32)))
        return np.asarray(np.abs(filtered[: len(self.gate)]).astype(np.float64) ** 2)


def _resampled(samples: Samples, positions: Array, kept: float) -> Samples:
    """Low-pass the samples to `kept` cycles per sample, and interpolate them at fractional `positions`."""
    length = next_fast_len(len(samples) + 64)
    half = min(int(kept * (1 + _ROLL_OFF) * length), (length - 1) // 2)
    bins = np.arange(-half, half + 1)
    response = (
        np.sin(np.pi / 2 * np.clip((1 + _ROLL_OFF - np.abs(bins) / (kept * length)) / _ROLL_OFF, 0, 1)) ** 2
    )
    fine_length = next_fast_len(math.ceil(_FINE_RATE * kept * length) + 8)
    fine = np.zeros(fine_length, np.complex64)
    fine[bins] = fft(samples, length)[bins] * (response * fine_length / length)
    fine = ifft(fine)
    whole, t = np.divmod(positions * (fine_length / length), 1.0)
    t = t.astype(np.float32)
    a, b, c, d = (fine.take(whole.astype(np.intp) + k, mode="wrap") for k in (-1, 0, 1, 2))
    return np.asarray(
        b + t * (c - a / 3 - b / 2 - d / 6 + t * ((a + c) / 2 - b + t * ((d - a) / 6 + (b - c) / 2)))
    )
