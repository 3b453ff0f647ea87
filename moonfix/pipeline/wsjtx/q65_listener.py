"""Listening to one run of Q65."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from moonfix.hardware.files.save_file import SavedFile
from moonfix.model.movements import Movements, Timing
from moonfix.model.q65 import SYNC, Submode
from moonfix.receiver import ReceiverOptions
from moonfix.receiver.demodulators.along_path import Piece, pieces
from moonfix.receiver.demodulators.q65 import hear_q65
from moonfix.receiver.demodulators.q65_paths import Q65Search
from moonfix.receiver.front_end.periods import Period

from .circumstances import LinkGeometry
from .listener import periods_of
from .q65_judge import OVER_STATED, Q65Judge
from .q65_pairs import Q65Pairs
from .weighing import Heard, Outcome, Settled, nearest

SEGMENT_S, FEWEST_PERIODS = 1800.0, 12  # a cubic follows the shift for an hour
AUDIO_HZ = (100.0, 5000.0)


class Q65Listener:
    """`hear` each segment, then `conclude` from what it returned."""

    def __init__(
        self, known: LinkGeometry, submode: Submode, center_hz: float, in_folder: bool = True
    ) -> None:
        """`center_hz` is the radio frequency of the receiver's own zero."""
        self.known, self.submode, self._center_hz = known, submode, center_hz
        self.segment_s = max(SEGMENT_S, FEWEST_PERIODS * submode.period_s)
        self.unreadable: set[str] = set()
        self._pairs = Q65Pairs.of(known, in_folder)
        self.judge = Q65Judge(known, submode, self._pairs)

    def hear(self, files: Sequence[SavedFile]) -> list[Heard]:
        heard = []
        for odd in (False, True):
            half = [file for file in files if file.slot_s // self.submode.period_s % 2 == odd]
            heard += self.hear_periods(self.periods(half), AUDIO_HZ)
        return heard

    def periods(self, files: Sequence[SavedFile]) -> list[Period]:
        epoch_s, tone_hz = self.known.epoch.timestamp(), self.known.carrier_hz - self._center_hz
        return periods_of(
            files, epoch_s, lambda f: (f.slot_s - epoch_s, f.slot_s - epoch_s, tone_hz), self.unreadable
        )

    def movements(self, first_s: float, last_s: float) -> tuple[Movements, float]:
        """Between the starts of those two periods; and the echo's delay."""
        known, middle_s = self.known, (first_s + last_s) / 2
        stretch = float(known.expected_hz(np.array([middle_s]))[0]) / known.carrier_hz
        span_s, delay_s = (first_s, last_s + 1.4 * self.submode.period_s), known.delay_s(middle_s)
        timing = Timing(span_s, self.submode.period_s / 2, delay_s, stretch)
        doubted = np.where(self._pairs.stated, 1.0, np.exp(-OVER_STATED)) * list(self._pairs.chances.values())
        chances = dict(zip(self._pairs.chances, doubted.tolist(), strict=True))
        return Movements(chances, known.one_way_hz, timing), delay_s

    def hear_periods(self, periods: Sequence[Period], band_hz: tuple[float, float]) -> list[Heard]:
        """All even, or all odd."""
        if not periods:
            return []
        known = self.known
        movements, delay_s = self.movements(periods[0].slot_s, periods[-1].slot_s)
        window_hz = ReceiverOptions(known.carrier_hz, search_hz=known.search_hz).shifts_hz
        wanted = Q65Search(
            known.carrier_hz,
            self.submode,
            delay_s,
            movements,
            self._pairs.searched,
            band_hz,
            window_hz,
            known.expected_hz,
        )
        found, stations = hear_q65(periods, wanted)
        if stations and len(stations) >= len(self.judge.stations.get(stations[0].odd, ())):
            self.judge.stations[stations[0].odd] = [
                replace(each, hz=each.hz + self._center_hz) for each in stations
            ]
        return [
            Heard.of(readings, self._pairs.chances, known, known.expected_hz if known.hint else None)
            for readings in found
        ]

    def pieces(self, files: Sequence[SavedFile], settled: Sequence[Settled]) -> Iterator[Piece]:
        """The sync symbols: as the station showed them, or else by the stated dials and the Moon's delay."""
        periods, submode = self.periods(files), self.submode
        if not periods:
            return
        movements, delay_s = self.movements(periods[0].slot_s, periods[-1].slot_s)
        shown = nearest(settled, periods[len(periods) // 2].slot_s)
        pair = movements.pairs.index(shown.pair) if shown and shown.pair in movements.pairs else 0
        begin_s = submode.sent_s + delay_s + (shown.lag_s if shown else 0.0) + SYNC * submode.symbol_s
        for period in periods:
            if shown is None or round((period.slot_s - shown.slot_s) / submode.period_s) % 2 == 0:
                yield from pieces(period, movements, pair, begin_s, submode.symbol_s)

    def conclude(self, segments: Sequence[list[Heard]], outcome: Outcome, tuning: int) -> None:
        self.judge.conclude(segments, outcome, tuning)
