"""Q65: from the sync patterns of one segment to the readings of each station that may be the one sought."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.fft import next_fast_len, prev_fast_len

from moonfix.model import MAX_SPREAD, Array
from moonfix.model.q65 import SYNC, Submode

from ..acquisition.q65_sync import Sync, SyncSearch
from ..acquisition.waterfall import Index
from ..estimation.following import Followed, follow
from ..estimation.offsets import Offsets
from ..estimation.phase_model import PhaseModel, ShortSpectra, reach_hz
from ..estimation.q65_data import data_offsets
from ..estimation.readings import Readings, measure
from ..front_end.periods import QUANTUM, Period, Spectra
from .q65_paths import EXPECTED_SHARE, Q65Search, faint_syncs, lies_on, miss_hz, path_through

MOST_MEASURED = 3  # stations in one segment's even or odd periods
JITTER_S = 0.1  # of a transmission's start, from one period to the next
_TIMING_TRIALS = 9
_MOST_BINS = 5 << 16  # of one period's spectrum at a time


@dataclass(frozen=True, slots=True)
class Q65Station:
    """One that was heard, for the user to choose from."""

    hz: float  # of its sync tone, in the receiver's own frequencies
    seconds: float
    odd: bool
    lag_s: float  # from when it would come off the Moon
    sigmas: float


def stations_in(
    period: Period, submode: Submode, carrier_hz: float, band_hz: tuple[float, float]
) -> list[Q65Station]:
    """Here `lag_s` counts from the moment of sending."""
    # A search alone can bear symbols a part in a thousand out, and a smooth length is far quicker.
    size = round(QUANTUM * submode.symbol_s * period.rate_hz)
    size = min(next_fast_len(size), prev_fast_len(size), key=lambda each: abs(each - size))
    spectra, found = Spectra.of([period], size / period.rate_hz, band_hz), []
    parts = math.ceil(spectra.values.shape[1] / _MOST_BINS)
    # So that data tones are seen beside their sync tone.
    overlap_hz = min(submode.width_hz, _MOST_BINS * spectra.bin_hz / 4) * (parts > 1)
    for low_hz, high_hz in pairwise(np.linspace(*band_hz, parts + 1).tolist()):
        search = SyncSearch(
            spectra.within(low_hz - overlap_hz, high_hz + overlap_hz / 4), submode, carrier_hz
        )
        found += [_station(search, sync, 0.0) for sync in search.in_period(0) if low_hz <= sync.hz < high_hz]
    return found


def hear_q65(periods: Sequence[Period], wanted: Q65Search) -> tuple[list[Readings], list[Q65Station]]:
    """`periods` are all even or all odd. The stations listed are those of the busiest period."""
    spectra = Spectra.of(periods, QUANTUM * wanted.submode.symbol_s, wanted.band_hz)
    search = SyncSearch(spectra, wanted.submode, wanted.carrier_hz)
    by_period = [list(search.in_period(k)) for k in range(len(periods))]
    stations = [_station(search, sync, wanted.delay_s) for sync in max(by_period, key=len)]
    syncs = [sync for found in by_period for sync in found]
    expected_hz = EXPECTED_SHARE * wanted.carrier_hz
    if not any(miss_hz(search, sync, wanted) < expected_hz for sync in syncs):
        syncs += faint_syncs(search, wanted)

    heard: list[Readings] = []
    tolerance_hz = 8 * search.waterfall.cell_hz + MAX_SPREAD / 4 * wanted.carrier_hz
    for _ in range(2 * MOST_MEASURED):
        inside = [sync for sync in syncs if np.isfinite(miss_hz(search, sync, wanted))]
        if not inside or len(heard) == MOST_MEASURED:
            break
        nearest = min(inside, key=lambda sync: miss_hz(search, sync, wanted))
        if heard and miss_hz(search, nearest, wanted) > expected_hz > 4 * _miss_of(heard[0], wanted):
            break
        phase_model, hops = path_through(search, nearest, wanted)
        own = [s for s in syncs if s is nearest or lies_on(search, s, phase_model, hops, tolerance_hz)]
        readings = _measured(search, phase_model, hops, own, wanted)
        if readings:
            own += [s for s in syncs if lies_on(search, s, readings.phase_model, hops, tolerance_hz)]
            heard += [] if any(_same(readings, other) for other in heard) else [readings]
        syncs = [sync for sync in syncs if sync not in own]
    return heard, stations


def _station(search: SyncSearch, sync: Sync, delay_s: float) -> Q65Station:
    slot_s, submode = float(search.spectra.slot_s[sync.period]), search.submode
    lag_s = float(search.begin_s(sync.hop)) - submode.sent_s - delay_s
    return Q65Station(sync.hz, slot_s, round(slot_s / submode.period_s) % 2 == 1, lag_s, sync.sigmas)


def _miss_of(readings: Readings, wanted: Q65Search) -> float:
    return float(np.abs(readings.doppler_hz[0] - wanted.expected_hz(readings.seconds)).max())


def _same(one: Readings, other: Readings) -> bool:
    shared = (
        np.abs(one.seconds[:, None] - other.seconds)
        < np.maximum(one.interval_s[:, None], other.interval_s) / 2
    )
    near = np.abs(one.received_hz[:, None] - other.received_hz) < max(one.spread_hz, other.spread_hz)
    return bool((shared & near).any(axis=1).mean() > 0.5)


def _measured(
    search: SyncSearch, phase_model: PhaseModel, hops: Index, own: list[Sync], wanted: Q65Search
) -> Readings | None:
    spectra, submode, letters = search.spectra, search.submode, []
    hops = np.full(len(hops), round(np.median([sync.hop for sync in own])))
    hops[[sync.period for sync in own]] = [sync.hop for sync in own]
    begin_s = (spectra.slot_s + search.begin_s(hops))[:, None] + SYNC * submode.symbol_s
    found = follow(spectra, phase_model, begin_s, submode.symbol_s, wanted.carrier_hz)
    if found:
        begin_s = begin_s + _later_s(spectra, found[0], wanted.carrier_hz)[:, None]
        found = follow(spectra, found[0].phase_model, begin_s, submode.symbol_s, wanted.carrier_hz)

    def data(followed: Followed) -> list[Offsets]:
        offsets, letter = data_offsets(spectra, followed, submode)
        letters.append(letter)
        return offsets

    readings = found and measure(spectra, *found, wanted.carrier_hz, data)
    lag_s = float(np.median(begin_s[:, 0] - spectra.slot_s)) - submode.sent_s - wanted.delay_s
    return replace(readings, lag_s=lag_s) if readings else None


def _later_s(spectra: Spectra, followed: Followed, carrier_hz: float) -> Array:
    """How much later each period's symbols begin: its own evidence, weighed against the others' consensus."""
    short_spectra, reach = followed.short_spectra, reach_hz(carrier_hz, followed.short_spectra.length_s)
    trials_s = np.linspace(-0.5, 0.5, _TIMING_TRIALS) * min(
        short_spectra.length_s, max(short_spectra.length_s / 2, 4 * JITTER_S)
    )
    begin_s = (short_spectra.begin_s[:, None] + trials_s[:, None]).reshape(len(spectra), -1)
    tried = ShortSpectra.of(spectra, followed.phase_model, begin_s, short_spectra.length_s, (-reach, reach))
    score = followed.likelihood_scale * ((tried.power - followed.shape.noise) @ followed.shape.weights)
    score = score.reshape(len(spectra), _TIMING_TRIALS, -1).sum(axis=2)
    starts_s = (short_spectra.begin_s[:, 0] - spectra.slot_s)[:, None] + trials_s
    own_s = starts_s[np.arange(len(score)), score.argmax(axis=1)]
    usual_s = np.median(own_s[followed.intervals.present])
    return np.asarray(trials_s[(score - ((starts_s - usual_s) / JITTER_S) ** 2 / 2).argmax(axis=1)])
