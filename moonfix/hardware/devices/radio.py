"""The one capture thread behind every driver: it reads, queues and reconnects."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator

from moonfix.errors import DeviceError, InputError

from ..source import Block, Facts
from .assembler import BlockAssembler
from .block_queue import BlockQueue
from .clocks import Clocks
from .driver import SILENCE_S, Connect, Driver
from .live import Counters
from .options import RadioOptions

POLL_S = 0.04
IDLE_POLLS = 16
FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 30.0
CLOSE_WAIT_S = 3.0  # a driver stuck for longer is left to the end of the process


class Radio:
    """A running source. `reconnect` is None for a pipe, which may pause for ever and ends for good."""

    def __init__(
        self,
        driver: Driver,
        reconnect: Connect | None,
        options: RadioOptions,
        *,
        replay: bool = False,
        clocks: Clocks | None = None,
        queue: BlockQueue | None = None,
    ) -> None:
        self._reconnect = reconnect
        self.when_idle: Callable[[], None] = lambda: None  # called from blocks() while no samples come
        self._clocks, self._queue = clocks or Clocks(), queue or BlockQueue()
        self._assembler = BlockAssembler(driver.setup, options, self._clocks, replay)
        self._tell = self._assembler.event_log.tell
        # Plain flags, as a signal handler may take no lock.
        self._stopped = self._ended = self._connected = False
        self._failure: Exception | None = None
        self._retry_s = FIRST_RETRY_S
        self._thread = threading.Thread(target=self._capture, args=(driver,), name="capture", daemon=True)
        self._thread.start()
        try:
            self.facts = self._await_facts()
        except BaseException:
            self.close()
            raise

    @property
    def warnings(self) -> list[str]:
        return self._assembler.event_log.sentences

    @property
    def counters(self) -> Counters:
        return Counters(
            self._queue.overruns, self._queue.lost_samples, self._assembler.tuning, self._connected
        )

    def steady_s(self, index: float) -> float:
        """When a recent sample was taken, on the steady clock."""
        return self._assembler.steady_s(index)

    def blocks(self) -> Iterator[Block]:
        polls = 0
        while not self._stopped:
            ended = self._ended  # read first: the last blocks are queued before it is set
            if (block := self._queue.take()) is not None:
                polls = 0
                yield block
            elif not ended:
                polls += 1
                if polls % IDLE_POLLS == 0:
                    self.when_idle()
                time.sleep(POLL_S)
            elif self._failure:
                raise self._failure
            else:
                return

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.stop()
        self._thread.join(CLOSE_WAIT_S)

    def _await_facts(self) -> Facts:
        while self._assembler.facts is None and not self._ended:
            time.sleep(POLL_S / 4)
        if self._assembler.facts is None:
            raise self._failure or InputError("The input ended before any sample came; check what feeds it.")
        return self._assembler.facts

    def _capture(self, driver: Driver | None) -> None:
        try:
            while driver is not None:
                try:
                    self._read(driver)
                    return
                except DeviceError as error:
                    if self._reconnect is None or not self._assembler.pace.started:
                        raise
                    self._tell("disconnection", f"Reconnecting: {error}")
                finally:
                    self._connected = False
                    self._enqueue(self._assembler.flush())
                    self._assembler.date(self._queue, at_once=True)
                    driver.close()
                driver = self._reopen(self._reconnect)
        except EOFError:
            if leftover := self._assembler.leftover_bytes:
                self._tell("end", f"The input ended {leftover} byte(s) into a sample; check --datatype.")
        except Exception as error:  # raised again in the thread that reads the blocks
            self._failure = error
        finally:
            self._ended = True

    def _read(self, driver: Driver) -> None:
        opened_s, silent_s = self._clocks.steady_s(), 0.0
        while not self._stopped:
            asked_s = self._clocks.steady_s()
            chunk = driver.read()
            now_s = self._clocks.steady_s()
            silent_s = 0.0 if chunk.data else silent_s + now_s - asked_s
            if self._reconnect and silent_s > SILENCE_S:
                raise DeviceError(f"The radio sent nothing for {SILENCE_S:g} s; check its cable and power.")
            if chunk.data and not self._connected:
                self._connected = True
                if self._assembler.pace.started:
                    self._tell("reconnection", "The radio is back; its frequency error may have changed.")
            if chunk.data and now_s - opened_s > SILENCE_S:  # one that fails at once keeps backing off
                self._retry_s = FIRST_RETRY_S
            self._enqueue(self._assembler.add(chunk, now_s))
            self._assembler.date(self._queue)

    def _enqueue(self, blocks: list[Block]) -> None:
        for block in blocks:
            # Only a source that outruns real time is made to wait; it cannot be a radio.
            while self._assembler.pace.fast and self._queue.fill >= 1 and not self._stopped:
                self._assembler.date(self._queue)
                time.sleep(POLL_S / 4)
            overruns = self._queue.overruns
            if not self._stopped:
                self._queue.put(block)
            if self._queue.overruns > overruns:
                self._tell("overrun", "Processing fell behind and samples were dropped; try a lower --rate.")

    def _reopen(self, reconnect: Connect) -> Driver | None:
        while True:
            due_s = self._clocks.steady_s() + self._retry_s
            self._retry_s = min(LONGEST_RETRY_S, 2 * self._retry_s)
            while not self._stopped and self._clocks.steady_s() < due_s:
                self._clocks.sleep(POLL_S)
            if self._stopped:
                return None
            try:
                driver = reconnect()
            except (DeviceError, InputError) as error:
                self._tell("retry", f"Still trying: {error}")
                continue
            new, old = driver.setup, self._assembler.setup
            if (new.sample_rate_hz, new.datatype) != (old.sample_rate_hz, old.datatype):
                change = "at another sample rate or type; plug it in again"
            elif old.locked and not new.locked:
                change = "without its lock; check the reference"
            else:
                self._assembler.resume(new)
                return driver
            driver.close()
            self._tell("retry", f"Still trying: The radio came back {change}.")
