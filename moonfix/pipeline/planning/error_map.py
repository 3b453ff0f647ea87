"""The expected error over the whole Earth: the report's figure 9, for any transmitter and date."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.model import Array, Instant, Path, Site, Sky
from moonfix.solver.error_grid import noise_rms_over_m

from .config import link_of
from .link import Link
from .results import Window
from .windows import Span, spans_where

LUNAR_DAY_S = 89_400.0
_FEWEST_MOMENTS, _LONGEST_STEP_S = 30, 900.0


@dataclass(frozen=True, slots=True, eq=False)
class ErrorMap:
    """For a receiver at each place that listens whenever it can between `start` and `end`."""

    start: Instant
    end: Instant
    latitudes_deg: Array
    longitudes_deg: Array
    noise_rms_m: Array  # a row for each latitude; NaN where no echo is heard
    link: Link
    rx: Site | None


def error_map(options: Options, grid_deg: float = 2.0, window: Window | None = None) -> ErrorMap:
    """For the times of that window, or else for the plan's first lunar day."""
    link = link_of(options)
    link = replace(link, start=window.start, duration_s=window.end - window.start) if window else link
    spans = _lit_spans(link)
    listened_s = sum(last - first for first, last in spans)
    step_s = min(listened_s / _FEWEST_MOMENTS, _LONGEST_STEP_S)
    counts = [math.ceil((last - first) / step_s) for first, last in spans]
    seconds = np.concatenate(
        [a + (np.arange(n) + 0.5) * (b - a) / n for (a, b), n in zip(spans, counts, strict=True)]
    )

    def weight_per_hz2(path: Path) -> Array:
        seen = link.seen(path)
        weight = np.zeros(len(seen))
        weight[seen] = link.information(path, listened_s, seen).per_hz2_s
        return weight * link.duty * listened_s / len(seconds)

    latitudes, longitudes = (np.linspace(-end, end, round(2 * end / grid_deg) + 1) for end in (90.0, 180.0))
    east, north = np.meshgrid(longitudes, latitudes)
    sky = Sky.at(link.start, seconds)
    rms_m = noise_rms_over_m(
        sky,
        north.ravel(),
        east.ravel(),
        link.tx,
        link.carrier_hz,
        weight_per_hz2,
        bool(options["fit_offset"]),
    )
    first, last = link.start + spans[0][0], link.start + spans[-1][1]
    return ErrorMap(first, last, latitudes, longitudes, rms_m.reshape(east.shape), link, options["rx"])


def _lit_spans(link: Link) -> list[Span]:
    site = link.tx or Site(0.0, 0.0)
    spans = spans_where(lambda seconds: link.lit(link.path(seconds, site)), link.duration_s)
    if not spans:
        raise InputError(
            "The transmitter cannot reach the Moon then, so there is no map; give a longer --duration."
        )
    end_s = spans[0][0] + LUNAR_DAY_S
    # The next day's first minutes would make the map one of two passes.
    return [(first, min(last, end_s)) for first, last in spans if first < end_s - 7200]
