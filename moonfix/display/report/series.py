"""What the charts plot, gathered from an outcome."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from moonfix.model import Array, Measurement, Track, predict
from moonfix.pipeline.results import RunResult
from moonfix.solver import Fix, Residual, RunningFix

from ..charts.curves import Curve
from ..charts.style import utc

MAX_POINTS = 20_000  # more than a chart can show apart
MAX_RUNNING = 120


def curves(outcome: RunResult) -> tuple[Curve, Curve, Curve] | None:
    """Δf, Δḟ and C/N0; None without measurements."""
    tracks = [each.track for each in outcome.inputs if each.track.measurements]
    if not tracks:
        return None
    step = -(-sum(len(each.measurements) for each in tracks) // MAX_POINTS)
    tracks = [replace(each, measurements=each.measurements[::step]) for each in tracks]
    rows = [row for track in tracks for row in track.measurements]
    fitted = {each.measurement: each for each in outcome.fix.residuals}
    residuals = [fitted.get(row) for row in rows]
    times = utc(rows[0].time, _seconds(rows))
    used = np.array([each is None or each.used for each in residuals])
    unknown = np.full(len(rows), np.nan)

    def column(name: str) -> Array:
        return np.array([getattr(row, name) for row in rows], dtype=float)

    model_hz = np.array([each.model_hz if each else np.nan for each in residuals])
    model_hz_s = np.concatenate([_model_rate_hz_s(outcome, each) for each in tracks])
    return (
        Curve(times, column("doppler_hz"), column("doppler_sigma_hz"), model_hz, used),
        Curve(times, column("doppler_rate_hz_s"), column("doppler_rate_sigma_hz_s"), model_hz_s, used),
        Curve(times, column("cn0_db_hz"), unknown, unknown, np.ones_like(used)),
    )


def _seconds(rows: Iterable[Measurement]) -> Array:
    times = [row.time for row in rows]
    return np.array([time - times[0] for time in times])


def _model_rate_hz_s(outcome: RunResult, track: Track) -> Array:
    site, rows = outcome.fix.site, track.measurements
    if site is None:
        return np.full(len(rows), np.nan)
    tx, rx = outcome.assumptions.tx_and_rx(track, site)
    vacuum = track.vacuum
    return predict(rows[0].time, _seconds(rows), track.carrier_hz, rx, tx, vacuum).doppler_rate_hz_s


def running_fixes(outcome: RunResult) -> list[Fix]:
    """The running fix as it was shown; failing that, made now from the longest track, thinned."""
    heard = max(outcome.inputs, key=lambda each: len(each.track.measurements))
    fixes = heard.running
    if not fixes:
        rows = heard.track.measurements
        fixes = tuple(RunningFix(heard.track, outcome.assumptions).extend(rows[:: _step(len(rows))]))
    return [each for each in fixes[:: -_step(len(fixes))][::-1] if each.site]


def _step(count: int) -> int:
    return max(-(-count // MAX_RUNNING), 1)


def residual_curve(residuals: Sequence[Residual]) -> Curve:
    rows = [each.measurement for each in residuals]
    return Curve(
        utc(rows[0].time, np.array([row.time - rows[0].time for row in rows])),
        np.array([row.doppler_hz for row in rows]),
        np.array([row.doppler_sigma_hz or np.nan for row in rows]),
        np.array([each.model_hz for each in residuals]),
        np.array([each.used for each in residuals]),
    )
