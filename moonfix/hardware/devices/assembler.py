"""From a driver's chunks to dated blocks in the queue. No threads here: radio.py supplies one."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError

from ..files.packing import Packing
from ..source import Block, Facts
from .block_queue import BlockQueue
from .clocks import FREE_RUNNING_SIGMA_S, Clocks
from .driver import Chunk, Setup
from .options import RadioOptions, corrected_for_ppm
from .pace import AHEAD_S, CardMeter, Pace, RateMeter
from .timeline import EventLog, Timeline
from .timestamping import Stamps, date_stream

DRIFT_WORTH_TELLING_S = 0.25  # about 100 m of longitude
DRIFT_MEASURABLE_AFTER_S = 600.0
LONGEST_DRIVER_QUEUE_S = 10.0


class BlockAssembler:
    def __init__(self, setup: Setup, options: RadioOptions, clocks: Clocks, replay: bool) -> None:
        self.setup, self._options, self._clocks = setup, options, clocks
        self._rate_hz = corrected_for_ppm(setup.sample_rate_hz, options.ppm * (not setup.is_sound_card))
        self.event_log, self.pace = EventLog(), Pace(setup.burst_s, replay)
        self.event_log.sentences += setup.notes
        self.facts: Facts | None = None  # set once the first sample is dated
        self._timeline = Timeline(self._rate_hz, setup.burst_s, self.pace, self.event_log)
        self._framer, self._stamps = Framer(setup.datatype, options.swap_iq), Stamps(setup.sample_rate_hz)
        self._meter = None if setup.rate_confirmed else RateMeter(self._rate_hz, setup.burst_s)
        self._card = CardMeter(clocks.utc_sigma_s() < FREE_RUNNING_SIGMA_S)
        self._count = self.tuning = 0
        self._center_hz: float | None = None
        self._lost = self._reconnected = False
        self._last_arrival_s = math.inf

    def add(self, chunk: Chunk, arrival_s: float) -> list[Block]:
        self._lost |= chunk.lost_before and self.pace.started
        if chunk.note:
            self.event_log.tell_once(chunk.note, chunk.note)
        samples = self._framer.samples(chunk.data)
        if not len(samples):
            return []
        possible_s = arrival_s - self._last_arrival_s + LONGEST_DRIVER_QUEUE_S + AHEAD_S
        skipped = self._stamps.skipped(chunk.stamp_ns, len(samples), possible_s * self._rate_hz)
        if skipped:
            lost = f"{skipped} samples ({skipped / self._rate_hz:.3f} s)"
            self.event_log.tell("stamped gap", f"The radio's time stamps show that {lost} were lost.")
        elif self._lost and not self._reconnected:
            self.event_log.tell("overflow", "The radio overflowed; if it goes on, try a lower --rate.")
        self.tuning += self._reconnected
        block = Block(
            samples, self._count + skipped, self._lost and not skipped, self.tuning, self._center_hz
        )
        self._count, self._last_arrival_s = block.end_index, arrival_s
        self._lost = self._reconnected = False
        blocks = self._timeline.add(block, arrival_s)
        self._check_rate(arrival_s)
        if self._meter and (true_hz := self._meter.wrong_rate_hz(self._count, arrival_s)):
            self._refuse_rate(true_hz)
        if self.setup.is_sound_card and self.pace.settled and not self.pace.fast:
            self._card.see(arrival_s, self._timeline.drift_s())
            return [replace(each, card_rate=self._card.rate) for each in blocks]
        return blocks

    def steady_s(self, index: float) -> float:
        """When a recent sample was taken, on the steady clock."""
        return self.pace.origin_s - self._timeline.drift_s() + index / self._rate_hz

    def flush(self) -> list[Block]:
        return self._timeline.flush()

    @property
    def leftover_bytes(self) -> int:
        return len(self._framer.leftover)

    def resume(self, setup: Setup) -> None:
        """Go on from a new connection, after a gap of unknown length."""
        self._framer.leftover = b""
        self._stamps = Stamps(setup.sample_rate_hz)
        self._lost = self._reconnected = True
        self._center_hz = None
        if setup.center_hz is not None and setup.center_hz != self.setup.center_hz:
            self._center_hz = corrected_for_ppm(setup.center_hz, self._options.ppm)

    def date(self, queue: BlockQueue, at_once: bool = False) -> None:
        """Settle the facts, if it is time to."""
        if not self.pace.started:
            return
        if not self.pace.settled:
            self.pace.hurry(self._clocks.steady_s(), at_once or queue.fill >= 0.5)
        if self.facts is None and (self.pace.settled or self._options.start is not None):
            facts, notes = date_stream(
                self.setup, self._options, self.pace.origin_s, self._stamps, self._clocks
            )
            self.event_log.sentences += notes
            self.facts = facts

    def _refuse_rate(self, true_hz: float) -> None:
        rounded_hz = float(f"{true_hz:.3g}")
        sentence = (
            f"The radio sends about {rounded_hz:.0f} S/s, not {self._rate_hz:.0f}, so frequencies and times "
            "are wrong; give the --rate that it really has, or a lower one if the link is too slow."
        )
        if self._options.start is None or true_hz < self._rate_hz:
            raise InputError(sentence)
        self.event_log.tell_once("rate", sentence)  # it may be a recording, served faster than life

    def _check_rate(self, now_s: float) -> None:
        elapsed_s = now_s - self.pace.first_arrival_s
        if self.pace.fast:
            if self._options.start is None:
                self.event_log.tell_once(
                    "fast",
                    f"Samples arrive faster than {self._rate_hz:.0f} S/s, so their times are wrong; "
                    "check --rate, or give --start if this is a recording.",
                )
        elif elapsed_s > DRIFT_MEASURABLE_AFTER_S and not self.setup.is_sound_card:
            drift_s = self._timeline.drift_s()
            if abs(drift_s) > DRIFT_WORTH_TELLING_S:
                ppm = self._options.ppm + 1e6 * drift_s / elapsed_s
                self.event_log.tell_once(
                    "drift",
                    f"The radio's crystal has drifted {abs(drift_s):.2f} s from the computer's clock; "
                    f"next time give --ppm {ppm:.0f}.",
                )


class Framer:
    """Keeps the part of a sample that a read ended in: losing one byte would mirror the spectrum."""

    def __init__(self, datatype: str, swap_iq: bool) -> None:
        self._packing, self._swap_iq = Packing.named(datatype), swap_iq
        self.leftover = b""

    def samples(self, data: bytes) -> NDArray[Any]:
        data = self.leftover + data  # no copy when nothing was left over
        whole = len(data) - len(data) % self._packing.frame_bytes
        self.leftover = data[whole:]
        return self._packing.decode(np.frombuffer(data, np.uint8, whole), 0, self._swap_iq)
