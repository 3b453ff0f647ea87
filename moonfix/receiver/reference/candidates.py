"""Telling a weak reference from aircraft and meteors: it is the line that stays put."""

from __future__ import annotations

import numpy as np

from .tones import Tone, scatter_width_hz

# All by trial.
_STAYS_S = 20.0  # a line must be there for this long
_ALWAYS = 0.9  # share of the dwells: the best line is taken then if it was in so many, and has not moved
_WATCH_S = 60.0  # lines that fade or move are compared over this long
_FEWEST = 3  # sightings
_OUTSHINES = 2.0  # a line that has been so much stronger than the best earns the whole watch
_GIVE_UP_S = 90.0  # if nothing has stayed put by then, a crystal that is warming up is the likelier cause
_SAME_WIDTHS = 2.0  # sightings this near each other are of one line
_CRYSTAL_DRIFT_PER_S = 1.5e-10  # of the frequency: a line that drifts this fast counts for half


class ReferenceCandidates:
    """The lines of the latest dwells."""

    def __init__(self, reference_hz: float, dwell_s: float) -> None:
        self._dwell_s, self._drift_hz_s = dwell_s, _CRYSTAL_DRIFT_PER_S * reference_hz
        self._same_hz = max(_SAME_WIDTHS * scatter_width_hz(reference_hz), 1 / dwell_s)
        self._seen: list[tuple[float, float, float, float]] = []
        self._now_s = 0.0  # since the first of all

    def __bool__(self) -> bool:
        return bool(self._seen)

    @property
    def most_power(self) -> float:
        return max((power for _, _, power, _ in self._seen), default=0.0)

    def lasting(self, found: list[Tone]) -> list[Tone]:
        """With one more dwell's: the lines that have stayed put, best first; none until that can be told."""
        self._now_s = now_s = self._now_s + self._dwell_s * bool(self._now_s or found)
        self._seen = [each for each in self._seen if each[0] >= now_s - _WATCH_S]
        self._seen += [(now_s, tone.frequency_hz, tone.power, tone.cn0_hz) for tone in found]
        if now_s <= _STAYS_S or not self._seen:
            return []
        times_s, hz, power, cn0_hz = np.array(self._seen).T
        same = np.abs(hz[:, None] - hz) < self._same_hz
        totals, counts = same @ power, same.sum(axis=1)
        from_mean_s = same * (times_s - (same @ times_s / counts)[:, None])
        drifts = (
            from_mean_s @ (hz - hz[0]) / ((from_mean_s**2).sum(axis=1) + self._dwell_s**2) / self._drift_hz_s
        )
        # A radar's beam is seldom our way, so its strongest moments count for more than its mean.
        strengths = np.sqrt(same @ power**2)
        best = (ranked := np.argsort(-strengths / (1 + drifts**2)))[0]
        plain = counts[best] >= _ALWAYS * now_s / self._dwell_s and abs(drifts[best]) < 1
        outshone = (power[counts >= _FEWEST] > _OUTSHINES * power[same[best]].max()).any()
        if now_s < _WATCH_S and (outshone or not plain):
            return []
        lasting = [
            Tone(same[k] @ (hz * power) / totals[k], totals[k] / counts[k], same[k] @ cn0_hz / counts[k])
            for k in ranked
            if counts[k] >= _FEWEST and np.ptp(from_mean_s[k]) >= _STAYS_S
        ]
        return lasting or (found if now_s > _GIVE_UP_S else [])
