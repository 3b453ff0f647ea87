"""WSJT-X's Echo mode: a tone of 2 s in every 6 s, heard by the station that sent it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from moonfix.model import MAX_SHIFT, MAX_SPREAD, Array
from moonfix.model.line_shape import TYPICAL_WIDTH
from moonfix.model.movements import Movements

from ..acquisition.steady_lines import steady_lines, subtract_line
from ..acquisition.waterfall import Waterfall, distinct
from ..estimation.following import Followed, follow, phase_model_through
from ..estimation.likelihood import read, variance
from ..estimation.phase_model import PADDING, PhaseModel, ShortSpectra
from ..estimation.readings import Readings, measure
from ..front_end.periods import Period, Spectra, noise_floor, power_of

TRANSFORM_S = 32_768 / 12_000  # holds the longest sound
AUDIO_HZ = (100.0, 4000.0)
TONE_HZ = 1500.0  # before any dither
SENT_S = (0.44, 2.49)  # into the cycle, with the default Tx delay
SETTLED_S = 3.15  # until then the dial may still be at its old value
SLICE_S = 0.1  # in which the echo's start and end are found
SHORTEST_S = 0.8
BETTER_GATE = 3.0  # in log-likelihood, over the gate that WSJT-X's timing gives
PLAIN_SIGMAS = 4.0
STEADY_SHARE = 0.6  # of its strength: what still sounds after an echo must have ended is no echo
NEAR_TONE_HZ = 3.0
TRIES = 6


@dataclass(frozen=True, slots=True)
class EchoSearch:
    """What is known before looking."""

    carrier_hz: float
    delay_s: float
    movements: Movements
    window_hz: tuple[float, float] | None = None  # of Doppler shift
    likely_pair: int | None = None  # as the last segment showed


def echo_window_s(delay_s: float) -> tuple[float, float]:
    """When the echo should be heard, from the start of its cycle."""
    return max(SENT_S[0] + delay_s, SETTLED_S), SENT_S[1] + delay_s


def hear_echoes(periods: Sequence[Period], search: EchoSearch) -> tuple[Readings | None, list[float]]:
    """The echo, if there is one; and the steady tones that were nearly taken for it."""
    spectra = _whitened(Spectra.of(periods, TRANSFORM_S, AUDIO_HZ), search.carrier_hz)
    lines_hz: list[float] = []
    begin_s, end_s = echo_window_s(search.delay_s)
    nominal = (spectra.slot_s[:, None] + begin_s, end_s - begin_s)
    for _ in range(TRIES):
        phase_model = _acquired(spectra, search, nominal[0][:, 0], nominal[1])
        found = phase_model and follow(spectra, phase_model, *nominal, search.carrier_hz)
        if not found:
            break
        followed = found[0]
        gate_s, stops, goes_on = _gate(spectra, followed, (begin_s, end_s))
        if not goes_on and (stops or not _is_line(spectra, followed)):
            if gate_s != (begin_s, end_s):
                gate = (spectra.slot_s[:, None] + gate_s[0], gate_s[1] - gate_s[0])
                found = follow(spectra, followed.phase_model, *gate, search.carrier_hz) or found
            return measure(spectra, *found, search.carrier_hz), lines_hz
        received_hz = _received_hz(spectra, followed)
        lines_hz.append(float(np.median(received_hz)))
        near = np.abs(spectra.frequencies_hz - received_hz[:, None]) < 4 * followed.shape.half_width_hz + 1
        spectra.values[near] /= np.maximum(np.abs(spectra.values[near]), 1.0)
    return None, lines_hz


def _whitened(spectra: Spectra, carrier_hz: float, again: bool = True) -> Spectra:
    """With the passband flat, and hum and other steady tones taken out."""
    power, at_hz = power_of(spectra.values), spectra.frequencies_hz
    width_hz = max(150.0, 1.5 * MAX_SPREAD * carrier_hz)
    rough = noise_floor(power.mean(axis=0), spectra.bin_hz, width_hz)
    passband = np.flatnonzero(rough > 0.1 * rough.max())[::4]
    levels = np.median(power[:, passband] / rough[passband], axis=1) + 1e-30
    mean = (1 / levels).astype(np.float32) @ power / len(power)
    floor = noise_floor(mean, spectra.bin_hz, width_hz) / (1 - 1 / (9 * len(power))) ** 3  # median to mean
    # Without dither a tracked echo stands near the tone that was sent, so a line there is judged later.
    sought = (np.abs(at_hz - np.median(spectra.tone_hz)) > NEAR_TONE_HZ) | (
        np.ptp(spectra.tone_hz) > NEAR_TONE_HZ
    )
    excess = mean / floor - 1
    if lines := steady_lines(excess, len(power), sought):
        for k in lines:
            subtract_line(spectra, k, float(excess[k]))
        if again:  # their sidelobes were in the floor
            return _whitened(spectra, carrier_hz, again=False)
    return spectra.whitened(at_hz, floor, levels)


def _acquired(spectra: Spectra, search: EchoSearch, begin_s: Array, length_s: float) -> PhaseModel | None:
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
    for pair in chain(likely, distinct(offsets_hz, seconds, waterfall.cell_hz)):
        paths = waterfall.search(rows, seconds[rows], offsets_hz[pair][rows], window_hz, search.carrier_hz)
        k = int(paths.sigmas.argmax())
        if paths.sigmas[k] > max(paths.threshold, best_sigmas):
            best_sigmas = float(paths.sigmas[k])
            best = phase_model_through(search.movements, pair, seconds, paths.path_hz(k, seconds))
            if pair == search.likely_pair:
                break
    return best


def _grouped(seconds: Array) -> np.typing.NDArray[np.intp]:
    """Rows of neighbours, all of one length. The few left over are not needed to find the path."""
    size = max(int(math.sqrt(len(seconds))), 1)
    return np.arange(len(seconds) // size * size).reshape(-1, size)


def _gate(
    spectra: Spectra, followed: Followed, nominal_s: tuple[float, float]
) -> tuple[tuple[float, float], bool, bool]:
    """When in the cycle the tone is heard; whether it plainly stops as an echo must; whether it goes on."""
    present = followed.intervals.present
    last_s = float(np.median(spectra.start_s + spectra.length_s - spectra.slot_s))
    edges_s = np.arange(last_s, SETTLED_S - 1e-6, -SLICE_S)[::-1]
    if len(edges_s) < SHORTEST_S / SLICE_S + 1:
        return nominal_s, False, False
    half_hz = 1.5 * followed.shape.half_width_hz
    begin_s = spectra.slot_s[present, None] + edges_s[:-1]
    band_hz = max(half_hz, 2 / SLICE_S)
    slices = ShortSpectra.of(spectra[present], followed.phase_model, begin_s, SLICE_S, (-band_hz, band_hz))
    near = (np.abs(np.arange(slices.power.shape[-1]) - slices.zero) * slices.bin_hz <= half_hz).astype(float)
    sigmas = (slices.power - 1) @ near / math.sqrt(variance(near) * present.sum())
    total = np.concatenate([[0.0], np.cumsum(sigmas.sum(axis=0))])

    def likelihood(first: int, end: int) -> float:
        return max(float(total[end] - total[first]), 0.0) ** 2 / (2 * max(end - first, 1))

    shortest = round(SHORTEST_S / SLICE_S)
    spans = [(first, end) for end in range(len(total)) for first in range(end - shortest + 1)]
    first, end = max(spans, key=lambda span: likelihood(*span))
    usual = [int(np.abs(edges_s - each).argmin()) for each in nominal_s]
    better = likelihood(first, end) > 1.05 * likelihood(*usual) + BETTER_GATE
    gate_s = (float(edges_s[first]), float(edges_s[end])) if better else nominal_s

    # Version 3.0 starts its file no earlier than the echo, however late that is.
    ended_s = max(nominal_s[1], float(np.median(spectra.start_s - spectra.slot_s)) + SENT_S[1] - SENT_S[0])
    after = int(np.sum(edges_s[:-1] > ended_s + SLICE_S / 2))
    if not after:
        return gate_s, False, False
    on, off = (total[end] - total[first]) / (end - first), (total[-1] - total[-1 - after]) / after
    stops = (on - off) * math.sqrt(after) > PLAIN_SIGMAS and off < STEADY_SHARE * on
    return gate_s, stops, off * math.sqrt(after) > PLAIN_SIGMAS and off > STEADY_SHARE * on


def _received_hz(spectra: Spectra, followed: Followed) -> Array:
    phase_model = followed.phase_model
    path_hz = phase_model.doppler_hz(followed.short_spectra.seconds[:, 0])
    return spectra.tone_hz + followed.moved_hz[phase_model.pair, :, 0] + path_hz


def _is_line(spectra: Spectra, followed: Followed) -> bool:
    """Whether one pure tone, steady in the sound, stands out of the noise as far as the echo does."""
    short_spectra, present = followed.short_spectra, followed.intervals.present
    strength, sigma = followed.shape.strength(short_spectra.power[present, 0])
    received_hz = _received_hz(spectra, followed)[present]
    steady_hz = (
        np.median(received_hz) + np.arange(-2 * PADDING, 2 * PADDING + 1)[:, None] * short_spectra.bin_hz
    )
    line = read(
        short_spectra.power[present, 0] - 1,
        short_spectra.zero + (steady_hz - received_hz) / short_spectra.bin_hz,
    )
    return bool(line.sum(axis=1).max() >= strength.sum() / sigma)
