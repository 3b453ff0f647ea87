"""Following one station from period to period, before anything is measured."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import Array
from moonfix.model.fsk import Submode
from moonfix.model.link import LinkGeometry
from moonfix.model.movements import Movements

from ..acquisition.fsk_sync import STEPS, Sync, SyncSearch, peaks
from ..acquisition.waterfall import Index, Paths, distinct
from ..estimation.following import phase_model_through
from ..estimation.phase_model import PhaseModel

EXPECTED_SHARE = 1e-7  # of the carrier: about 400 km. With no station this near, a fainter one is sought
HELD_SHARE = 0.6  # of the strength in the period of detection: a path that keeps this much is good
SAME_START_S = 0.4  # patterns that begin this close may be one station's
SYNCED_SIGMAS = 3.5  # along a known path, noise shows the pattern so plainly in one period of 4,000
MOST_FAINT = 12  # paths that are tried


@dataclass(frozen=True, slots=True)
class FskSearch:
    """What is known before a search. Pair 0 of the dial settings is the one that the user stated."""

    link: LinkGeometry  # its expected shift only chooses among several stations
    submode: Submode
    delay_s: float
    movements: Movements
    searched_pairs: Sequence[int]  # the pairs searched; all are scored once a station is found
    band_hz: tuple[float, float]  # in the receiver's own frequencies
    window_hz: tuple[float, float]  # of Doppler shift


def _offsets_hz(search: SyncSearch, seconds: Array, movements: Movements) -> Array:
    """For each pair of dials, return the received frequency of an unshifted tone at these symbol times."""
    spectra, half_s = search.spectra, search.submode.symbol_s / 2
    return spectra.tone_hz[:, None] + movements.mean_hz(
        spectra.slot_s[:, None], seconds - half_s, seconds + half_s
    )


def _received_hz(search: SyncSearch, sync: Sync, movements: Movements, pair: int) -> tuple[float, Array]:
    """Return an unshifted tone's mean received frequency over the sync symbols, and their mean time."""
    spectra, symbol_s = search.spectra, search.submode.symbol_s
    slot_s = spectra.slot_s[sync.period]
    symbols = search.sync_symbols(sync.pattern)
    edges_s = slot_s + search.begin_s(sync.hop) + symbol_s * np.array([symbols, symbols + 1])
    moved_hz = np.diff(movements.cycles(pair, np.array(slot_s), edges_s), axis=0).mean() / symbol_s
    return float(spectra.tone_hz[sync.period] + moved_hz), np.array([edges_s.mean()])


def miss_hz(search: SyncSearch, sync: Sync, wanted: FskSearch) -> float:
    """Return how far a detection is from the expected Doppler shift; infinite outside the search window."""
    unshifted_hz, middle_s = _received_hz(search, sync, wanted.movements, 0)
    doppler_hz = sync.hz - unshifted_hz
    inside = wanted.window_hz[0] <= doppler_hz <= wanted.window_hz[1]
    return abs(doppler_hz - float(wanted.link.expected_hz(middle_s)[0])) if inside else np.inf


def faint_syncs(search: SyncSearch, wanted: FskSearch) -> Iterator[Sync]:
    """Yield stations too faint for any one period, assuming the stated dials, each in its best period."""
    count, best, symbols = len(search.spectra), [], search.sync_symbols(0)
    # So faint a JT4 signal does not show which of its tones is the lowest.
    if count < 2 or len(wanted.submode.waveform.sync_tones) > 1:
        return
    offsets_hz = _offsets_hz(
        search, search.rows(np.full(count, search.starts // 2), symbols)[1], wanted.movements
    )[0]
    for hop in range(0, search.starts, 2):
        rows, seconds = search.rows(np.full(count, hop), symbols)
        best.append(
            search.waterfall.search(rows, seconds, offsets_hz, wanted.window_hz, wanted.link.carrier_hz)
        )
    sigmas = np.array([paths.sigmas for paths in best])
    needed = float(np.sqrt(best[0].threshold ** 2 + 2 * np.log(len(best))))
    for k in peaks(sigmas.max(axis=0), needed, 30, MOST_FAINT):
        trial = int(sigmas[:, k].argmax())
        rows, seconds = search.rows(np.full(count, 2 * trial), search.orders[0])
        path_hz = best[trial].path_hz(k, seconds) + _offsets_hz(search, seconds, wanted.movements)[0]
        if search.shows_pattern(rows, path_hz, needed):
            period = int(search.waterfall.along(rows, path_hz)[:, : len(symbols)].sum(axis=1).argmax())
            yield Sync(
                period, 2 * trial, float(path_hz[period, : len(symbols)].mean()), 0.0, float(sigmas[trial, k])
            )


def path_through(
    search: SyncSearch, seed: Sync, others: Sequence[Sync], wanted: FskSearch
) -> tuple[PhaseModel, Index]:
    """Return the strongest path through `seed` under any searched pair of dials, and its starting hops."""
    waterfall, hops = search.waterfall, np.full(len(search.spectra), seed.hop)
    # A station inverts its pattern for some messages, so each period takes that of its nearest detection.
    patterns = np.full(len(hops), seed.pattern)
    for sync in sorted(others, key=lambda each: -abs(each.hz - seed.hz)):
        patterns[sync.period] = sync.pattern
    rows, seconds = search.rows(hops, search.sync_symbols(patterns))
    symbols = search.sync_symbols(seed.pattern)
    offsets_hz = _offsets_hz(search, seconds, wanted.movements)
    # Also try any pair that puts the station where it is expected, however uncommon that setting is.
    expected_hz = (
        offsets_hz[:, seed.period].mean(axis=1) + wanted.link.expected_hz(seconds[seed.period]).mean()
    )
    near = np.abs(seed.hz - expected_hz) < EXPECTED_SHARE * wanted.link.carrier_hz
    pairs = np.union1d(wanted.searched_pairs, np.flatnonzero(near))
    offsets_hz = offsets_hz[pairs]
    best: tuple[float, int, Paths] | None = None
    for k in distinct(offsets_hz, seconds, waterfall.cell_hz):
        own_hz = offsets_hz[k, seed.period]
        stairs_hz = float(np.ptp(own_hz - np.polyval(np.polyfit(symbols, own_hz, 1), symbols)))
        doppler_hz, slack_hz = seed.hz - float(own_hz.mean()), 3 * waterfall.cell_hz + stairs_hz
        window_hz, at_s = (doppler_hz - slack_hz, doppler_hz + slack_hz), float(seconds[seed.period].mean())
        paths = waterfall.search(rows, seconds, offsets_hz[k], window_hz, wanted.link.carrier_hz, at_s)
        if best is None or paths.sigmas.max() > best[0]:
            best = (float(paths.sigmas.max()), int(pairs[k]), paths)
        if k == 0:  # try no other pair if the stated dials' path holds in nearly every period
            held = waterfall.along(rows, paths.path_hz(int(paths.sigmas.argmax()), seconds) + offsets_hz[0])
            if np.quantile(held.mean(axis=1), 0.2 * near[0]) > HELD_SHARE * seed.sigmas / math.sqrt(
                len(symbols)
            ):
                break
    assert best is not None
    path_hz = best[2].path_hz(int(best[2].sigmas.argmax()), seconds)
    twin_hz = seed.spacing_hz * wanted.submode.waveform.sync_tones[-1]
    return replace(phase_model_through(wanted.movements, best[1], seconds, path_hz), twin_hz=twin_hz), hops


def lies_on(
    search: SyncSearch, sync: Sync, phase_model: PhaseModel, hops: Index, tolerance_hz: float
) -> bool:
    unshifted_hz, middle_s = _received_hz(search, sync, phase_model.movements, phase_model.pair)
    on_time = abs(sync.hop - hops[sync.period]) <= max(SAME_START_S / search.step_s, STEPS / 2)
    return bool(on_time and abs(sync.hz - unshifted_hz - phase_model.doppler_hz(middle_s)[0]) < tolerance_hz)


def pattern_sigmas(search: SyncSearch, phase_model: PhaseModel, hops: Index) -> Array:
    """How plainly each period shows each pattern along this path: a row for each pattern."""
    sigmas = []
    for order in search.orders:
        rows, seconds = search.rows(hops, order)
        moved_hz = _offsets_hz(search, seconds, phase_model.movements)[phase_model.pair]
        sigmas.append(search.contrast_sigmas(rows, phase_model.doppler_hz(seconds) + moved_hz))
    return np.array(sigmas)
