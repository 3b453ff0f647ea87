"""When a stream began, and whether it runs faster than any radio could.

Both are read from the lag: a sample's arrival time minus its place in the stream. Delays only ever add to
the lag, so its least value is the best estimate of when the first sample was taken.
"""

from __future__ import annotations

import math
from itertools import pairwise
from statistics import linear_regression, median

from moonfix.model.limits import SOUND_CARD_ERROR

from ..source import CardRate

JITTER_S = 0.025  # in a second or two, some delivery is at least this prompt
CRYSTAL_ERROR = 100e-6  # the worst crystal allowed for
DRIFT = 2 * CRYSTAL_ERROR  # the computer has a crystal too
CALM_S = 0.4
LONGEST_OPENING_S = 5.0
LONGEST_BACKLOG_S = 15.0  # a writer that started before us may have this much waiting
AHEAD_S = 2.0
WINDOW_S = 1.0
LEAST_WINDOWS = 5
JUDGED_FOR_S = 60.0  # a refused rate is wrong from the start; later trouble is the link's
WRONG_BY = 0.005  # fifty times the worst crystal, and less than the step between two usual rates
STEADY_SHARE = 0.75
STEERED_ERROR = 2e-6  # of a computer's clock rate, while a time service steers it
_METERED_EVERY_S = 60.0


class Pace:
    def __init__(self, burst_s: float, replay: bool) -> None:
        self.fast = replay  # not a radio: arrival times say nothing, and it can be made to wait
        self.settled = replay  # the backlog that a stream may open with is over, and origin_s is final
        self.origin_s = math.inf  # the first sample's time on the steady clock
        self.first_arrival_s = math.inf
        self._calm_s = CALM_S + 2 * burst_s
        self._first_lag_s = math.inf
        self._mark_lag_s = self._mark_s = math.inf  # the last clear fall of the lag

    @property
    def started(self) -> bool:
        return self.first_arrival_s < math.inf

    def see(self, lag_s: float, arrival_s: float) -> None:
        if not self.started:
            self.first_arrival_s, self._first_lag_s, self.origin_s = arrival_s, lag_s, lag_s
        if self.settled:
            self.fast |= self.origin_s - lag_s > AHEAD_S + DRIFT * (arrival_s - self.first_arrival_s)
            return
        self.origin_s = min(self.origin_s, lag_s)
        if lag_s < self._mark_lag_s - JITTER_S:
            self._mark_lag_s, self._mark_s = lag_s, arrival_s
        self.fast = self._first_lag_s - lag_s > LONGEST_BACKLOG_S
        self.settled = self.fast or arrival_s - self._mark_s >= self._calm_s

    def hurry(self, now_s: float, out_of_room: bool) -> None:
        """End an opening that drags on."""
        self.settled |= out_of_room or now_s - self.first_arrival_s > LONGEST_OPENING_S


class RateMeter:
    """A wrong rate moves the lag alike in every window; a stall or a loss moves it once."""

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


class CardMeter:
    """A sound card's true rate: the slope of its count's lead over the steady clock, once a minute."""

    def __init__(self, clock_is_steered: bool) -> None:
        self._clock_sigma = STEERED_ERROR if clock_is_steered else SOUND_CARD_ERROR
        self._times_s: list[float] = []
        self._leads_s: list[float] = []
        self.rate: CardRate | None = None

    def see(self, now_s: float, lead_s: float) -> None:
        if self._times_s and now_s < self._times_s[-1] + _METERED_EVERY_S:
            return
        self._times_s.append(now_s)
        self._leads_s.append(lead_s)
        if len(self._times_s) >= LEAST_WINDOWS:
            measured = linear_regression(self._times_s, self._leads_s).slope
            variance = (JITTER_S / 4 / (now_s - self._times_s[0])) ** 2 + self._clock_sigma**2
            # It is weighed against what any card is known to be, since the computer has a crystal too.
            share = SOUND_CARD_ERROR**2 / (SOUND_CARD_ERROR**2 + variance)
            self.rate = CardRate(share * measured, math.sqrt(share * variance))
