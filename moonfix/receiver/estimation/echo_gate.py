"""When in its cycle an Echo-mode tone is received, and whether it stops as an echo must and hum cannot."""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import Array
from moonfix.model.echo_mode import SENT_S, SETTLED_S

from ..front_end.periods import Spectra
from .following import Followed
from .likelihood import read, variance
from .phase_model import PADDING, ShortSpectra

SLICE_S = 0.1  # in which the echo's start and end are found
SHORTEST_S = 0.8
BETTER_GATE = 3.0  # in log-likelihood, over the gate that WSJT-X's timing gives
PLAIN_SIGMAS = 4.0
STEADY_SHARE = 0.6  # of its strength: what still sounds after an echo must have ended is no echo


def echo_gate(
    spectra: Spectra, followed: Followed, nominal_s: tuple[float, float]
) -> tuple[tuple[float, float], bool, bool]:
    """When in the cycle the tone is heard; whether it starts or stops as an echo must; whether it goes on."""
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
    goes_on = off * math.sqrt(after) > PLAIN_SIGMAS and off > STEADY_SHARE * on
    # Sound that reaches WSJT-X late runs on too, but it also starts late.
    before = total[first] / max(first, 1)
    starts = (on - before) * math.sqrt(first) > PLAIN_SIGMAS and before < STEADY_SHARE * on
    return gate_s, stops or starts, goes_on and not starts


def received_tone_hz(spectra: Spectra, followed: Followed) -> Array:
    phase_model = followed.phase_model
    path_hz = phase_model.doppler_hz(followed.ffts.seconds[:, 0])
    return spectra.tone_hz + followed.moved_hz[phase_model.pair, :, 0] + path_hz


def is_steady_line(spectra: Spectra, followed: Followed) -> bool:
    """Whether one pure tone, steady in the sound, stands out of the noise as far as the echo does."""
    ffts, present = followed.ffts, followed.intervals.present
    strength, sigma = followed.shape.strength(ffts.power[present, 0])
    received_hz = received_tone_hz(spectra, followed)[present]
    steady_hz = np.median(received_hz) + np.arange(-2 * PADDING, 2 * PADDING + 1)[:, None] * ffts.bin_hz
    line = read(
        ffts.power[present, 0] - 1,
        ffts.zero + (steady_hz - received_hz) / ffts.bin_hz,
    )
    return bool(line.sum(axis=1).max() >= strength.sum() / sigma)
