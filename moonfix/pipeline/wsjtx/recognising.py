"""Whether a radio's signal is Q65, when nobody has said so. A plain carrier must cost next to nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from moonfix.hardware.q65 import PERIODS_S, Submode
from moonfix.receiver.periods.tape import MOST_BYTES, Tape
from moonfix.receiver.signals.q65 import Station, stations_in
from moonfix.solver import MAX_DRIFT_PER_S, Array, Instant, Measurement

FIRST_LOOKS_S = (190.0, 910.0)  # by then an even and an odd period have come whole: of 60 s, and of 300 s
LATER_LOOKS_S = {True: 240.0, False: 1200.0}  # apart, while nothing is tracked: live, and in a recording
MOST_SAMPLES = 1e7  # in a period that is searched without a hint
COVERED_SHARE = 0.85  # of the time: a signal measured so constantly, in intervals this short, is a carrier
SHORT_INTERVAL_S = 10.0
STEADY_DB = 10.0  # between its strong and its weak tenth


class Recogniser:
    """It looks at the latest two periods of each length, a few times."""

    def __init__(
        self, carrier_hz: float, epoch: Instant, hint: Submode | None, live: bool, insisted: bool
    ) -> None:
        self._insisted = insisted
        self._carrier_hz, self._epoch, self._hint, self._live = carrier_hz, epoch, hint, live
        self._looks, self._due_s, self._seen = 0, 0.0, set[tuple[int, float]]()
        self.gave_up = False

    def is_due(self, tape: Tape, ended: bool) -> bool:
        begin_s, end_s = tape.span_s
        return ended or end_s >= max(self._due_s, begin_s + FIRST_LOOKS_S[0] * (not self._looks))

    def look(self, tape: Tape, tracked: Sequence[Measurement], ended: bool) -> tuple[Submode, Station] | None:
        """`tracked` is what the carrier's tracker holds: if it is Q65 at all, it is one of the tones."""
        begin_s, end_s = tape.span_s
        # A faint carrier is tracked sooner or later, and a recording can wait for that.
        waits = not (tracked or self._hint or self._live or self._insisted)
        if waits and not ended and tape.bytes < MOST_BYTES / 2:
            self._due_s = end_s + FIRST_LOOKS_S[0]
            return None
        self._looks += 1
        later_s = end_s + LATER_LOOKS_S[self._live]
        self._due_s = min(begin_s + FIRST_LOOKS_S[1], later_s) if self._looks == 1 else later_s
        rows = np.array(
            [
                (row.time - self._epoch, row.interval_s or 0, row.doppler_hz, row.cn0_db_hz or 0)
                for row in tracked
            ]
        )
        if len(rows) and not self._hint and _is_carrier(rows):
            self.gave_up = True
            return None
        self.gave_up = len(rows) > 0 and not self._hint and end_s - begin_s >= FIRST_LOOKS_S[1]
        others = [Submode(each) for each in PERIODS_S if not self._hint or each != self._hint.period_s]
        for submode in [self._hint] * bool(self._hint) + others:
            assert submode is not None
            slots_s = tape.slots_s(submode, ended)
            middle = len(slots_s) // 2
            for slot_s in [*slots_s[-2:], *(slots_s[:2] + slots_s[middle : middle + 2]) * waits]:
                if (submode.period_s, slot_s) not in self._seen:
                    self._seen.add((submode.period_s, slot_s))
                    if station := self._station(tape, submode, slot_s, rows):
                        return submode, station
        return None

    def _station(self, tape: Tape, submode: Submode, slot_s: float, rows: Array) -> Station | None:
        low_hz, high_hz = tape.plan.search_hz
        hinted = submode is self._hint
        if len(rows) and not hinted:
            at_s, _, held_hz, _ = rows[np.abs(rows[:, 0] - slot_s).argmin()]
            sway_hz = 30 + MAX_DRIFT_PER_S * self._carrier_hz * (abs(at_s - slot_s) + submode.period_s)
            low_hz, high_hz = (
                max(low_hz, held_hz - submode.width_hz - sway_hz),
                min(high_hz, held_hz + sway_hz),
            )
            if (
                _covered(rows, slot_s + submode.period_s * np.array([[-0.8], [1.2]]), 0.6 * submode.period_s)
                > 0.9
            ):
                return None  # it is still heard while such a station would be silent
        if not hinted and (high_hz - low_hz) * submode.period_s > MOST_SAMPLES:
            return None
        band_hz = (min(low_hz, high_hz - 100), high_hz)
        period = tape.period(slot_s, submode, band_hz)
        found = stations_in(period, submode, self._carrier_hz, band_hz) if period else []
        return max(found, key=lambda station: station.sigmas, default=None)


def _is_carrier(rows: Array) -> bool:
    first_s, length_s = float(rows[0, 0]), float(np.ptp(rows[:, 0]))
    weak_db, strong_db = np.quantile(rows[:, 3], [0.1, 0.9])
    constant = (
        length_s > FIRST_LOOKS_S[0] * 0.7 and _covered(rows, np.array([[first_s]]), length_s) > COVERED_SHARE
    )
    return bool(constant and strong_db - weak_db < STEADY_DB)


def _covered(rows: Array, begins_s: Array, length_s: float) -> float:
    """The share of those stretches that lies within short intervals of measurement."""
    seconds = (begins_s + np.linspace(0, length_s, 100)).reshape(-1, 1)
    short = rows[rows[:, 1] <= SHORT_INTERVAL_S]
    return float((np.abs(seconds - short[:, 0]) <= 0.55 * short[:, 1]).any(axis=1).mean())
