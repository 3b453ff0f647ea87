"""Finding a sync pattern blind, in time and frequency: in one period, or in several together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len, prev_fast_len

from moonfix.model import MAX_DRIFT_PER_S, MAX_SPREAD, Array
from moonfix.model.fsk import Submode
from moonfix.model.line_shape import TYPICAL_WIDTH

from ..dsp.noise import passband_floor
from ..dsp.spectrogram import periodogram
from ..front_end.periods import Period, Spectra
from ..types import Power
from .waterfall import Index, Waterfall, strongest, threshold

STEPS = 4  # hops in a symbol: a start between two of them loses 1.2 dB at worst
EARLIEST_S, LATEST_S = -1.5, 5.0  # after the moment of sending: direct or off the Moon, with a poor clock
QUIET_SHARE = 0.4  # of the time, every frequency is free of a station's tones
LINE_RATIO = 2.5  # what stays this far above the floor throughout is a steady line
CONTRAST_SIGMAS = 5.5  # of the sync symbols over the others; keying and other periods' patterns reach 4
BRIGHTEST = 6  # of Q65's 22 sync symbols: as many as another station's data tones can light by chance
REST_SHARE = 0.1  # of the mean strength, which the other sync symbols must keep; fading leaves Q65's 0.5
RANK_SLACK = 1.0  # sigmas that the rank test may lose, as there are few ranks
BUSY_MARGIN = 1.5  # extra sigmas among another station's tones, as real messages favour some tones
BUSY_SIGMAS = 0.08  # a higher mean below the sync tone, where it has no data, shows another station
MOST_STATIONS = 12  # stations in one period
_HOPS_AT_ONCE = 16  # few enough to stay in the CPU's cache
_APART_CELLS, _SIDE_CELLS = 6, 24
_MOST_BINS = 5 << 16  # of one period's spectrum at a time


@dataclass(frozen=True, slots=True)
class Sync:
    """A detection of the sync pattern in one period."""

    period: int
    hop: int
    hz: float  # in the receiver's own frequencies, midway through the sync symbols
    drift_hz_s: float
    sigmas: float
    pattern: int = 0  # as in Waveform.patterns
    spacing_hz: float = 0.0  # of its tones, where that was needed to find the lowest


class SyncSearch:
    """Searches one segment's periods for the sync pattern, in a waterfall with `hops` rows per period."""

    def __init__(self, spectra: Spectra, submode: Submode, carrier_hz: float) -> None:
        self.submode, self._carrier_hz = submode, carrier_hz
        self._found: list[Sync] = []
        self.orders, self.sync_count = submode.waveform.orders, submode.waveform.sync_count
        self.step_s = submode.symbol_s / STEPS
        self.starts = math.ceil((LATEST_S - EARLIEST_S) / self.step_s) + 1
        self.hops = self.starts + STEPS * (submode.waveform.symbols - 1)
        self.spectra = spectra = self._whitened(spectra)
        width_hz, cells = TYPICAL_WIDTH * carrier_hz, np.empty(0, np.float32)
        for k in range(len(spectra)):
            power, low_hz, bin_hz = self._spectrogram(spectra[k : k + 1], 1, 2)
            # Static crashes and a gain control move a whole hop's noise together.
            level = np.mean(np.minimum(power[:, ::4], 3.0), axis=1, keepdims=True)
            power /= np.maximum(level / np.float32(1 - math.exp(-3.0)), np.float32(1.0))
            one = Waterfall.of(power, low_hz, bin_hz, width_hz, 2.0)
            one.cells[self._duty(spectra, k) < 0.5] = 0
            cells = cells if k else np.empty((len(spectra) * self.hops, one.cells.shape[1]), np.float32)
            cells[k * self.hops : (k + 1) * self.hops] = one.cells
        self.waterfall = Waterfall(cells, one.low_hz, one.cell_hz, one.shape)

    def begin_s(self, hop: Index | int) -> Array:
        """Return the time of this hop, in seconds from the start of its period."""
        return np.asarray(self.submode.sent_s + EARLIEST_S + hop * self.step_s)

    def sync_symbols(self, patterns: Index | int) -> Index:
        return np.asarray(self.orders[patterns, : self.sync_count])

    def rows(self, hops: Index, symbols: Index) -> tuple[Index, Array]:
        """Given each period's starting hop, return the rows of these symbols and their middle times."""
        at = hops[:, None] + STEPS * symbols
        seconds = self.spectra.slot_s[:, None] + self.begin_s(at) + self.submode.symbol_s / 2
        return at + self.hops * np.arange(len(at))[:, None], seconds

    def in_period(self, period: int) -> Iterator[Sync]:
        """Yield the sync detection of every station in one period, the strongest first."""
        candidates = [each for k in self.submode.waveform.searched for each in self._candidates(period, k)]
        for sync, needed in sorted(candidates, key=lambda each: -each[0].sigmas):
            if self.shows_pattern(*self._path(sync), needed):
                sync = self._at_lowest_tone(sync)
                if not any(self._is_same(sync, each) for each in self._found):
                    self._found.append(sync)
                    yield sync

    def _candidates(self, period: int, pattern: int) -> Iterator[tuple[Sync, float]]:
        """The peaks of the sum over one pattern's sync symbols, each with the threshold that it passed."""
        waterfall, symbols = self.waterfall, self.sync_symbols(pattern)
        later_s = (symbols - symbols.mean()) * self.submode.symbol_s
        most = math.ceil(MAX_DRIFT_PER_S * self._carrier_hz * later_s[-1] / waterfall.cell_hz - 0.5)
        drifts = np.arange(-most, most + 1) * waterfall.cell_hz / later_s[-1]
        hop, drift = (each.ravel() for each in np.meshgrid(np.arange(self.starts), drifts))
        rows = period * self.hops + hop[:, None] + STEPS * symbols
        width = waterfall.cells.shape[1]
        best, which = strongest(waterfall.cells, rows, drift[:, None] * later_s / waterfall.cell_hz, width)
        sigmas, needed = waterfall.sigmas(best, len(symbols)), threshold(width * len(rows))
        for k in peaks(sigmas, needed, _APART_CELLS + 2 * most, 4 * MOST_STATIONS):
            below, here, above = best.take([k - 1, k, k + 1], mode="clip").tolist()
            between = (above - below) / 2 / max(2 * here - below - above, 1e-9)
            hz, trial = waterfall.low_hz + (k + between) * waterfall.cell_hz, which[k]
            yield Sync(period, int(hop[trial]), hz, float(drift[trial]), float(sigmas[k]), pattern), needed

    def _path(self, sync: Sync) -> tuple[Index, Array]:
        """The rows and frequencies of a detection's symbols, as one period's, with the sync symbols first."""
        order = self.orders[sync.pattern][None]
        later_s = (order - self.sync_symbols(sync.pattern).mean()) * self.submode.symbol_s
        return sync.period * self.hops + sync.hop + STEPS * order, sync.hz + sync.drift_hz_s * later_s

    def _at_lowest_tone(self, sync: Sync) -> Sync:
        """Each of JT4's four tones shows a sync pattern. Only from the lowest do all four lie in place."""
        waveform, count = self.submode.waveform, self.sync_count
        if len(waveform.sync_tones) == 1:
            return sync

        def power(trial: Sync, spacing_hz: float) -> float:
            rows, path_hz = self._path(trial)
            parts = ((slice(count), waveform.sync_tones), (slice(count, None), waveform.data_tones))
            lit = (
                self.waterfall.along(rows[:, at], path_hz[:, at] + k * spacing_hz)
                for at, tones in parts
                for k in tones
            )
            return float(sum(each.sum() for each in lit))

        trials = [
            (
                replace(
                    sync, hz=sync.hz - tone * spacing_hz, pattern=sync.pattern ^ (tone in waveform.data_tones)
                ),
                spacing_hz,
            )
            for spacing_hz in (each / waveform.symbol_s for each in self.submode.spacings)
            for tone in (*waveform.sync_tones, *waveform.data_tones)
        ]
        lowest, spacing_hz = max(trials, key=lambda each: power(*each))
        return replace(lowest, spacing_hz=spacing_hz)

    def _is_same(self, one: Sync, other: Sync) -> bool:
        return one.period == other.period and abs(one.hz - other.hz) < _APART_CELLS * self.waterfall.cell_hz

    def station(self, sync: Sync) -> FskStation:
        slot_s = float(self.spectra.slot_s[sync.period])
        return FskStation(sync.hz, slot_s, self.submode.is_odd(slot_s))

    def contrast_sigmas(self, rows: Index, path_hz: Array) -> Array:
        """For each period, how far the sync symbols stand above the data symbols along a path."""
        cells = self.waterfall.along(rows, path_hz)
        on, off = np.hsplit(cells, [self.sync_count])
        scatter = np.maximum(off.std(axis=1), 1.0) * math.sqrt(1 / on.shape[1] + 1 / off.shape[1])
        return np.asarray((on.mean(axis=1) - off.mean(axis=1)) / scatter)

    def shows_pattern(self, rows: Index, path_hz: Array, needed: float) -> bool:
        """True if the tone is on in most sync symbols and off in the rest.

        The arrays have a row for each period, with its sync symbols first.
        Among a strong station's data tones, chance makes patterns that noise never would. So the sync
        symbols must also pass when each is scored only by its rank among the cells on either side.
        """
        waterfall, sync, data = self.waterfall, slice(self.sync_count), slice(self.sync_count, None)
        cells = waterfall.along(rows, path_hz)
        on, off = (cells[:, symbols].mean(axis=0) for symbols in (sync, data))
        above = on - off.mean()
        scatter = max(float(off.std()), len(rows) ** -0.5) * math.sqrt(1 / len(on) + 1 / len(off))
        # A keyed carrier lights one stretch of the symbols, and another station's data a scattered few.
        stretch = len(above) // 4
        outside = (above.sum() - np.convolve(above, np.ones(stretch), "valid").max()) / (len(above) - stretch)
        rest = min(outside, np.sort(above)[:-BRIGHTEST].mean())
        if above.mean() < CONTRAST_SIGMAS * scatter or rest < REST_SHARE * above.mean():
            return False
        chances, busy = np.zeros(cells[:, sync].shape), self._among_data(rows, path_hz)
        for side_hz in np.outer([-1, 1], np.arange(1, _SIDE_CELLS + 1)) * waterfall.cell_hz:
            beside = waterfall.along(rows[:, data, None], path_hz[:, data, None] + side_hz)
            busy |= bool(side_hz[0] < 0 and beside.mean() > BUSY_SIGMAS)
            for chance, own, others in zip(chances, cells[:, sync], beside, strict=True):
                brighter = others.size - np.searchsorted(np.sort(others, axis=None), own)
                np.maximum(chance, (brighter + 0.5) / (others.size + 1), out=chance)
        # Minus the logarithm of a p-value is exponentially distributed, like noise power in one bin.
        ranked = replace(waterfall, shape=1.0).sigmas(np.sum(-np.log(chances) - 1), chances.size)
        return bool(ranked > needed + (BUSY_MARGIN if busy else -RANK_SLACK))

    def _among_data(self, rows: Index, path_hz: Array) -> bool:
        """True if the path lies among the data tones of a station that was already found."""
        periods, middle_hz = (rows[:, 0] // self.hops).tolist(), path_hz.mean(axis=1).tolist()
        own_hz, width_hz = dict(zip(periods, middle_hz, strict=True)), self.submode.width_hz
        return any(0 < own_hz.get(sync.period, -math.inf) - sync.hz < 1.1 * width_hz for sync in self._found)

    def _duty(self, spectra: Spectra, period: int) -> Array:
        """The share of each hop that lies within the samples."""
        begin_s = spectra.slot_s[period] + self.begin_s(np.arange(self.hops)) - spectra.start_s[period]
        end_s = np.minimum(begin_s + self.submode.symbol_s, spectra.length_s[period])
        return np.asarray(np.maximum(end_s - np.maximum(begin_s, 0), 0) / self.submode.symbol_s)

    def _spectrogram(self, one: Spectra, stride: int, padding: int) -> tuple[Power, float, float]:
        """Return one period's spectrogram, lowest frequency and bin width; Hann-windowed unless padded."""
        low_hz, high_hz = one.frequencies_hz[[0, -1]]
        samples, center_hz, rate_hz = one.baseband(np.array([(low_hz + high_hz) / 2]), high_hz - low_hz)
        size = samples.shape[1] // one.quantum
        first = round((one.slot_s[0] + float(self.begin_s(0)) - one.start_s[0]) * rate_hz)
        samples_in = samples[0, max(first, 0) : round(one.length_s[0] * rate_hz)]
        line = np.zeros((self.hops + STEPS) * size // STEPS, np.complex64)
        into = line[max(-first, 0) :][: len(samples_in)]
        into[:] = samples_in[: len(into)]
        hops = sliding_window_view(line, size)[:: stride * size // STEPS][: -(-self.hops // stride)]
        window = np.ones(size) if padding > 1 else np.hanning(size)
        window = (window / math.sqrt(window @ window)).astype(np.float32)
        bin_hz = rate_hz / (padding * size)
        bins = np.arange(math.ceil((low_hz - center_hz[0]) / bin_hz), (high_hz - center_hz[0]) // bin_hz)
        power = np.empty((len(hops), len(bins)), np.float32)
        for first in range(0, len(hops), _HOPS_AT_ONCE):
            some = slice(first, first + _HOPS_AT_ONCE)
            power[some] = periodogram(hops[some] * window, padding * size, bins.astype(int))
        return power, float(center_hz[0] + bins[0] * bin_hz), bin_hz

    def _whitened(self, spectra: Spectra) -> Spectra:
        """Divide each frequency by its noise level: a low quantile over time, which tones cannot raise."""
        width_hz, rows = max(100.0, 1.5 * MAX_SPREAD * self._carrier_hz), []
        for k in range(len(spectra)):
            power, low_hz, bin_hz = self._spectrogram(spectra[k : k + 1], STEPS // 2, 1)
            whole = self._duty(spectra, k)[:: STEPS // 2] > 0.99
            power = power[whole] if whole.any() else power
            rank = int(QUIET_SHARE * len(power))
            rows.append(np.partition(power, rank, axis=0)[rank] / -math.log(1 - QUIET_SHARE))
        levels, mean, floor = passband_floor(np.array(rows), width_hz / bin_hz)
        floor = np.where(mean > LINE_RATIO * floor, mean, floor)
        # Unit noise reads 1 in both the spectrogram and the spectra, so the floor needs no rescaling.
        return spectra.whitened(low_hz + bin_hz * np.arange(len(floor)), floor, levels)


def peaks(sigmas: Array, needed: float, apart: int, most: int) -> Iterator[int]:
    """Yield the indices of up to `most` peaks that reach `needed`, with nothing higher within `apart`."""
    left = sigmas.copy()
    for _ in range(most):
        k = int(left.argmax())
        if left[k] < needed:
            return
        if sigmas[k] >= sigmas[max(k - apart, 0) : k + apart + 1].max():
            yield k
        left[max(k - apart, 0) : k + apart + 1] = -np.inf


@dataclass(frozen=True, slots=True)
class FskStation:
    """A station that was found, for the user to choose from."""

    hz: float  # of its sync tone
    slot_s: float
    odd: bool


def stations_in(
    period: Period, submode: Submode, carrier_hz: float, band_hz: tuple[float, float]
) -> list[FskStation]:
    """Every station whose sync pattern shows in this one period."""
    # The search tolerates a symbol length 0.1 % out, and an FFT with small factors is far quicker.
    size = round(submode.transform_s * period.rate_hz)
    size = min(next_fast_len(size), prev_fast_len(size), key=lambda each: abs(each - size))
    spectra, found = (
        Spectra.of([period], size / period.rate_hz, band_hz, submode.waveform.transform_symbols),
        [],
    )
    parts = math.ceil(spectra.values.shape[1] / _MOST_BINS)
    # The parts overlap, so that each sync tone is seen together with its data tones.
    overlap_hz = min(submode.width_hz, _MOST_BINS * spectra.bin_hz / 4) * (parts > 1)
    for low_hz, high_hz in pairwise(np.linspace(*band_hz, parts + 1).tolist()):
        search = SyncSearch(spectra.within(low_hz - overlap_hz, high_hz + overlap_hz), submode, carrier_hz)
        found += [search.station(sync) for sync in search.in_period(0) if low_hz <= sync.hz < high_hz]
    return found


def listed(stations: Sequence[FskStation]) -> str:
    """Format the stations for a message. Their `hz` must be radio frequencies."""
    both = len({station.odd for station in stations}) > 1
    ordered = sorted(stations, key=lambda station: station.hz)
    names = [f"{each.hz / 1e6:.7f} MHz" + (" (odd)" if each.odd else " (even)") * both for each in ordered]
    return ", ".join(names)
