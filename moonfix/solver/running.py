"""The position as it stands after each measurement, at a cost in proportion to their number."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from moonfix.model import Array, Measurement, Site, Track
from moonfix.model.outliers import CUT_SIGMAS

from .chi2_profile import Chi2Profile, Quadratic
from .fix import Assumptions, Fix
from .observations import Observations
from .position import MIN_MEASUREMENTS, locate

GROWTH = 1.2  # a full fit each time the track has grown by this, so that all of them cost six of the last


class RunningFix:
    """Between full fits, each new row is added to the last one's normal equations."""

    def __init__(self, track: Track, assumptions: Assumptions) -> None:
        """`track` gives the carrier and the other facts; its measurements are not used."""
        # A radio may play on past the end of the maps; the final fix has them.
        self._track, self._assumptions = track, replace(assumptions, ionosphere=None)
        self._rows: list[Measurement] = []
        self._due = MIN_MEASUREMENTS
        self._anchor = Fix("no_fix", "There are too few measurements so far.")
        self._sums: dict[int, Array] = {}  # by tuning: products of slopes, residual and 1, weighted
        self._anchor_flat_m2: Array = np.eye(2)
        self._cut = 0.0

    def extend(self, measurements: Iterable[Measurement]) -> Iterator[Fix]:
        """The fix after each of `measurements`, from those up to it alone."""
        waiting = list(measurements)
        while waiting:
            count = self._due - len(self._rows)
            batch, waiting = waiting[:count], waiting[count:]
            self._rows += batch
            if len(self._rows) < self._due:
                yield from self._updates(batch)
            else:
                yield from self._updates(batch[:-1])
                yield self._refit()

    def _refit(self) -> Fix:
        self._due = max(int(len(self._rows) * GROWTH), len(self._rows) + MIN_MEASUREMENTS)
        track = replace(self._track, measurements=tuple(self._rows))
        fix = locate([track], self._assumptions, diagnose=False)
        self._anchor, self._sums = replace(fix, residuals=()), {}
        if fix.site is not None:
            used = [each.measurement for each in fix.residuals if each.used]
            rows, tunings = self._linearise(used, fix.site), np.array([each.tuning for each in used])
            self._sums = {k: rows[tunings == k].T @ rows[tunings == k] for k in set(tunings.tolist())}
            quadratic = self._quadratic()
            self._anchor_flat_m2 = quadratic.flat_covariance_m2
            self._cut = 2 * CUT_SIGMAS * max(1.0, (quadratic.chi2 / len(used)) ** 0.5)
        return self._anchor

    def _updates(self, batch: list[Measurement]) -> Iterator[Fix]:
        anchor = self._anchor
        total_m2, noise_m2 = anchor.covariance_east_north_m2, anchor.noise_covariance_east_north_m2
        if anchor.site is None or total_m2 is None or noise_m2 is None or not batch:
            yield from [anchor] * len(batch)
            return
        for measurement, row in zip(batch, self._linearise(batch, anchor.site), strict=True):
            sums = self._sums.setdefault(measurement.tuning, np.zeros((5, 5)))
            offset = (
                (sums[3, 4] / sums[4, 4] * row[4] if sums[4, 4] else row[3]) if anchor.offsets_hz else 0.0
            )
            used = abs(row[3] - offset) < self._cut
            sums += np.outer(row, row) * used
            anchor = replace(
                anchor, measurements=anchor.measurements + used, outliers=anchor.outliers + (not used)
            )
            quadratic = self._quadratic()
            shrink = np.linalg.eigvals(np.linalg.solve(self._anchor_flat_m2, quadratic.flat_covariance_m2))
            now_m2 = noise_m2 * min(1.0, float(shrink.real.max()))
            # Where the valley is bent, only a full fit knows the ellipse, so the fix waits for one.
            bent = "curvature" in anchor.error_budget_m or bool(self._assumptions.sightings)
            assert anchor.site is not None
            yield replace(
                anchor,
                time=measurement.time,
                site=(anchor.site if bent else Chi2Profile(anchor.site, quadratic).lowest()).at(
                    measurement.time
                ),
                noise_covariance_east_north_m2=noise_m2 if bent else now_m2,
                covariance_east_north_m2=total_m2 if bent else total_m2 - noise_m2 + now_m2,
            )
        self._anchor = anchor

    def _linearise(self, measurements: list[Measurement], site: Site) -> Array:
        data = Observations.of([replace(self._track, measurements=tuple(measurements))], self._assumptions)
        model_hz = data.model_hz(site)
        columns = [data.slopes_hz_m(site, model_hz), data.doppler_hz - model_hz, np.ones(len(data))]
        return np.column_stack(columns) / data.sigma_hz[:, None]

    def _quadratic(self) -> Quadratic:
        total = np.zeros((5, 5))
        for sums in self._sums.values():
            free = self._anchor.offsets_hz and sums[4, 4]
            total += sums - np.outer(sums[4], sums[4]) / sums[4, 4] if free else sums
        return Quadratic(total[:3, :3], total[:3, 3], float(total[3, 3]))
