"""The same signal given twice: as a copy, as tracks that share rows, or as a recording and its track."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, MAX_SPREAD, Array, Track

_SAME_MOMENT_S = 1e-3  # rows that state no interval are one row if this close
_OVERLAP = 0.9  # of two rows' half intervals together; neighbours that only touch are apart


def counted_once(tracks: Sequence[Track]) -> list[Track]:
    """The tracks in their order. Where two measured one signal at one time, the better keeps its rows."""
    kept: dict[int, Track] = {}
    for k in sorted(range(len(tracks)), key=lambda k: _rank(tracks[k])):
        track = tracks[k]
        rows = tuple({row.time.tt_ns: row for row in track.measurements}.values())
        for other in kept.values():
            if rows and other.measurements:
                fresh = ~_covered(replace(track, measurements=rows), other)
                rows = tuple(row for row, keep in zip(rows, fresh.tolist(), strict=True) if keep)
        if twice := len(track.measurements) - len(rows):
            warning = f"{twice} measurements repeat a signal that another input holds, and count only once."
            track = replace(track, measurements=rows, warnings=(*track.warnings, warning))
        kept[k] = track
    return [kept[k] for k in range(len(tracks))]


def _rank(track: Track) -> tuple[object, ...]:
    """The best frequency first, then the most information; the rest only makes the order definite."""
    information = sum((row.doppler_sigma_hz or np.inf) ** -2 for row in track.measurements)
    first = [(row.time, row.doppler_hz) for row in track.measurements[:1]]
    doubt = (not track.referenced, track.fit_offset, track.of_unknown_frequency)
    return *doubt, -information, -len(track.measurements), first, -track.clock_sigma_s


def _covered(track: Track, other: Track) -> np.typing.NDArray[np.bool_]:
    (at_s, half_s, hz), (other_s, other_half_s, other_hz) = _columns(track), _columns(other)
    covered = np.zeros(len(at_s), bool)
    same_link = (track.carrier_hz, track.far_site) == (other.carrier_hz, other.far_site)
    for neighbour in np.clip(np.searchsorted(other_s, at_s) + np.array([[-1], [0]]), 0, len(other_s) - 1):
        apart_s = np.abs(at_s - other_s[neighbour])
        meet = apart_s < np.maximum(_OVERLAP * (half_s + other_half_s[neighbour]), _SAME_MOMENT_S)
        # Another station may be heard at the same time, but not on the same frequency.
        alike = np.abs(hz - other_hz[neighbour]) < (MAX_SPREAD + MAX_DRIFT_PER_S * apart_s) * track.carrier_hz
        covered |= meet & (alike | same_link)
    return covered


def _columns(track: Track) -> Array:
    """Each row's time, half its interval, and the frequency received."""
    rows = [
        (m.time.tt_ns / 1e9, (m.interval_s or 0.0) / 2, track.carrier_hz + m.doppler_hz)
        for m in track.measurements
    ]
    return np.array(rows).T
