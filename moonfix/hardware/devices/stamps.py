"""A radio's own time stamps, believed only while they agree with the sample count."""

from __future__ import annotations


class Stamps:
    def __init__(self, nominal_rate_hz: float) -> None:
        self._samples_per_ns = nominal_rate_hz * 1e-9  # stamps and samples come from one crystal
        self._previous: tuple[int, int] | None = None  # a stamp, and the number of samples under it
        self.first_ns: int | None = None  # of the first sample on this connection
        self.real = False  # the latest stamp followed on exactly; copies of the host's clock do not

    def skipped(self, stamp_ns: int | None, count: int, at_most: float) -> int:
        """How many samples are missing before these `count`. A jump beyond `at_most` is a clock being set."""
        previous, was_real = self._previous, self.real
        self._previous = None if stamp_ns is None else (stamp_ns, count)
        self.real = False
        if stamp_ns is None:
            return 0
        if previous is None:
            self.first_ns = stamp_ns if self.first_ns is None else self.first_ns
            return 0
        jump = round((stamp_ns - previous[0]) * self._samples_per_ns) - previous[1]
        self.real = abs(jump) <= 1  # rounding to nanoseconds, or to the ticks of another clock
        return jump if was_real and 1 < jump <= at_most else 0
