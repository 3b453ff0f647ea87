"""How far two dials move a signal in the sound, for each way that they might have been set."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from .dials import LAG_S, TICK_S, Dial
from .site import Array

OneWay = Callable[[str, Array], Array]  # a locator and seconds -> WSJT-X's one-way shift, in Hz
_MARGIN_S = 10.0  # more than an echo's delay


@dataclass(frozen=True, slots=True)
class End:
    """One station's dial, and the two locators in its WSJT-X; None where a box is empty or unknown."""

    dial: Dial = field(default_factory=Dial)
    locator: str | None = None
    dx_locator: str | None = None


@dataclass(frozen=True, slots=True)
class Pair:
    """The listener and the sender. In Echo mode they are one."""

    rx: End = End()
    tx: End = End()
    lower: bool = False  # the radio is on lower sideband, which mirrors every shift in the sound

    @property
    def sign(self) -> int:
        return -1 if self.lower else 1


@dataclass(frozen=True, slots=True)
class Timing:
    """What the movements depend on besides the settings."""

    span_s: tuple[float, float]
    middle_s: float  # of a period, from its start: a held dial is set for this moment
    delay_s: float
    stretch: float  # the Doppler shift over the carrier, which the sender's correction suffers too
    echo_mode: bool = False
    tx_scale: float = 1.0  # the dial that the sender's WSJT-X computes for, over the listener's


class Movements:
    """Frequency heard = frequency sent + Doppler shift + movement. Each row of a result is one of `pairs`."""

    def __init__(self, chances: Mapping[Pair, float], one_way: OneWay, timing: Timing) -> None:
        """`chances` are those of the pairs before anything is heard, in any common unit."""
        self.pairs, self.log_prior = list(chances), np.log(list(chances.values()))
        self._one_way, self._timing = one_way, timing
        self._seconds = np.arange(np.floor(timing.span_s[0] - _MARGIN_S), timing.span_s[1] + _MARGIN_S)
        self._models: dict[str, Array] = {}
        self._stairs: dict[tuple[End, bool], Array] = {}

    def cycles(self, pair: int, slot_s: Array, seconds: Array) -> Array:
        """The movement's integral at `seconds`, in periods that began at `slot_s`."""
        ends = self.pairs[pair]
        return ends.sign * (self._sent(ends.tx, slot_s, seconds) - self._climbed(ends.rx, False, seconds))

    def mean_hz(self, slot_s: Array, begin_s: Array, end_s: Array) -> Array:
        """The movement's mean over each stretch."""
        edges = np.array([begin_s, end_s])
        heard = {end: self._climbed(end, False, edges) for end in {pair.rx for pair in self.pairs}}
        sent = {end: self._sent(end, slot_s, edges) for end in {pair.tx for pair in self.pairs}}
        for part in (heard, sent):
            part.update({end: (last - first) / (end_s - begin_s) for end, (first, last) in part.items()})
        return np.array([pair.sign * (sent[pair.tx] - heard[pair.rx]) for pair in self.pairs])

    def _sent(self, end: End, slot_s: Array, seconds: Array) -> Array:
        timing = self._timing
        if end.dial.follows:
            return self._climbed(end, True, seconds - timing.delay_s) * (1 + timing.stretch)
        held_hz = self._correction_hz(end, True, slot_s + timing.middle_s)
        return held_hz * (1 + timing.stretch) * (seconds - slot_s)

    def _climbed(self, end: End, sending: bool, seconds: Array) -> Array:
        """The integral of a correction that is set once a second."""
        if (end, sending) not in self._stairs:
            steps_hz = self._correction_hz(end, sending, self._seconds + TICK_S)
            self._stairs[end, sending] = np.cumsum(steps_hz) - steps_hz
        return np.asarray(np.interp(seconds - LAG_S, self._seconds, self._stairs[end, sending]))

    def _correction_hz(self, end: End, sending: bool, seconds: Array) -> Array:
        if end.locator is None:
            return np.zeros_like(seconds)
        scale = self._timing.tx_scale if sending else 1.0
        mine = scale * self.model_hz(end.locator, seconds)
        theirs = scale * self.model_hz(end.dx_locator, seconds) if end.dx_locator else None
        correction = end.dial.sending_hz if sending else end.dial.receiving_hz
        return correction(mine, theirs, self._timing.echo_mode)

    def model_hz(self, locator: str, seconds: Array) -> Array:
        if locator not in self._models:
            self._models[locator] = self._one_way(locator, self._seconds)
        return np.interp(seconds, self._seconds, self._models[locator])
