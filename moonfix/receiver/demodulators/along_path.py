"""Summing the power along a known station's predicted path, which finds far weaker echoes than a search."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from moonfix.model import Array, Instant, Path

from ..acquisition.path_search import search_along_path
from ..acquisition.path_spectrogram import Cells, PathSpectrogram
from ..estimation.path_echo import PathArc
from ..front_end.periods import Piece
from ..front_end.rate_plan import RatePlan
from ..types import Frame
from .contract import Selection

_NOISE_SHARE = 3e-7  # of the carrier: so much more is kept on each side, to learn the noise from


class PathDemodulator:
    """One link, however many inputs and tunings. `path_at` takes seconds from `epoch`."""

    def __init__(
        self,
        path_at: Callable[[Array], Path],
        epoch: Instant,
        carrier_hz: float,
        reach_hz: float,
        drift_hz_s: float,
    ) -> None:
        """The receiver may be `reach_hz` off frequency, and may drift by `drift_hz_s`."""
        self._path_at, self._epoch, self._errors = path_at, epoch, (reach_hz, drift_hz_s)
        kept_hz = reach_hz + _NOISE_SHARE * carrier_hz
        self._gram = PathSpectrogram(lambda at_s: path_at(at_s).doppler_hz(carrier_hz), carrier_hz, kept_hz)
        self._arcs: list[PathArc] = []

    @property
    def is_empty(self) -> bool:
        return not self._gram.slices

    def tune(self, plan: RatePlan, start: Instant) -> None:
        """The frames that follow are of this plan, from a source that began at `start`."""
        self._plan, self._start_s = plan, start - self._epoch

    def process(self, frame: Frame, held: Selection) -> None:
        plan = self._plan
        start_s = self._start_s + frame.index * plan.frame_s
        self._gram.add(frame.samples, frame.valid, plan.rate_hz, start_s, plan.search_hz)

    def add_pieces(self, pieces: Iterable[Piece], epoch: Instant) -> None:
        """Take a save folder's pieces, whose seconds count from `epoch`, in place of frames."""
        for piece in pieces:
            start_s = epoch - self._epoch + piece.start_s
            self._gram.add(piece.samples, np.ones(1, bool), piece.rate_hz, start_s, piece.band_hz)

    def finish(self, select: Callable[[], Selection]) -> None:
        gram = self._gram
        if gram.slices:
            path = self._path_at(np.array([each.moment_s2 / each.weight_s for each in gram.slices.values()]))
            cells = Cells(gram, float(path.spread_hz(gram.carrier_hz).mean()) / 2)
            found = search_along_path(gram, cells, *self._errors)
            self._arcs = [PathArc.of(gram, cells, found, path, self._epoch)]

    def arcs(self) -> Sequence[PathArc]:
        return self._arcs

    def close(self) -> None:
        """The sums are kept, since another input may add to them."""
