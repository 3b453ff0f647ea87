"""Gives each sample its index: the count so far, plus the gaps that the steady clock reveals.

The floor is the least lag (see pace.py) seen lately; it may creep as fast as a crystal drifts. Samples that
arrive above it are held. If the lag comes back down, that was a stall. If it levels out higher, samples were
lost, and the rise is the length of the gap.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace

from ..source import Block
from .pace import CRYSTAL_ERROR, DRIFT, JITTER_S, Pace

WINDOW_S = 1.0  # the lag has levelled out when two windows in a row have the same least value
LONGEST_HOLD_S = 20.0
MAX_HELD_BYTES = 128 << 20
TOLD_IN_FULL = 3


@dataclass(frozen=True, slots=True)
class _Held:
    block: Block  # its index leaves out estimated gaps, and lost_before announces one
    arrival_s: float
    lag_s: float


class Timeline:
    def __init__(self, rate_hz: float, burst_s: float, pace: Pace, event_log: EventLog) -> None:
        self._rate_hz, self._burst_s, self._pace, self._event_log = rate_hz, burst_s, pace, event_log
        self._window_s = max(WINDOW_S, 3 * burst_s)
        self._held: list[_Held] = []
        self._floor_s, self._floor_time_s = math.inf, 0.0
        self._next_look_s = -math.inf
        self._estimated = 0  # samples in all the gaps measured here
        self._doubt_s = 0.0
        self._last_gap: tuple[float, float] | None = None  # the floor just after it, and when
        self._overshoot_s = 0.0  # by how much that gap has since proved too long

    def add(self, block: Block, arrival_s: float) -> list[Block]:
        """Take a block numbered by counting, and return those whose place is now known."""
        lag_s = arrival_s - block.end_index / self._rate_hz
        self._pace.see(lag_s, arrival_s)
        ready = self.flush() if block.lost_before else []
        self._held.append(_Held(block, arrival_s, lag_s))
        if self._pace.fast or self._on_time(lag_s, arrival_s):
            ready += self._release(len(self._held))
        elif arrival_s >= self._next_look_s:
            self._next_look_s = arrival_s + self._window_s / 4
            ready += self._judge(arrival_s)
        return ready

    def flush(self) -> list[Block]:
        """The stream breaks off here, so what is held is taken to have been merely late."""
        return self._release(len(self._held)) if self._held else []

    def drift_s(self) -> float:
        """How far the sample count has run ahead of the steady clock, gaps apart."""
        return self._pace.origin_s - self._floor_s + self._estimated / self._rate_hz

    def _on_time(self, lag_s: float, now_s: float) -> bool:
        return lag_s <= self._floor_s + JITTER_S + DRIFT * (now_s - self._floor_time_s)

    def _judge(self, now_s: float) -> list[Block]:
        held, window_s = self._held, self._window_s
        waited_s = now_s - held[0].arrival_s
        overdue = waited_s > LONGEST_HOLD_S or sum(h.block.samples.nbytes for h in held) > MAX_HELD_BYTES
        recent_s = min(h.lag_s for h in held if now_s - h.arrival_s < window_s)
        earlier_s = min(
            (h.lag_s for h in held if 1 <= (now_s - h.arrival_s) / window_s < 2), default=math.inf
        )
        if not overdue and (waited_s < 2 * window_s or abs(recent_s - earlier_s) > JITTER_S / 2):
            return []
        level_s = min(h.lag_s for h in held)
        if recent_s == level_s < earlier_s - JITTER_S / 2:  # overdue, but still catching up
            return self.flush()
        silent = not held[0].block.lost_before and not self._on_time(level_s, now_s)
        if silent and waited_s > LONGEST_HOLD_S:
            self._event_log.tell_once(
                "slow",
                f"Samples keep arriving more slowly than {self._rate_hz:.0f} S/s; check that this is the "
                "source's real rate, or lower --rate to ease the USB or network link.",
            )
        if silent:
            self._drop_late_burst(level_s)
            level_s = min(h.lag_s for h in held)
        # Stop before any further loss; but if losses never cease, gather them into one gap a window.
        until_s = held[0].arrival_s + window_s if overdue else -math.inf
        last = max(i for i, h in enumerate(held) if h.lag_s <= level_s + JITTER_S or h.arrival_s < until_s)
        return self._release(last + 1, silent)

    def _drop_late_burst(self, level_s: float) -> None:
        """Old samples that came with a loss may belong on either side of the hole, so cannot be dated."""
        held = self._held
        level = next(h for h in held if h.lag_s <= level_s + JITTER_S + self._burst_s)
        if level is not held[0]:
            held[:] = [h for h in held if h.arrival_s > level.arrival_s + JITTER_S] or held[-1:]

    def _release(self, count: int, silent_loss: bool = False) -> list[Block]:
        batch, self._held = self._held[:count], self._held[count:]
        if silent_loss or batch[0].block.lost_before:
            self._insert_gap(batch[0], min(h.lag_s for h in batch))
        for h in batch:
            crept_s = self._floor_s + DRIFT * (h.arrival_s - self._floor_time_s)
            self._floor_s = h.lag_s if self._pace.fast else min(crept_s, h.lag_s)
            self._floor_time_s = h.arrival_s
        if self._last_gap and not self._pace.fast:
            floor_s, time_s = self._last_gap
            fall_s = floor_s - self._floor_s - DRIFT * (self._floor_time_s - time_s)
            self._overshoot_s = max(self._overshoot_s, fall_s)
        if not self._estimated:
            return [h.block for h in batch]
        sigma_s = math.hypot(self._doubt_s, self._overshoot_s)
        return [
            replace(h.block, first_index=h.block.first_index + self._estimated, time_sigma_s=sigma_s)
            for h in batch
        ]

    def _insert_gap(self, first: _Held, level_s: float) -> None:
        gap = max(1, round((level_s - self._floor_s) * self._rate_hz))
        gap_s = gap / self._rate_hz
        at_s = (first.block.first_index + self._estimated) / self._rate_hz
        self._event_log.tell("gap", f"About {gap_s:.3f} s of signal was lost {at_s:.1f} s into the run.")
        self._estimated += gap
        self._floor_s, self._floor_time_s = self._floor_s + gap_s, first.arrival_s
        self._doubt_s = math.hypot(self._doubt_s, self._overshoot_s, JITTER_S, CRYSTAL_ERROR * gap_s)
        self._last_gap, self._overshoot_s = (self._floor_s, first.arrival_s), 0.0


class EventLog:
    def __init__(self) -> None:
        self.sentences: list[str] = []  # only ever appended to, so a reader can keep its place
        self._counts: Counter[str] = Counter()

    def tell(self, kind: str, sentence: str) -> None:
        """The first few events of a kind are told, and then the 10th, the 100th and so on."""
        self._counts[kind] += 1
        count = self._counts[kind]
        if count <= TOLD_IN_FULL:
            self.sentences.append(sentence)
        elif str(count).rstrip("0") == "1":
            self.sentences.append(f"{sentence.removesuffix('.')} ({count} times so far).")

    def tell_once(self, kind: str, sentence: str) -> None:
        if kind not in self._counts:
            self.tell(kind, sentence)
