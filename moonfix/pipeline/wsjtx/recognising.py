"""Whether a radio's signal is Q65, when nobody has said so. A plain carrier must cost next to nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, MAX_SHIFT, Array, Measurement
from moonfix.model.q65 import Submode
from moonfix.receiver.demodulators.frame_buffer import MOST_BYTES, FrameBuffer
from moonfix.receiver.demodulators.q65 import stations_in

from .circumstances import LinkGeometry

PERIODS_BY_USE_S = (60, 30, 15, 120, 300)
FIRST_LOOKS_S = (190.0, 910.0)  # by then an even and an odd period have come whole: of 60 s, and of 300 s
LATER_LOOKS_S = {True: 240.0, False: 1200.0}  # apart, while nothing is tracked: live, and in a recording
# What one look may search, in hertz times seconds; a million take about 0.3 s. A narrow recording is
# searched for every period, and a wide one for the commonest, unless something says that it is Q65.
NARROW_HZ, NARROW_BUDGET, WIDE_BUDGET, HINTED_BUDGET = 6500.0, 7e6, 6e5, 3e7
# A signal measured for this share of the time, in intervals this short, is a carrier: over a stretch
# longer than a transmission of 60 s if its level varies, and over a short one if it hardly does.
COVERED_SHARE, SHORT_INTERVAL_S = 0.85, 10.0
SHORT_INTERVAL_SHARE = 0.4  # of a period: such intervals cannot bridge a station's silence either
MOST_SENT_SHARE = 0.6  # of the time: no Q65 station is measured for more
STEADY = ((70.0, 10.0), (20.0, 4.5))  # seconds, and decibels between its strong and its weak tenth


class Recogniser:
    """It looks at an even and an odd period of each length, a few times."""

    def __init__(self, known: LinkGeometry, hint: Submode | None, live: bool, insisted: bool) -> None:
        self._known, self._hint, self._live, self._hinted = known, hint, live, insisted or hint is not None
        self._looks, self._due_s, self._seen = 0, 0.0, set[tuple[int, float]]()
        self._tried = set[tuple[int, float]]()  # each length and parity, around a tracked signal
        self.gave_up = False

    def is_due(self, tape: FrameBuffer, ended: bool) -> bool:
        begin_s, end_s = tape.span_s
        return ended or end_s >= max(self._due_s, begin_s + FIRST_LOOKS_S[0] * (not self._looks))

    def look(self, tape: FrameBuffer, tracked: Sequence[Measurement], ended: bool) -> Submode | None:
        """`tracked` is what the carrier's tracker holds: if it is Q65 at all, it is one of the tones."""
        begin_s, end_s = tape.span_s
        # A faint carrier is tracked sooner or later, and a recording can wait for that.
        waits = not (tracked or self._hinted or self._live)
        if waits and not ended and tape.bytes < MOST_BYTES / 2:
            self._due_s = end_s + FIRST_LOOKS_S[0]
            return None
        self._looks += 1
        later_s = end_s + LATER_LOOKS_S[self._live]
        self._due_s = min(begin_s + FIRST_LOOKS_S[1], later_s) if self._looks == 1 else later_s
        rows = self._rows(tracked)
        if tracked and _is_carrier(rows, end_s):
            self.gave_up = True
            return None
        self.gave_up = bool(tracked) and not self._hinted and end_s - begin_s >= FIRST_LOOKS_S[1]
        narrow = bool(tracked) or np.ptp(tape.plan.search_hz) <= NARROW_HZ
        budget = HINTED_BUDGET if self._hinted else NARROW_BUDGET if narrow else WIDE_BUDGET
        for submode, slot_s in self._unseen(tape, ended, throughout=waits):
            # Q65 whose tones can be tracked shows in the first even or odd period that is tried.
            kind = (submode.period_s, slot_s // submode.period_s % 2)
            if kind not in self._tried and (band_hz := self._band_hz(tape, submode, slot_s, rows)):
                budget -= (band_hz[1] - band_hz[0]) * submode.period_s
                if budget < 0:
                    break
                self._seen.add((submode.period_s, slot_s))
                period = tape.period(slot_s, submode, band_hz)
                if (
                    period
                    and tracked
                    and not self._hinted
                    and rows[0, 0] < slot_s < rows[-1, 0] + 2 * rows[-1, 1]
                ):
                    self._tried.add(kind)
                if period and stations_in(period, submode, self._known.carrier_hz, band_hz):
                    return submode
        return None

    def outlasts(self, tracked: Sequence[Measurement], submode: Submode, periods: int, doubted: bool) -> bool:
        """Whether that signal lasted longer than Q65 that was heard in fewer than so many periods can have.

        If Q65 is `doubted` to be there and not followed, the signal must also fill a station's silences.
        """
        if not tracked:
            return False
        rows = self._rows(tracked)
        length_s = float(np.ptp(rows[:, 0]))
        return length_s > 2 * periods * submode.period_s and (
            not doubted or _covered(rows, rows[:1, :1], length_s, submode.period_s) > MOST_SENT_SHARE
        )

    def _rows(self, tracked: Sequence[Measurement]) -> Array:
        start = self._known.start
        return np.array(
            [(r.time - start, r.interval_s or 0, r.doppler_hz, r.cn0_db_hz or 0) for r in tracked]
        )

    def _unseen(self, tape: FrameBuffer, ended: bool, throughout: bool) -> Iterator[tuple[Submode, float]]:
        """The latest two of each length; `throughout`, those in the middle first, and the first ones too."""
        lengths_s = dict.fromkeys([*([self._hint.period_s] if self._hint else []), *PERIODS_BY_USE_S])
        for share in (0.5, 0.0, 1.0) if throughout else (1.0,):
            for submode in map(Submode, lengths_s):
                slots_s = tape.slots_s(submode, ended)
                for slot_s in slots_s[round(share * max(len(slots_s) - 2, 0)) :][:2]:
                    if (submode.period_s, slot_s) not in self._seen:
                        yield submode, slot_s

    def _band_hz(
        self, tape: FrameBuffer, submode: Submode, slot_s: float, rows: Array
    ) -> tuple[float, float] | None:
        known, (low_hz, high_hz), period_s = self._known, tape.plan.search_hz, submode.period_s
        if self._hinted:
            return low_hz, high_hz
        if len(rows):
            silences_s = slot_s + period_s * np.array([[-0.8], [1.2]])
            if _covered(rows, silences_s, 0.6 * period_s, period_s) > COVERED_SHARE:
                return None  # it is still heard while such a station would be silent
            at_s, _, held_hz, _ = rows[np.abs(rows[:, 0] - slot_s).argmin()]
            sway_hz = 50 + MAX_DRIFT_PER_S * known.carrier_hz * (abs(at_s - slot_s) + period_s)
            wanted_hz = (held_hz - submode.width_hz - sway_hz, held_hz + sway_hz)
        elif high_hz - low_hz > NARROW_HZ:  # what any place could hear of this sender
            middle_hz, reach_hz = (
                known.doppler_hz(np.array([slot_s]), None)[0],
                MAX_SHIFT / 2 * known.carrier_hz,
            )
            wanted_hz = (middle_hz - reach_hz, middle_hz + reach_hz)
        else:
            wanted_hz = (low_hz, high_hz)
        low_hz, high_hz = max(low_hz, float(wanted_hz[0])), min(high_hz, float(wanted_hz[1]))
        return (low_hz, high_hz) if high_hz - low_hz > 40 else None


def _is_carrier(rows: Array, end_s: float) -> bool:
    first_s, length_s = float(rows[0, 0]), end_s - float(rows[0, 0] + rows[-1, 1])
    level_db = float(np.diff(np.quantile(rows[:, 3], [0.1, 0.9]))[0])
    steady = any(length_s > least_s and level_db < most_db for least_s, most_db in STEADY)
    return steady and _covered(rows, np.array([[first_s]]), length_s) > COVERED_SHARE


def _covered(rows: Array, begins_s: Array, length_s: float, period_s: float = 0.0) -> float:
    """The share of those stretches that lies within short intervals of measurement."""
    seconds = (begins_s + np.linspace(0, length_s, 100)).reshape(-1, 1)
    short = rows[rows[:, 1] <= max(SHORT_INTERVAL_S, SHORT_INTERVAL_SHARE * period_s)]
    return float((np.abs(seconds - short[:, 0]) <= 0.55 * short[:, 1]).any(axis=1).mean())
