"""Q65, JT65 and JT4: find the stations in a segment's periods, and measure each under every pair of dials."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from moonfix.errors import InputError
from moonfix.model import Array
from moonfix.model.fsk import Submode
from moonfix.model.fsk_dials import OVER_STATED, FskPairs
from moonfix.model.link import LinkGeometry
from moonfix.model.movements import Movements, Timing

from ..acquisition.fsk_sync import FskStation, listed, stations_in
from ..estimation.periodic_arc import PeriodicArc
from ..front_end.periods import Period, Piece, pieces
from ..options import ReceiverOptions
from .contract import FskSegment, PeriodAt, Segment, SegmentDials
from .fsk_paths import FskSearch
from .fsk_stations import measure_stations

SEGMENT_S, FEWEST_PERIODS = 1800.0, 12  # a cubic follows the shift for an hour
AUDIO_HZ = (100.0, 5000.0)
SURVEYED_PERIODS = 8


class FskDemodulator:
    """The SegmentDemodulator for them all. `center_hz` is the radio frequency of the periods' zero."""

    def __init__(self, link: LinkGeometry, submode: Submode, center_hz: float, in_folder: bool) -> None:
        self.link, self.submode, self._center_hz = link, submode, center_hz
        self.segment_s = max(SEGMENT_S, FEWEST_PERIODS * submode.period_s)
        self.pairs = FskPairs.of(link, in_folder)

    def demodulate(
        self,
        slots_s: Sequence[float],
        period_at: PeriodAt,
        earlier: Sequence[Segment],
        band_hz: tuple[float, float] = AUDIO_HZ,
    ) -> FskSegment:
        link, segment = self.link, FskSegment(self.link, self.submode, self.pairs, [], {}, {})
        window_hz = ReceiverOptions(link.carrier_hz, search_hz=link.search_hz).shifts_hz
        hinted_hz = link.expected_hz if link.hint else None
        for odd in (False, True):  # a station sends in one or the other
            half_s = [each for each in slots_s if self.submode.is_odd(each) == odd]
            if not (periods := [*filter(None, map(period_at, half_s))]):
                continue
            movements, delay_s = self._movements(periods[0].slot_s, periods[-1].slot_s)
            wanted = FskSearch(
                link, self.submode, delay_s, movements, self.pairs.searched, band_hz, window_hz
            )
            found, stations = measure_stations(periods, wanted)
            segment.arcs.extend(PeriodicArc.of(each, self.pairs.chances, link, hinted_hz) for each in found)
            segment.stations[odd] = [replace(each, hz=each.hz + self._center_hz) for each in stations]
            segment.periods[odd] = len(periods)
        return segment

    def pieces(self, periods: Sequence[Period], dials: SegmentDials | None) -> Iterator[Piece]:
        submode, (movements, delay_s) = self.submode, self._movements(periods[0].slot_s, periods[-1].slot_s)
        pair = movements.pairs.index(dials.pair) if dials and dials.pair in movements.pairs else 0
        sync_s = np.flatnonzero(submode.waveform.patterns[0]) * submode.symbol_s
        begin_s = submode.sent_s + delay_s + (dials.lag_s if dials else 0.0) + sync_s
        for period in periods:
            if dials is None or submode.is_odd(period.slot_s) == submode.is_odd(dials.slot_s):
                yield from pieces(period, movements, pair, begin_s, submode.symbol_s)

    def expected_hz(self, slots_s: Array) -> Array:
        """How far from its nominal frequency the sender should be in each period, by the stated dials."""
        period_s, movements = self.submode.period_s, self._movements(slots_s[0], slots_s[-1])[0]
        moved_hz = movements.mean_hz(slots_s, slots_s, slots_s + period_s)[0]
        return np.asarray(moved_hz + self.link.expected_hz(slots_s + period_s / 2))

    def sole_station_hz(self, slots_s: Sequence[float], period_at: PeriodAt) -> float:
        """Roughly what the one station sends on. Here the link's search band is in audio frequencies."""
        everyone = survey(slots_s, period_at, self.submode, self._center_hz)
        low_hz, high_hz = self.link.search_hz or AUDIO_HZ
        stations = [each for each in everyone if low_hz <= each.hz <= high_hz]
        if len(stations) != 1:
            names = listed([replace(each, hz=self._center_hz + each.hz) for each in everyone])
            mode = self.submode.name
            cause = (
                f"{mode} is heard at {names}" if everyone else f"No {mode} station stands out of the noise"
            )
            raise InputError(f"{cause}; give --frequency, the sender's dial plus its sync tone.")
        return float(
            round(self._center_hz + stations[0].hz - self.expected_hz(np.array([stations[0].slot_s]))[0])
        )

    def _movements(self, first_s: float, last_s: float) -> tuple[Movements, float]:
        """How each pair of dials moves the tone between those two slots, and the echo's delay."""
        link, middle_s = self.link, (first_s + last_s) / 2
        stretch = float(link.expected_hz(np.array([middle_s]))[0]) / link.carrier_hz
        span_s, delay_s = (first_s, last_s + 1.4 * self.submode.period_s), link.delay_s(middle_s)
        tx_scale = (link.signal.tx_dial_hz or link.dial_hz) / link.dial_hz
        timing = Timing(span_s, self.submode.period_s / 2, delay_s, stretch, tx_scale=tx_scale)
        weights = np.where(self.pairs.stated, 1.0, np.exp(-OVER_STATED)) * list(self.pairs.chances.values())
        chances = dict(zip(self.pairs.chances, weights.tolist(), strict=True))
        return Movements(chances, link.one_way_hz, timing), delay_s


def survey(
    slots_s: Sequence[float], period_at: PeriodAt, submode: Submode, dial_hz: float
) -> list[FskStation]:
    """The stations in the busiest even and odd period of a few, at their audio frequencies."""
    found: list[tuple[bool, list[FskStation]]] = []
    for slot_s in dict.fromkeys(
        each for pair in spread_pairs(slots_s, SURVEYED_PERIODS // 2) for each in pair
    ):
        if period := period_at(slot_s):
            found.append((submode.is_odd(slot_s), stations_in(period, submode, dial_hz, AUDIO_HZ)))
    return busiest(found)


def spread_pairs(slots_s: Sequence[float], count: int) -> list[Sequence[float]]:
    """So many pairs of neighbouring slots, spread evenly over them all."""
    firsts = np.linspace(0, max(len(slots_s) - 2, 0), count).astype(int).tolist()
    return [slots_s[first : first + 2] for first in dict.fromkeys(firsts)]


def busiest(found: Sequence[tuple[bool, list[FskStation]]]) -> list[FskStation]:
    """From lists of stations in odd or even periods, join the longest of each kind, in order of frequency."""
    longest = dict(sorted(found, key=lambda each: len(each[1])))
    return sorted((station for each in longest.values() for station in each), key=lambda each: each.hz)
