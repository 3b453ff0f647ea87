"""Which mode a radio's signal is in, when nobody has said. A plain carrier must cost next to nothing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, MAX_SHIFT, Array
from moonfix.model.fsk import Submode

from ..acquisition.fsk_sync import stations_in
from ..acquisition.search import Stopped
from ..options import FskOptions
from .contract import CarrierChoice
from .frame_buffer import MOST_BYTES, FrameBuffer

BY_USE = (
    Submode(60),
    Submode(60, family="jt65"),
    *map(Submode, (30, 15, 120, 300)),
    Submode(60, family="jt4"),
)
FIRST_TRY_S = 190.0  # by then an even and an odd period of 60 s have come whole
EVERY_LENGTH_S = 910.0  # and by then those of 300 s
LONGEST_WAIT_S = 1200.0  # between tries; the wait doubles up to this
# What one try may search, in hertz times seconds; a million take about 0.3 s. Every length of period is
# tried around a tracked signal, at the end of a narrow recording, and where Q65 is expected.
QUICK_BUDGET, NARROW_BUDGET, EXPECTED_BUDGET, NARROW_HZ = 8e5, 7e6, 3e7, 6500.0
# A signal measured for this share of the time, in intervals this short, is a carrier: over a stretch
# longer than a transmission of 60 s if its level varies, and over a short one if it hardly does.
COVERED_SHARE, SHORT_INTERVAL_S = 0.85, 10.0
SHORT_INTERVAL_SHARE = 0.4  # of a period: such intervals cannot bridge a station's silence either
STEADY = ((70.0, 10.0), (20.0, 4.5))  # seconds, and decibels between its strong and its weak tenth


class FskRecogniser:
    """Now and then, it tries an even and an odd period of each length for a sync pattern."""

    def __init__(self, options: FskOptions, buffer: FrameBuffer, stopped: Stopped) -> None:
        self._stopped = stopped  # a pattern in a transceiver's stop band did not come from the antenna
        self._link, self._hint, self._buffer = options.link, options.submode, buffer
        self._expected = options.stated or options.submode is not None
        self._due_s, self._wait_s, self._was_tracked = -np.inf, FIRST_TRY_S, False
        self._tried = set[tuple[Submode, float]]()  # periods, by their slot
        self._ruled_out = set[tuple[Submode, bool]]()  # modes, odd or even, that the tracked signal is not
        self._is_q65 = self._link.signal.mode == "q65"
        self.gave_up = False

    def recognise(self, tracked: CarrierChoice, ended: bool) -> Submode | None:
        """The submode, once a pattern shows. If the signal is Q65, what is `tracked` is one of its tones."""
        begin_s, end_s = self._buffer.span_s
        newly_tracked = bool(tracked.spans) and not self._was_tracked
        if not ended and (end_s < begin_s + FIRST_TRY_S or (end_s < self._due_s and not newly_tracked)):
            return None
        self._was_tracked |= newly_tracked
        self._due_s, self._wait_s = end_s + self._wait_s, min(2 * self._wait_s, LONGEST_WAIT_S)
        observables = [each for span in tracked.spans for each in span.between(0.0, np.inf)]
        rows = np.array(
            [(self._buffer.late_s + o.time_s, o.interval_s, o.doppler_hz, o.cn0_hz) for o in observables]
        )
        self.gave_up = bool(observables) and _is_carrier(rows, end_s)
        if not self.gave_up and (found := self._search(rows, ended)):
            return self._hint if self._hint and self._hint.waveform is found.waveform else found
        self.gave_up |= bool(observables) and not self._expected and end_s - begin_s >= EVERY_LENGTH_S
        if self._buffer.bytes * (1 + self._wait_s / (end_s - begin_s)) > MOST_BYTES / 2:
            self._due_s = end_s + FIRST_TRY_S
            self._buffer.forget(end_s - FIRST_TRY_S)
        return None

    def _search(self, rows: Array, ended: bool) -> Submode | None:
        """`rows` are the tracked signal's, with the columns time, interval, shift and C/N0."""
        thorough = len(rows) or (ended and np.ptp(self._buffer.plan.search_hz) <= NARROW_HZ)
        budget = EXPECTED_BUDGET if self._expected else NARROW_BUDGET if thorough else QUICK_BUDGET
        for submode, slot_s in self._untried(ended, throughout=ended and not len(rows)):
            kind = (submode, submode.is_odd(slot_s))
            if kind in self._ruled_out or not (band_hz := self._band_hz(submode, slot_s, rows)):
                continue
            if (budget := budget - (band_hz[1] - band_hz[0]) * submode.period_s) < 0:
                break
            self._tried.add((submode, slot_s))
            if period := self._buffer.period(slot_s, submode, band_hz):
                stations = stations_in(period, submode, self._link.carrier_hz, band_hz)
                if stations and not self._stopped(np.array([each.hz for each in stations])).all():
                    return submode
                # Q65 whose tones can be tracked shows in the first even or odd period that is tried.
                if len(rows) and not self._expected and rows[0, 0] < slot_s < rows[-1, 0] + 2 * rows[-1, 1]:
                    self._ruled_out.add(kind)
        return None

    def _untried(self, ended: bool, throughout: bool) -> Iterator[tuple[Submode, float]]:
        """The latest two periods of each length. With `throughout`, the middle and first two lead."""
        hinted = [replace(self._hint, letter="")] if self._hint else []
        modes = [
            each for each in dict.fromkeys([*hinted, *BY_USE]) if each.family == "q65" or not self._is_q65
        ]
        for share in (0.5, 0.0, 1.0) if throughout else (1.0,):
            for submode in modes:
                slots_s = self._buffer.slots_s(submode, ended)
                for slot_s in slots_s[round(share * max(len(slots_s) - 2, 0)) :][:2]:
                    if (submode, slot_s) not in self._tried:
                        yield submode, slot_s

    def _band_hz(self, submode: Submode, slot_s: float, rows: Array) -> tuple[float, float] | None:
        """Where the sync tone could be in this period; None if there is no need to look."""
        link, (low_hz, high_hz), period_s = self._link, self._buffer.plan.search_hz, submode.period_s
        if self._expected or (high_hz - low_hz <= NARROW_HZ and not len(rows)):
            return low_hz, high_hz
        if len(rows):
            silences_s = slot_s + period_s * np.array([[-0.8], [1.2]])
            if _covered(rows, silences_s, 0.6 * period_s, period_s) > COVERED_SHARE:
                return None  # it goes on while such a station would be silent
            at_s, _, held_hz, _ = rows[np.abs(rows[:, 0] - slot_s).argmin()]
            sway_hz = 50 + MAX_DRIFT_PER_S * link.carrier_hz * (abs(at_s - slot_s) + period_s)
            wanted_hz = (held_hz - submode.width_hz - sway_hz, held_hz + sway_hz)
        else:  # the shifts with which any place could receive this sender
            middle_hz, reach_hz = (
                link.doppler_hz(np.array([slot_s]), None)[0],
                MAX_SHIFT / 2 * link.carrier_hz,
            )
            wanted_hz = (middle_hz - reach_hz, middle_hz + reach_hz)
        low_hz, high_hz = max(low_hz, float(wanted_hz[0])), min(high_hz, float(wanted_hz[1]))
        return (low_hz, high_hz) if high_hz - low_hz > 40 else None


def _is_carrier(rows: Array, end_s: float) -> bool:
    first_s, length_s = float(rows[0, 0]), end_s - float(rows[0, 0] + rows[-1, 1])
    level_db = float(np.diff(np.quantile(10 * np.log10(rows[:, 3]), [0.1, 0.9]))[0])
    steady = any(length_s > least_s and level_db < most_db for least_s, most_db in STEADY)
    return steady and _covered(rows, np.array([[first_s]]), length_s) > COVERED_SHARE


def _covered(rows: Array, begins_s: Array, length_s: float, period_s: float = 0.0) -> float:
    """The share of those stretches that lies within short intervals of measurement."""
    seconds = (begins_s + np.linspace(0, length_s, 100)).reshape(-1, 1)
    short = rows[rows[:, 1] <= max(SHORT_INTERVAL_S, SHORT_INTERVAL_SHARE * period_s)]
    return float((np.abs(seconds - short[:, 0]) <= 0.55 * short[:, 1]).any(axis=1).mean())
