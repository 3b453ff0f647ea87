"""Q65, JT65 or JT4 from a radio or a recording: cut the frames into periods, and those into segments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, MAX_SPREAD
from moonfix.model.fsk import Submode

from ..acquisition.fsk_sync import FskStation, stations_in
from ..acquisition.search import Stopped
from ..options import FskOptions
from ..types import Frame
from .contract import Segment, Selection
from .frame_buffer import MOST_BYTES, FrameBuffer
from .fsk import FskDemodulator, spread_pairs
from .recognition import FskRecogniser

WHOLE_BAND_HZ = 6000.0  # a wider one is cut down to the station's surroundings
PAIRS_TRIED = 3  # of periods, in which that station is sought across the whole band
SHORTEST_SHARE = 0.25  # of a segment: a last one that is shorter joins the one before
PREVIEW_GROWTH = 1.15  # a live segment is measured again whenever it has grown by this factor


class PeriodicDemodulator:
    """Segments close at fixed frames. With `live`, the open one is previewed, which changes nothing later."""

    def __init__(self, options: FskOptions, buffer: FrameBuffer, stopped: Stopped, live: bool) -> None:
        self._options, self._buffer, self._live = options, buffer, live
        self._recogniser = FskRecogniser(options, buffer, stopped)
        self._fsk = self._demodulator(options.submode) if options.submode_is_stated else None
        self._closed: list[Segment] = []
        self._open: list[Segment] = []  # the latest preview; after `finish`, the last segment
        self._first_open_s, self._previewed = -np.inf, 0  # its first slot, and how many it had then

    def process(self, frame: Frame, held: Selection) -> None:
        if self._fsk or not self._recogniser.gave_up:
            self._buffer.add(frame)
            self._advance(held, ended=False)

    def finish(self, select: Callable[[], Selection]) -> None:
        if self._buffer.bytes and (self._fsk or not self._recogniser.gave_up):
            self._advance(select(), ended=True)
        self.close()

    def arcs(self) -> Sequence[Segment]:
        return [*self._closed, *self._open]

    def close(self) -> None:
        self._buffer.close()

    def _demodulator(self, submode: Submode | None) -> FskDemodulator | None:
        link = self._options.link
        return FskDemodulator(link, submode, link.carrier_hz, in_folder=False) if submode else None

    def _advance(self, held: Selection, ended: bool) -> None:
        fsk = self._fsk = self._fsk or self._demodulator(self._recogniser.recognise(held.carrier, ended))
        if fsk is None:
            if self._recogniser.gave_up:
                self.close()
            return
        most_s = MOST_BYTES / (8 * self._buffer.plan.rate_hz) / (1 + SHORTEST_SHARE)
        count = max(int(min(fsk.segment_s, most_s) / fsk.submode.period_s), 2)
        slots_s = [each for each in self._buffer.slots_s(fsk.submode, ended) if each >= self._first_open_s]
        while len(slots_s) > count * (1 + SHORTEST_SHARE):
            self._closed.append(self._demodulate(fsk, slots_s[:count]))
            slots_s, self._open, self._previewed = slots_s[count:], [], 0
            self._first_open_s = slots_s[0]
            self._buffer.forget(self._first_open_s)
        if slots_s and (ended or (self._live and len(slots_s) > PREVIEW_GROWTH * self._previewed)):
            self._open, self._previewed = [self._demodulate(fsk, slots_s)], len(slots_s)

    def _demodulate(self, fsk: FskDemodulator, slots_s: list[float]) -> Segment:
        band_hz = self._band_hz(fsk, slots_s)
        period_at = partial(self._buffer.period, submode=fsk.submode, band_hz=band_hz)
        return fsk.demodulate(slots_s, period_at, self._closed, band_hz)

    def _band_hz(self, fsk: FskDemodulator, slots_s: list[float]) -> tuple[float, float]:
        """All that is searched; or, in a wide band, as far as the station can have moved."""
        (low_hz, high_hz), carrier_hz = self._buffer.plan.search_hz, fsk.link.carrier_hz
        if high_hz - low_hz <= WHOLE_BAND_HZ:
            return low_hz, high_hz
        if arcs := self._closed and self._closed[-1].arcs:
            last = max(arcs, key=lambda arc: arc.sender_fit(fsk.pairs.stated, carrier_hz)).readings
            at_s, hz = float(last.seconds[-1]), float(last.received_hz[-1])
        else:
            at_s, hz = self._nearest_station(fsk, slots_s)
        reach_s = max(abs(each - at_s) for each in (slots_s[0], slots_s[-1])) + fsk.submode.period_s
        sway_hz = carrier_hz * (MAX_DRIFT_PER_S * reach_s + MAX_SPREAD) + WHOLE_BAND_HZ / 6
        hz = min(max(hz, low_hz), high_hz)
        return max(low_hz, hz - sway_hz), min(high_hz, hz + sway_hz + fsk.submode.width_hz)

    def _nearest_station(self, fsk: FskDemodulator, slots_s: list[float]) -> tuple[float, float]:
        """The time and frequency of the station nearest to the expected one, or else the expected ones."""
        band_hz, found = self._buffer.plan.search_hz, list[FskStation]()
        expected_hz = dict(zip(slots_s, fsk.expected_hz(np.array(slots_s)).tolist(), strict=True))
        for pair_s in spread_pairs(slots_s, PAIRS_TRIED):
            for period in filter(None, (self._buffer.period(each, fsk.submode, band_hz) for each in pair_s)):
                found += stations_in(period, fsk.submode, fsk.link.carrier_hz, band_hz)
            if found:
                nearest = min(found, key=lambda each: abs(each.hz - expected_hz[each.slot_s]))
                return nearest.slot_s + fsk.submode.period_s / 2, nearest.hz
        return slots_s[0] + fsk.submode.period_s / 2, expected_hz[slots_s[0]]
