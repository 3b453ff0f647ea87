"""Q65: from the sync patterns of one segment to the readings of each station that may be the one sought."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.fft import next_fast_len, prev_fast_len

from moonfix.hardware.q65 import SYMBOLS, SYNC, Submode
from moonfix.solver import MAX_SPREAD
from moonfix.solver.movements import Movements

from ..periods.following import Followed, follow, steering_through
from ..periods.offsets import Offsets
from ..periods.readings import Readings, measure
from ..periods.spectra import QUANTUM, Period, Spectra
from ..periods.steering import Curve, Looks, Steering, reach_hz
from ..periods.waterfall import Index, Paths, distinct
from ..types import Array
from .q65_data import data_offsets
from .q65_sync import STEPS, Sync, SyncSearch, peaks

MOST_MEASURED = 3  # stations in one segment's even or odd periods
EXPECTED_SHARE = 1e-7  # of the carrier: about 400 km. With no station this near, a fainter one is sought
JITTER_S = 0.1  # of a transmission's start, from one period to the next
HELD_SHARE = 0.6
SAME_START_S = 0.4
_TIMING_TRIALS = 9
_MOST_BINS = 5 << 16  # of one period's spectrum at a time


@dataclass(frozen=True, slots=True)
class Q65Search:
    """What is known before looking. The first pair of dials is the one that the user stated."""

    carrier_hz: float
    submode: Submode
    delay_s: float
    movements: Movements
    searched_pairs: Sequence[int]  # those under which a station is sought; all are weighed once it is found
    band_hz: tuple[float, float]  # in the receiver's own frame
    window_hz: tuple[float, float]  # of Doppler shift
    expected_hz: Curve  # only to choose among several stations


@dataclass(frozen=True, slots=True)
class Station:
    """One that was heard, for the user to choose from."""

    hz: float  # of its sync tone, in the receiver's own frame
    seconds: float
    odd: bool
    lag_s: float  # from when it would come off the Moon
    sigmas: float


def stations_in(
    period: Period, submode: Submode, carrier_hz: float, band_hz: tuple[float, float]
) -> list[Station]:
    """Here `lag_s` counts from the moment of sending."""
    # A search alone can bear symbols a part in a thousand out, and a smooth length is far quicker.
    size = round(QUANTUM * submode.symbol_s * period.rate_hz)
    size = min(next_fast_len(size), prev_fast_len(size), key=lambda each: abs(each - size))
    spectra, found = Spectra.of([period], size / period.rate_hz, band_hz), []
    parts = math.ceil(spectra.values.shape[1] / _MOST_BINS)
    overlap_hz = min(submode.width_hz, _MOST_BINS * spectra.bin_hz / 4) * (
        parts > 1
    )  # so that data tones are seen beside their sync tone
    for low_hz, high_hz in pairwise(np.linspace(*band_hz, parts + 1).tolist()):
        search = SyncSearch(
            spectra.within(low_hz - overlap_hz, high_hz + overlap_hz / 4), submode, carrier_hz
        )
        found += [_station(search, sync, 0.0) for sync in search.in_period(0) if low_hz <= sync.hz < high_hz]
    return found


def hear_q65(periods: Sequence[Period], wanted: Q65Search) -> tuple[list[Readings], list[Station]]:
    """`periods` are all even or all odd. The stations listed are those of the busiest period."""
    spectra = Spectra.of(periods, QUANTUM * wanted.submode.symbol_s, wanted.band_hz)
    search = SyncSearch(spectra, wanted.submode, wanted.carrier_hz)
    by_period = [list(search.in_period(k)) for k in range(len(periods))]
    stations = [_station(search, sync, wanted.delay_s) for sync in max(by_period, key=len)]
    syncs = [sync for found in by_period for sync in found]
    expected_hz = EXPECTED_SHARE * wanted.carrier_hz
    if not any(_miss_hz(search, sync, wanted) < expected_hz for sync in syncs):
        syncs += _faint(search, wanted)

    heard: list[Readings] = []
    tolerance_hz = 8 * search.waterfall.cell_hz + MAX_SPREAD / 4 * wanted.carrier_hz
    for _ in range(2 * MOST_MEASURED):
        inside = [sync for sync in syncs if np.isfinite(_miss_hz(search, sync, wanted))]
        if not inside or len(heard) == MOST_MEASURED:
            break
        nearest = min(inside, key=lambda sync: _miss_hz(search, sync, wanted))
        if heard and _miss_hz(search, nearest, wanted) > expected_hz > 4 * _miss_of(heard[0], wanted):
            break
        steering, frames = _through(search, nearest, wanted)
        own = [s for s in syncs if s is nearest or _lies_on(search, s, steering, frames, tolerance_hz)]
        readings = _measured(search, steering, frames, own, wanted)
        if readings:
            own += [s for s in syncs if _lies_on(search, s, readings.steering, frames, tolerance_hz)]
            heard += [] if any(_same(readings, other) for other in heard) else [readings]
        syncs = [sync for sync in syncs if sync not in own]
    return heard, stations


def _station(search: SyncSearch, sync: Sync, delay_s: float) -> Station:
    slot_s, submode = float(search.spectra.slot_s[sync.period]), search.submode
    lag_s = float(search.begin_s(sync.frame)) - submode.sent_s - delay_s
    return Station(sync.hz, slot_s, round(slot_s / submode.period_s) % 2 == 1, lag_s, sync.sigmas)


def _offsets_hz(search: SyncSearch, seconds: Array, movements: Movements) -> Array:
    """For each pair of dials, where a tone with no Doppler shift is heard in symbols with these middles."""
    spectra, half_s = search.spectra, search.submode.symbol_s / 2
    return spectra.tone_hz[:, None] + movements.mean_hz(
        spectra.slot_s[:, None], seconds - half_s, seconds + half_s
    )


def _heard_hz(search: SyncSearch, sync: Sync, movements: Movements, pair: int) -> tuple[float, Array]:
    """Where a tone with no Doppler shift would be, on average over this pattern; and the pattern's middle."""
    spectra, symbol_s = search.spectra, search.submode.symbol_s
    slot_s = spectra.slot_s[sync.period]
    edges_s = slot_s + search.begin_s(sync.frame) + symbol_s * np.array([SYNC, SYNC + 1])
    moved_hz = np.diff(movements.cycles(pair, np.array(slot_s), edges_s), axis=0).mean() / symbol_s
    return float(spectra.tone_hz[sync.period] + moved_hz), np.array([edges_s.mean()])


def _miss_hz(search: SyncSearch, sync: Sync, wanted: Q65Search) -> float:
    """From where the station sought is expected; infinite outside the window."""
    unshifted_hz, middle_s = _heard_hz(search, sync, wanted.movements, 0)
    doppler_hz = sync.hz - unshifted_hz
    inside = wanted.window_hz[0] <= doppler_hz <= wanted.window_hz[1]
    return abs(doppler_hz - float(wanted.expected_hz(middle_s)[0])) if inside else np.inf


def _miss_of(readings: Readings, wanted: Q65Search) -> float:
    return float(np.abs(readings.doppler_hz[0] - wanted.expected_hz(readings.seconds)).max())


def _faint(search: SyncSearch, wanted: Q65Search) -> Iterator[Sync]:
    """Stations that no one period shows, by the stated dials. Each is given as seen in its best period."""
    count, best = len(search.spectra), []
    if count < 2:
        return
    offsets_hz = _offsets_hz(search, search.rows(np.full(count, search.starts // 2))[1], wanted.movements)[0]
    for frame in range(0, search.starts, 2):
        rows, seconds = search.rows(np.full(count, frame))
        best.append(search.waterfall.search(rows, seconds, offsets_hz, wanted.window_hz, wanted.carrier_hz))
    sigmas = np.array([paths.sigmas for paths in best])
    needed = float(np.sqrt(best[0].threshold ** 2 + 2 * np.log(len(best))))
    for k in peaks(sigmas.max(axis=0), needed, 30, 4 * MOST_MEASURED):
        trial = int(sigmas[:, k].argmax())
        rows, seconds = search.rows(np.full(count, 2 * trial), np.arange(SYMBOLS))
        path_hz = best[trial].path_hz(k, seconds) + _offsets_hz(search, seconds, wanted.movements)[0]
        if search.is_q65(rows, path_hz, needed):
            period = int(search.waterfall.along(rows, path_hz)[:, SYNC].sum(axis=1).argmax())
            yield Sync(period, 2 * trial, float(path_hz[period, SYNC].mean()), 0.0, float(sigmas[trial, k]))


def _through(search: SyncSearch, seed: Sync, wanted: Q65Search) -> tuple[Steering, Index]:
    """The strongest path through one period's pattern, under any of the pairs searched."""
    waterfall, frames = search.waterfall, np.full(len(search.spectra), seed.frame)
    rows, seconds = search.rows(frames)
    offsets_hz = _offsets_hz(search, seconds, wanted.movements)
    # Any pair that would put the station where it is expected gets its chance too, however rare its radios.
    expected_hz = offsets_hz[:, seed.period].mean(axis=1) + wanted.expected_hz(seconds[seed.period]).mean()
    near = np.abs(seed.hz - expected_hz) < EXPECTED_SHARE * wanted.carrier_hz
    pairs = np.union1d(wanted.searched_pairs, np.flatnonzero(near))
    offsets_hz = offsets_hz[pairs]
    best: tuple[float, int, Paths] | None = None
    for k in distinct(offsets_hz, seconds, waterfall.cell_hz):
        own_hz = offsets_hz[k, seed.period]
        stairs_hz = float(np.ptp(own_hz - np.polyval(np.polyfit(SYNC, own_hz, 1), SYNC)))
        doppler_hz, slack_hz = seed.hz - float(own_hz.mean()), 3 * waterfall.cell_hz + stairs_hz
        window_hz, at_s = (doppler_hz - slack_hz, doppler_hz + slack_hz), float(seconds[seed.period].mean())
        paths = waterfall.search(rows, seconds, offsets_hz[k], window_hz, wanted.carrier_hz, at_s)
        if best is None or paths.sigmas.max() > best[0]:
            best = (float(paths.sigmas.max()), int(pairs[k]), paths)
        if k == 0:  # the stated dials need no rival if their path holds in nearly every period
            held = waterfall.along(rows, paths.path_hz(int(paths.sigmas.argmax()), seconds) + offsets_hz[0])
            if np.quantile(held.mean(axis=1), 0.2 * near[0]) > HELD_SHARE * seed.sigmas / math.sqrt(
                len(SYNC)
            ):
                break
    assert best is not None
    path_hz = best[2].path_hz(int(best[2].sigmas.argmax()), seconds)
    return steering_through(wanted.movements, best[1], seconds, path_hz), frames


def _lies_on(search: SyncSearch, sync: Sync, steering: Steering, frames: Index, tolerance_hz: float) -> bool:
    unshifted_hz, middle_s = _heard_hz(search, sync, steering.movements, steering.pair)
    on_time = abs(sync.frame - frames[sync.period]) <= max(SAME_START_S / search.step_s, STEPS / 2)
    return bool(on_time and abs(sync.hz - unshifted_hz - steering.doppler_hz(middle_s)[0]) < tolerance_hz)


def _same(one: Readings, other: Readings) -> bool:
    shared = (
        np.abs(one.seconds[:, None] - other.seconds)
        < np.maximum(one.interval_s[:, None], other.interval_s) / 2
    )
    near = np.abs(one.heard_hz[:, None] - other.heard_hz) < max(one.spread_hz, other.spread_hz)
    return bool((shared & near).any(axis=1).mean() > 0.5)


def _measured(
    search: SyncSearch, steering: Steering, frames: Index, own: list[Sync], wanted: Q65Search
) -> Readings | None:
    spectra, submode, letters = search.spectra, search.submode, []
    frames = np.full(len(frames), round(np.median([sync.frame for sync in own])))
    frames[[sync.period for sync in own]] = [sync.frame for sync in own]
    begin_s = (spectra.slot_s + search.begin_s(frames))[:, None] + SYNC * submode.symbol_s
    found = follow(spectra, steering, begin_s, submode.symbol_s, wanted.carrier_hz)
    if found:
        begin_s = begin_s + _later_s(spectra, found[0], wanted.carrier_hz)[:, None]
        found = follow(spectra, found[0].steering, begin_s, submode.symbol_s, wanted.carrier_hz)

    def data(followed: Followed) -> list[Offsets]:
        offsets, letter = data_offsets(spectra, followed, submode)
        letters.append(letter)
        return offsets

    readings = found and measure(spectra, *found, wanted.carrier_hz, data)
    lag_s = float(np.median(begin_s[:, 0] - spectra.slot_s)) - submode.sent_s - wanted.delay_s
    return replace(readings, lag_s=lag_s) if readings else None


def _later_s(spectra: Spectra, followed: Followed, carrier_hz: float) -> Array:
    """How much later each period's symbols begin: its own evidence, weighed against the others' consensus."""
    looks, reach = followed.looks, reach_hz(carrier_hz, followed.looks.length_s)
    trials_s = np.linspace(-0.5, 0.5, _TIMING_TRIALS) * min(
        looks.length_s, max(looks.length_s / 2, 4 * JITTER_S)
    )
    begin_s = (looks.begin_s[:, None] + trials_s[:, None]).reshape(len(spectra), -1)
    tried = Looks.of(spectra, followed.steering, begin_s, looks.length_s, (-reach, reach))
    score = followed.temper * ((tried.power - followed.shape.noise) @ followed.shape.weights)
    score = score.reshape(len(spectra), _TIMING_TRIALS, -1).sum(axis=2)
    starts_s = (looks.begin_s[:, 0] - spectra.slot_s)[:, None] + trials_s
    own_s = starts_s[np.arange(len(score)), score.argmax(axis=1)]
    usual_s = np.median(own_s[followed.intervals.present])
    return np.asarray(trials_s[(score - ((starts_s - usual_s) / JITTER_S) ** 2 / 2).argmax(axis=1)])
