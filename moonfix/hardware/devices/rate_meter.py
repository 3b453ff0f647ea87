"""The rate at which samples really come, for radios that do not confirm the one that was asked for."""

from __future__ import annotations

from itertools import pairwise
from statistics import median

WINDOW_S = 1.0
LEAST_WINDOWS = 5
JUDGED_FOR_S = 60.0  # a refused rate is wrong from the start; later trouble is the link's
WRONG_BY = 0.005  # fifty times the worst crystal, and less than the step between two usual rates
STEADY_SHARE = 0.75


class RateMeter:
    """A wrong rate moves the lag (see pace.py) alike in every window; a stall or a loss moves it once."""

    def __init__(self, rate_hz: float, burst_s: float) -> None:
        self._rate_hz, self._window_s = rate_hz, max(WINDOW_S, 3 * burst_s)
        self._first_s: float | None = None
        self._least: dict[int, tuple[float, float]] = {}  # for each window, the least lag and when it was

    def wrong_rate_hz(self, count: int, arrival_s: float) -> float | None:
        """Given how many samples have come by now: the true rate, once it is clear that it is another."""
        self._first_s = arrival_s if self._first_s is None else self._first_s
        if (since_s := arrival_s - self._first_s) > JUDGED_FOR_S:
            return None
        window, seen = int(since_s / self._window_s), (arrival_s - count / self._rate_hz, arrival_s)
        if window in self._least:
            self._least[window] = min(self._least[window], seen)
            return None
        whole = list(self._least.values())
        self._least[window] = seen
        if len(whole) < LEAST_WINDOWS:
            return None
        slopes = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in pairwise(whole)]
        slope = median(slopes)
        steady = sum(abs(each - slope) < abs(slope) / 2 for each in slopes)
        if abs(slope) < WRONG_BY or steady < STEADY_SHARE * len(slopes):
            return None
        return self._rate_hz * (1 - slope)
