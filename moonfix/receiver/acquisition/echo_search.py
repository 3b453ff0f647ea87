"""Finding Echo mode's tone blind: flatten the passband, take out hum, and sum along every path."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, MAX_SHIFT, MAX_SPREAD, Array, Mask
from moonfix.model.line_shape import TYPICAL_WIDTH
from moonfix.model.movements import Movements

from ..dsp.cfar import mean_over_median
from ..dsp.noise import DEAD_BAND, noise_floor, passband_floor
from ..dsp.spectrogram import power_of
from ..front_end.periods import Spectra
from .waterfall import Waterfall, distinct

LINE_SIGMAS = 8.0
LINE_CONTRAST = 8.0  # of a steady tone over its sidelobes, at the least; rounding alone blurs an echo to 4
FEWEST_PERIODS = 20  # in fewer, a narrow echo may not have moved
MOST_LINES = 60
_TRIALS = 21  # of a line's frequency, across two bins
NEAR_TONE_HZ = 3.0
STEADY_MEDIAN = 0.5  # of its mean power: a line has this much in most periods, and a passing echo has not
LEAST_FLOOR_HZ, FLOOR_SPREADS = 150.0, 1.5  # the noise floor is a median over the wider of these
NEAR_LOCATOR = 2e-7  # of the carrier: the shift of an own echo changes by this in 400 km
NEAR_DRIFT = NEAR_LOCATOR * HOUR_ANGLE_RATE_RAD_S  # and its drift by this, each second
CLEAR_BINS = 8  # beyond the limbs, for a short period's sidelobes
CLEAR_SHARE = 0.3  # of the periods: a frequency must be clear of the echo in so many to show the noise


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


@dataclass(frozen=True, slots=True)
class EchoSearch:
    """What is known before looking."""

    carrier_hz: float
    delay_s: float
    movements: Movements
    expected_hz: Callable[[Array], Array]  # seconds -> the shift at the locator
    window_hz: tuple[float, float] | None = None  # of Doppler shift
    likely_pair: int | None = None  # as the last segment showed


def whitened(spectra: Spectra, carrier_hz: float, again: bool = True) -> Spectra:
    """Return the spectra with the passband flat, and with hum and other steady tones taken out."""
    power, at_hz = power_of(spectra.values), spectra.frequencies_hz
    levels, mean, floor = passband_floor(power, _floor_hz(carrier_hz) / spectra.bin_hz)
    floor *= mean_over_median(len(power))
    # Without dither a tracked echo stands near the tone that was sent, so a line there is judged later.
    sought = (np.abs(at_hz - np.median(spectra.tone_hz)) > NEAR_TONE_HZ) | (
        np.ptp(spectra.tone_hz) > NEAR_TONE_HZ
    )
    excess = mean / floor - 1
    lines = steady_lines(excess, len(power), sought)
    if lines := [k for k in lines if np.median(power[:, k] / levels) > STEADY_MEDIAN * mean[k]]:
        for k in lines:
            subtract_line(spectra, k, float(excess[k]))
        if again:  # their sidelobes were in the floor
            return whitened(spectra, carrier_hz, again=False)
    return spectra.whitened(at_hz, floor, levels)


def flattened_around(spectra: Spectra, received_hz: Array, carrier_hz: float) -> Spectra:
    """Whiten the band around an echo again, from the cells that are clear of it in each period.

    An echo that sweeps through the sound raises the first floor along its sweep. That floor slopes at both
    ends, which pulls the echo outwards and so changes its drift.
    """
    width_hz, limb_hz = _floor_hz(carrier_hz), MAX_SPREAD / 2 * carrier_hz + CLEAR_BINS * spectra.bin_hz
    near = spectra.within(received_hz.min() - limb_hz - width_hz, received_hz.max() + limb_hz + width_hz)
    clear = np.abs(near.frequencies_hz - received_hz[:, None]) > limb_hz
    counts = clear.sum(axis=0)
    shown = counts > CLEAR_SHARE * len(near)
    mean = (power_of(near.values) * clear).sum(axis=0)[shown] / counts[shown]
    floor = noise_floor(mean, width_hz / near.bin_hz) * mean_over_median(len(near))
    return near.whitened(near.frequencies_hz[shown], np.maximum(floor, DEAD_BAND))


def _floor_hz(carrier_hz: float) -> float:
    return max(LEAST_FLOOR_HZ, FLOOR_SPREADS * MAX_SPREAD * carrier_hz)


def strongest_path(
    spectra: Spectra, search: EchoSearch, begin_s: Array, length_s: float
) -> tuple[int, Array] | None:
    """The pair of dials under which the tone is strongest, and its shift in each period; None for no tone."""
    bins_per_value = 1 / (float(np.median(spectra.length_s)) * spectra.bin_hz)
    width_hz = TYPICAL_WIDTH * search.carrier_hz
    waterfall = Waterfall.of(
        power_of(spectra.values), spectra.low_hz, spectra.bin_hz, width_hz, bins_per_value
    )
    seconds = begin_s + length_s / 2
    offsets_hz = spectra.tone_hz + search.movements.mean_hz(spectra.slot_s, begin_s, begin_s + length_s)
    most_hz = (MAX_SHIFT + MAX_SPREAD) * search.carrier_hz
    window_hz, rows = search.window_hz or (-most_hz, most_hz), _grouped(seconds)
    best, best_sigmas = None, 0.0
    likely = [] if search.likely_pair is None else [search.likely_pair]
    # Lower sideband is sought in the mirrored spectra, and a radio's own steps only near the locator.
    pairs, reach_hz = search.movements.pairs, NEAR_LOCATOR * search.carrier_hz
    sought = sorted(
        (k for k, each in enumerate(pairs) if not each.lower), key=lambda k: pairs[k].rx.dial.by_radio
    )
    expected_hz = search.expected_hz(seconds)
    near_hz = (
        max(expected_hz.mean() - reach_hz, window_hz[0]),
        min(expected_hz.mean() + reach_hz, window_hz[1]),
    )
    for pair in chain(likely, (sought[k] for k in distinct(offsets_hz[sought], seconds, waterfall.cell_hz))):
        within_hz = near_hz if pairs[pair].rx.dial.by_radio else window_hz
        paths = waterfall.search(rows, seconds[rows], offsets_hz[pair][rows], within_hz, search.carrier_hz)
        k = int(paths.sigmas.argmax())
        # One stair looks like a dial that stands still, so the drift must be the locator's too.
        astray = np.ptp(paths.path_hz(k, seconds) - expected_hz) > NEAR_DRIFT * search.carrier_hz * np.ptp(
            seconds
        )
        if paths.sigmas[k] > max(paths.threshold, best_sigmas) and not (astray and within_hz is near_hz):
            best_sigmas = float(paths.sigmas[k])
            best = pair, paths.path_hz(k, seconds)
            if pair == search.likely_pair:
                break
    return best


def _grouped(seconds: Array) -> np.typing.NDArray[np.intp]:
    """Rows of neighbours, all of one length. The few left over are not needed to find the path."""
    size = max(int(math.sqrt(len(seconds))), 1)
    return np.arange(len(seconds) // size * size).reshape(-1, size)
