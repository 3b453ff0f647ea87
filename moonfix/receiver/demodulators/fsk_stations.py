"""From the sync patterns of one segment to the readings of each station that may be the one sought."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from moonfix.model import MAX_SPREAD, Array

from ..acquisition.fsk_sync import FskStation, Sync, SyncSearch
from ..acquisition.waterfall import Index
from ..estimation.following import Followed, follow
from ..estimation.fsk_coherent import sharpened
from ..estimation.fsk_data import data_offsets
from ..estimation.phase_model import PhaseModel, ShortSpectra, reach_hz
from ..estimation.readings import Readings, measure
from ..front_end.periods import Period, Spectra
from .fsk_paths import (
    EXPECTED_SHARE,
    SYNCED_SIGMAS,
    FskSearch,
    faint_syncs,
    lies_on,
    miss_hz,
    path_through,
    pattern_sigmas,
)

MOST_MEASURED = 3  # stations in one segment's even or odd periods
JITTER_S = 0.1  # of a transmission's start, from one period to the next
_TIMING_TRIALS = 9


def measure_stations(periods: Sequence[Period], wanted: FskSearch) -> tuple[list[Readings], list[FskStation]]:
    """`periods` are all even or all odd. The stations listed are those of the busiest period."""
    spectra = Spectra.of(
        periods, wanted.submode.transform_s, wanted.band_hz, wanted.submode.waveform.transform_symbols
    )
    search = SyncSearch(spectra, wanted.submode, wanted.link.carrier_hz)
    by_period = [list(search.in_period(k)) for k in range(len(periods))]
    stations = [search.station(sync) for sync in max(by_period, key=len)]
    syncs = [sync for found in by_period for sync in found]
    expected_hz = EXPECTED_SHARE * wanted.link.carrier_hz
    if not any(miss_hz(search, sync, wanted) < expected_hz for sync in syncs):
        syncs += faint_syncs(search, wanted)

    measured: list[Readings] = []
    tolerance_hz = 8 * search.waterfall.cell_hz + MAX_SPREAD / 4 * wanted.link.carrier_hz
    for _ in range(2 * MOST_MEASURED):
        inside = [sync for sync in syncs if np.isfinite(miss_hz(search, sync, wanted))]
        if not inside or len(measured) == MOST_MEASURED:
            break
        nearest = min(inside, key=lambda sync: miss_hz(search, sync, wanted))
        if measured and miss_hz(search, nearest, wanted) > expected_hz > 4 * _miss_of(measured[0], wanted):
            break
        phase_model, hops = path_through(search, nearest, syncs, wanted)
        own = [s for s in syncs if s is nearest or lies_on(search, s, phase_model, hops, tolerance_hz)]
        readings = _measured(search, phase_model, hops, own, wanted)
        if readings:
            own += [s for s in syncs if lies_on(search, s, readings.phase_model, hops, tolerance_hz)]
            measured += [] if any(_same(readings, other) for other in measured) else [readings]
        syncs = [sync for sync in syncs if sync not in own]
    return measured, stations


def _miss_of(readings: Readings, wanted: FskSearch) -> float:
    return float(np.abs(readings.doppler_hz[0] - wanted.link.expected_hz(readings.seconds)).max())


def _same(one: Readings, other: Readings) -> bool:
    shared = (
        np.abs(one.seconds[:, None] - other.seconds)
        < np.maximum(one.interval_s[:, None], other.interval_s) / 2
    )
    near = np.abs(one.received_hz[:, None] - other.received_hz) < max(one.spread_hz, other.spread_hz)
    return bool((shared & near).any(axis=1).mean() > 0.5)


def _measured(
    search: SyncSearch, phase_model: PhaseModel, hops: Index, own: list[Sync], wanted: FskSearch
) -> Readings | None:
    spectra, submode = search.spectra, search.submode
    hops = np.full(len(hops), round(np.median([sync.hop for sync in own])))
    hops[[sync.period for sync in own]] = [sync.hop for sync in own]
    # A period keeps the usual pattern unless it plainly shows another.
    sigmas = pattern_sigmas(search, phase_model, hops)
    patterns = np.where(sigmas.max(axis=0) > SYNCED_SIGMAS, sigmas.argmax(axis=0), 0)
    patterns[[sync.period for sync in own]] = [sync.pattern for sync in own]
    symbols = search.sync_symbols(patterns)
    begin_s = (spectra.slot_s + search.begin_s(hops))[:, None] + symbols * submode.symbol_s
    found = follow(spectra, phase_model, begin_s, submode.symbol_s, wanted.link.carrier_hz)
    if found:
        begin_s = (
            begin_s
            + _later_s(spectra, found[0], symbols[:, 0] * submode.symbol_s, wanted.link.carrier_hz)[:, None]
        )
        found = follow(spectra, found[0].phase_model, begin_s, submode.symbol_s, wanted.link.carrier_hz)
    readings = found and measure(
        spectra, *found, wanted.link.carrier_hz, partial(data_offsets, spectra, submode, patterns)
    )
    if not readings:
        return None
    first_s = begin_s[:, 0] - symbols[:, 0] * submode.symbol_s
    readings = sharpened(spectra, submode, first_s, symbols, readings, wanted.link.carrier_hz)
    lag_s = float(np.median(first_s - spectra.slot_s)) - submode.sent_s - wanted.delay_s
    shown = pattern_sigmas(search, readings.phase_model, hops)[submode.waveform.searched].max(axis=0)
    synced = int(np.sum(shown > SYNCED_SIGMAS))
    return replace(readings, lag_s=lag_s, synced_periods=synced)


def _later_s(spectra: Spectra, followed: Followed, first_sync_s: Array, carrier_hz: float) -> Array:
    """How much later each period's symbols begin: its own evidence, weighed against the others' consensus."""
    ffts, reach = followed.ffts, reach_hz(carrier_hz, followed.ffts.length_s)
    trials_s = np.linspace(-0.5, 0.5, _TIMING_TRIALS) * min(
        ffts.length_s, max(ffts.length_s / 2, 4 * JITTER_S)
    )
    begin_s = (ffts.begin_s[:, None] + trials_s[:, None]).reshape(len(spectra), -1)
    tried = ShortSpectra.of(spectra, followed.phase_model, begin_s, ffts.length_s, (-reach, reach))
    score = followed.likelihood_scale * ((tried.power - followed.shape.noise) @ followed.shape.weights)
    score = score.reshape(len(spectra), _TIMING_TRIALS, -1).sum(axis=2)
    starts_s = (ffts.begin_s[:, 0] - first_sync_s - spectra.slot_s)[:, None] + trials_s
    own_s = starts_s[np.arange(len(score)), score.argmax(axis=1)]
    usual_s = np.median(own_s[followed.intervals.present])
    return np.asarray(trials_s[(score - ((starts_s - usual_s) / JITTER_S) ** 2 / 2).argmax(axis=1)])
