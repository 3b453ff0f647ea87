"""The computer's clocks, in one object so that tests can replace them."""

from __future__ import annotations

import ctypes
import sys
import time
from datetime import UTC, datetime

FREE_RUNNING_SIGMA_S = 1.0  # a guess: nothing says how wrong an undisciplined clock is
NTP_SIGMA_S = 0.02  # over the internet; daemons tend to claim better
_TIME_ERROR = 5  # adjtimex(2): the clock is not synchronised
_ESTERROR = 4  # its place in struct timex, counted in longs; microseconds


class Clocks:
    def steady_s(self) -> float:
        """Never stepped, and it runs on while the computer sleeps, so that a nap becomes a gap."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":  # time.monotonic stops there
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        return time.perf_counter()  # on Windows, time.monotonic ticks only every 16 ms before Python 3.13

    def utc(self) -> datetime:
        return datetime.now(UTC)

    def utc_sigma_s(self) -> float:
        """Small only if the kernel says that a time service is steering the clock."""
        if sys.platform == "linux":
            timex = (ctypes.c_long * 64)()  # all zero: read, and change nothing
            if 0 <= ctypes.CDLL(None).adjtimex(timex) < _TIME_ERROR:
                return min(FREE_RUNNING_SIGMA_S, max(NTP_SIGMA_S, float(timex[_ESTERROR]) * 1e-6))
        return FREE_RUNNING_SIGMA_S

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s)
