"""The fix to expect: the solver's account of a faultless track whose sigmas are the echo's bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from moonfix.model import Measurement, Site, Sky, Track, trace
from moonfix.solver import Assumptions, Ellipse, expect
from moonfix.solver.expectation import Expectation

from .link import Link
from .windows import Span

_ROWS = 24  # in each window
_FEWEST_ROWS = 8
_MAX_ROWS = 100
_LONGEST_ROW_S = 10_800.0  # near the poles a window lasts for days


@dataclass(frozen=True, slots=True)
class Forecast:
    """Where the solver would give no fix, there are no figures."""

    listened_s: float
    limbs_show: bool
    hemisphere_settled: bool = False
    noise_rms_m: float | None = None
    total_rms_m: float | None = None
    ellipse: Ellipse | None = None  # 95 %, with every term
    largest_term: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {"ellipse_95" if key == "ellipse" else key: value for key, value in asdict(self).items()}


class Forecaster:
    """For a receiver at `rx`. `track` has the facts that its measurements would have."""

    def __init__(self, link: Link, rx: Site, track: Track, assumptions: Assumptions) -> None:
        self._link, self.rx, self.track, self._assumptions = link, rx, track, assumptions
        self._made: dict[tuple[Span, ...], Forecast] = {}

    def __call__(self, *spans: Span) -> Forecast:
        """For listening through all of these."""
        if spans not in self._made:
            count = min(_ROWS, max(_MAX_ROWS // len(spans), _FEWEST_ROWS))
            rows = tuple(row for span in spans for row in self._measurements(span, count))
            expected = expect(replace(self.track, measurements=rows), self.rx, self._assumptions)
            self._made[spans] = _forecast(expected, rows, sum(last - first for first, last in spans))
        return self._made[spans]

    def _measurements(self, span: Span, count: int) -> list[Measurement]:
        link, length_s = self._link, span[1] - span[0]
        count = max(count, math.ceil(length_s / _LONGEST_ROW_S))
        seconds = span[0] + (np.arange(count) + 0.5) * length_s / count
        path = trace(
            Sky.at(link.start, seconds),
            link.tx or self.rx,
            self.rx,
            vacuum=self.track.vacuum,
            ionosphere=self._assumptions.ionosphere,
        )
        echo = link.information(path, length_s)
        sigma_hz = (echo.per_hz2_s * link.duty * length_s / count) ** -0.5
        columns = (
            seconds,
            path.doppler_hz(link.carrier_hz),
            sigma_hz,
            echo.terrain_sigma_hz,
            echo.limbs_show,
        )
        return [
            Measurement(
                link.start + at_s, hz, sigma, method="limbs" if limbs else "centroid", terrain_sigma_hz=pull
            )
            for at_s, hz, sigma, pull, limbs in zip(*(each.tolist() for each in columns), strict=True)
        ]


def _forecast(expected: Expectation, rows: Sequence[Measurement], listened_s: float) -> Forecast:
    limbs_show = 2 * sum(row.method == "limbs" for row in rows) > len(rows)
    if not expected.is_a_fix:
        return Forecast(listened_s, limbs_show)
    return Forecast(
        listened_s,
        limbs_show,
        expected.hemisphere_settled,
        math.sqrt(np.trace(expected.noise_covariance_east_north_m2)),
        math.sqrt(np.trace(expected.covariance_east_north_m2)),
        Ellipse.of(expected.covariance_east_north_m2),
        max(expected.error_budget_m, key=expected.error_budget_m.__getitem__),
    )
