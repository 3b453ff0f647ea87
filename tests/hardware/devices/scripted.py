"""A clock that moves only when told to, and a radio that follows a script on it."""

import threading
from datetime import UTC, datetime, timedelta

import numpy as np

from moonfix.errors import DeviceError
from moonfix.hardware.devices.clocks import Clocks
from moonfix.hardware.devices.driver import Chunk, Setup

EPOCH = datetime(2026, 3, 1, 21, 30, tzinfo=UTC)
RATE_HZ, COUNT = 1000.0, 50
SETUP = Setup(RATE_HZ, 143e6, "cu32_le", "test", burst_s=COUNT / RATE_HZ, latency_s=0.005)


class FakeClocks(Clocks):
    def __init__(self):
        self.now_s = self.step_s = 0.0

    def steady_s(self):
        return 5000 + self.now_s

    def utc(self):
        return EPOCH + timedelta(seconds=self.now_s + self.step_s)

    def utc_sigma_s(self):
        return 0.02

    def sleep(self, duration_s):
        self.now_s += duration_s


def numbered(first, count=COUNT):
    """Samples whose I is their true index."""
    samples = np.zeros((count, 2), "<u4")
    samples[:, 0] = np.arange(first, first + count)
    return samples.tobytes()


def stream(from_s, to_s, not_before_s=0.0, stamped=False):
    """(arrival, chunk) for this stretch of signal, each 2 ms after its last sample unless held up."""
    for first in range(round(from_s * RATE_HZ), round(to_s * RATE_HZ), COUNT):
        stamp_ns = round(first / RATE_HZ * 1e9) if stamped else None
        yield max(not_before_s, (first + COUNT) / RATE_HZ + 0.002), Chunk(numbered(first), stamp_ns=stamp_ns)


def errors_s(blocks):
    """How late each block's first and last sample is dated."""
    ends = [(b.first_index - int(b.samples[0, 0]), b.end_index - 1 - int(b.samples[-1, 0])) for b in blocks]
    return np.array(ends) / RATE_HZ


class ScriptedDriver:
    """Plays (arrival, chunk) pairs, and then ends as `then` says; None is to stay silent."""

    def __init__(self, clocks, script, then=EOFError, setup=SETUP):
        self._clocks, self._script, self._then, self.setup = clocks, iter(script), then, setup
        self.closed = threading.Event()

    def read(self):
        for arrival_s, chunk in self._script:
            self._clocks.now_s = max(self._clocks.now_s, arrival_s)
            return chunk
        if self._then:
            raise self._then
        self._clocks.now_s += 0.1
        return Chunk()

    def close(self):
        self.closed.set()


UNPLUGGED = DeviceError("It is unplugged; plug it in.")
