"""An echo too faint to track: sum its power along the path that each place on Earth would give."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, MAX_SHIFT, MAX_SPREAD, Array, Instant, Mask, Measurement, Path
from moonfix.model.limits import PLACE_SEARCH_S

from ..acquisition.path_search import search_all_places
from ..acquisition.path_spectrogram import CELL, MIN_CELL_HZ, Cells, PathSpectrogram
from ..estimation.path_echo import PathArc
from ..front_end.periods import Piece
from ..front_end.rate_plan import RatePlan
from ..types import Frame, Samples
from .contract import Selection

SHORTEST_WINDOW_S = 300.0  # in less, the tracker's own search is as deep
RISING = 0.1  # of the fastest drift: only near the poles does the shift rise while the Moon is up
_USUAL_LIMB = MAX_SPREAD / 4  # of the carrier: half of the most
_WIDTH_LIMBS, _LEAST_WIDTH_CELLS = 0.12, 1.5  # the half width of the peak that is sought
_MOVED_WIDTHS = 2.0  # RMS, within the band
_SMEAR_WIDTHS = 1.5  # how far the fastest path may move within a slice


class AnyPlaceDemodulator:
    """`path_at` is that of a pole, which does not turn. It takes seconds from `epoch`."""

    def __init__(
        self, path_at: Callable[[Array], Path], epoch: Instant, carrier_hz: float, legs: int
    ) -> None:
        """`legs` is how many of the path's two legs end at the place that is sought."""
        self._path_at, self._epoch, self._carrier_hz = path_at, epoch, carrier_hz
        self._most_hz, self._fastest_hz_s = (
            legs / 2 * carrier_hz * each for each in (MAX_SHIFT, MAX_DRIFT_PER_S)
        )
        cell_hz = max(CELL * carrier_hz, MIN_CELL_HZ)
        self._width_hz = math.hypot(_WIDTH_LIMBS * _USUAL_LIMB * carrier_hz, _LEAST_WIDTH_CELLS * cell_hz)
        # At VHF the cells are coarser than the echo's own width asks for, so a curve holds for longer.
        self._window_s = PLACE_SEARCH_S * (2 if cell_hz == MIN_CELL_HZ else 1)
        self._gram: PathSpectrogram | None = None
        self._begin_s, self._arcs = 0.0, list[PathArc]()
        self._edges: list[tuple[float, float]] = []  # times, and the shift at the band's lower edge

    def tune(self, plan: RatePlan, start: Instant) -> None:
        self._plan, self._start_s = plan, start - self._epoch

    def process(self, frame: Frame, held: Selection) -> None:
        if held.carrier.leader in held.carrier.confirmed or held.periodic:
            self._gram = None  # the echo is being tracked
            return
        plan = self._plan
        self._add(
            frame.samples,
            frame.valid,
            plan.rate_hz,
            self._start_s + frame.index * plan.frame_s,
            plan.search_hz,
        )

    def add_pieces(self, pieces: Iterable[Piece]) -> None:
        """Take a save folder's pieces, whose seconds count from the epoch, in place of frames."""
        for piece in pieces:
            self._add(piece.samples, np.ones(1, bool), piece.rate_hz, piece.start_s, piece.band_hz)

    def finish(self, select: Callable[[], Selection]) -> None:
        if not select().carrier.spans:
            self._search()
        self.close()

    def arcs(self) -> Sequence[PathArc]:
        return self._arcs

    def close(self) -> None:
        self._gram = None

    @property
    def _middle_hz_s(self) -> float:
        """The middle of all places' drifts. The spectrogram follows it, which halves the smearing."""
        return -self._fastest_hz_s * (1 - RISING) / 2

    def _add(
        self, samples: Samples, valid: Mask, rate_hz: float, start_s: float, band_hz: tuple[float, float]
    ) -> None:
        if self._gram and start_s > self._begin_s + self._window_s:
            self._search()
        if self._gram is None:
            self._gram, self._begin_s, self._edges = self._spectrogram(start_s), start_s, []
        self._gram.add(samples, valid, rate_hz, start_s, band_hz)
        self._edges.append((start_s, band_hz[0]))

    def _stands_still(self, rows: Sequence[Measurement]) -> bool:
        """Hum keeps its place in the band, and a dial that follows the Moon gives it a lunar curve."""
        times_s, edges_hz = np.array(self._edges).T
        seconds, shifts_hz = np.array([(row.time - self._epoch, row.doppler_hz) for row in rows]).T
        inside = (times_s >= seconds[0]) & (times_s <= seconds[-1])
        path_hz = np.polyval(
            np.polyfit(seconds - seconds[0], shifts_hz, min(len(rows) - 1, 2)), times_s - seconds[0]
        )
        return (
            not inside.any() or float(np.std((path_hz - edges_hz)[inside])) < _MOVED_WIDTHS * self._width_hz
        )

    def _spectrogram(self, begin_s: float) -> PathSpectrogram:
        def doppler_hz(seconds: Array) -> Array:
            return self._path_at(seconds).doppler_hz(self._carrier_hz) + self._middle_hz_s * (
                seconds - begin_s
            )

        reach_hz = self._most_hz - self._middle_hz_s * self._window_s
        slice_s = _SMEAR_WIDTHS * self._width_hz / (self._fastest_hz_s + self._middle_hz_s)
        return PathSpectrogram(doppler_hz, self._carrier_hz, reach_hz, slice_s)

    def _search(self) -> None:
        gram, self._gram = self._gram, None
        if gram is None or sum(each.weight_s for each in gram.slices.values()) < SHORTEST_WINDOW_S:
            return
        cells = Cells(gram, _USUAL_LIMB * self._carrier_hz)
        drifts_hz_s = (-self._fastest_hz_s, RISING * self._fastest_hz_s)
        followed_hz = self._middle_hz_s * (cells.times_s - self._begin_s)
        found = search_all_places(gram, cells, followed_hz, drifts_hz_s, self._width_hz / gram.cell_hz)
        if found.best:
            arc = PathArc.of(gram, cells, found, self._path_at(np.array([self._begin_s])), self._epoch)
            if self._stands_still(arc.measurements):
                return
            earlier = self._arcs[0].measurements if self._arcs else ()
            self._arcs = [replace(arc, measurements=earlier + arc.measurements)]
