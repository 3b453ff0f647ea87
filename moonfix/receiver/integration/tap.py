"""Where the receiver's rows leave the chain for the spectrogram."""

from __future__ import annotations

from ..rate_plan import RatePlan
from ..scope import Scope
from ..types import Row, Samples
from .spectrogram import PathSpectrogram


class PathTap(Scope):
    """A scope that adds the rows up instead of drawing them. Its source began at `start_s`."""

    def __init__(self, gram: PathSpectrogram, start_s: float) -> None:
        super().__init__()
        self._gram, self._start_s = gram, start_s

    def process(self, plan: RatePlan, row: Row, steered: Samples | None) -> None:
        self._gram.add(
            row.samples, row.valid, plan.rate_hz, self._start_s + row.index * plan.row_s, plan.search_hz
        )
