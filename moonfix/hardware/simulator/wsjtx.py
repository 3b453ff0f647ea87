"""What a WSJT-X station hears: its own echo or another's Q65. It is handed the path and the dials."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from moonfix.model.echo_mode import ECHO_CYCLE_S, ECHO_TONE_HZ
from moonfix.model.fsk import Submode

from ..source import Block, Facts
from .fading import Fading
from .mistakes import Mistakes
from .scene import Scene
from .simulation import EchoPath, Simulation
from .troubles import Array

ECHO_SENT_S = (0.44, 2.048)  # its start and length, as in real files
DITHER_HZ = 10.0
MESSAGE_SPACING_HZ = 20
SHORTHAND_TONE = 20  # for RO
_MORSE = np.array(
    list("11101000111011101110111011100011101011101000101110001011101010001011101010"), int
)  # N0CALL
JITTER_S = 0.03  # of a transmission's start
NOISE_LEVEL = 0.03  # of full scale
_KNOT_S, _NODE_S, _BLOCK_S = 0.01, 10.0, 4.0


@dataclass(frozen=True, slots=True)
class Operating:
    """How the station is set up. Seconds count from the start, which need not be a period's."""

    dial_hz: float
    tone_hz: float  # the sender's, above the listener's dial
    submode: Submode | None  # None for Echo mode
    moved_cycles: Callable[[float, Array], Array]  # a period's start and seconds -> what both dials add
    header_hz: Callable[[float], tuple[int, int]]  # a cycle's start -> Echo mode's first two numbers
    locator: str = ""
    dx_locator: str = ""
    version: tuple[int, int, int] = (2, 7, 0)
    dither: bool = False
    message: tuple[int, ...] = ()  # an Echo-mode message's six tones, each a number of MESSAGE_SPACING_HZ
    morse: bool = False  # the message is keyed instead
    patterns: tuple[int, ...] = (0,)  # of the sync, which the transmissions take in turn
    odd: bool = False  # the periods in which the Q65 station sends
    mistakes: Mistakes = field(default_factory=Mistakes)


class WsjtxStation(Simulation):
    """A Source of I and Q about the dial. `sound` gives what WSJT-X itself would have heard."""

    def __init__(
        self,
        scene: Scene,
        path: EchoPath,
        operating: Operating,
        start: datetime,
        duration_s: float,
        rate_hz: float | None,
    ) -> None:
        """With no `rate_hz` it is meant for a save folder."""
        from scipy.interpolate import CubicSpline

        self.scene, self.operating, self.start, self.saves = scene, operating, start, rate_hz is None
        self.period_s = 2 * operating.submode.period_s if operating.submode else ECHO_CYCLE_S
        first_s = (operating.odd * self.period_s / 2 - start.timestamp()) % self.period_s
        self.slots_s: Array = np.arange(first_s, duration_s - self.period_s / 2 + 1e-6, self.period_s)
        known = ("sample_rate_hz", "center_hz", "start", "datatype", "duration_s")
        self.facts = Facts(
            rate_hz or 12_000.0,
            operating.dial_hz,
            start,
            "cf32_le",
            duration_s,
            time_sigma_s=0.0,
            origins=dict.fromkeys(known, "simulator"),
            frequency_basis="exact",
        )
        super().__init__(path, operating.dial_hz + operating.tone_hz)
        nodes_s = np.arange(-3 * _NODE_S, duration_s + self.period_s + 4 * _NODE_S, _NODE_S)
        delay_s, spread_hz = path(nodes_s)
        self.delay_s, self.spread_hz = CubicSpline(nodes_s, delay_s), CubicSpline(nodes_s, spread_hz)
        self._limb_cycles = CubicSpline(nodes_s, spread_hz / 2).antiderivative()
        # The neighbour's path is another, so it fades by itself.
        surfaces = (scene.surface, scene.surface if operating.mistakes.neighbour_hz else None)
        self._fadings = [each and Fading(each, scene.seed + k) for k, each in enumerate(surfaces)]

    def tone_hz(self, slot_s: float) -> float:
        """With the dither, as a header holds it."""
        dither_hz = self._random(slot_s, 0).uniform(-DITHER_HZ, DITHER_HZ) * self.operating.dither
        return float(np.float32(self.operating.tone_hz + dither_hz))

    def sound(self, slot_s: float, begin_s: float, count: int, rate_hz: float) -> NDArray[np.float32]:
        """As a share of full scale."""
        mistakes = self.operating.mistakes
        seconds = begin_s - mistakes.latency_s - mistakes.latency_growth * slot_s + np.arange(count) / rate_hz
        sound = self._random(slot_s, 1).standard_normal(count, np.float32)
        sound += self._signal(slot_s, seconds).real * np.float32(2 / math.sqrt(rate_hz))
        return sound * self._level(rate_hz / 2)

    def blocks(self) -> Iterator[Block]:
        rate_hz, duration_s = self.facts.sample_rate_hz, self.facts.duration_s
        assert rate_hz is not None and duration_s is not None
        count, size = round(duration_s * rate_hz), min(round(_BLOCK_S * rate_hz), 1 << 17)
        for first in range(0, count, size):
            seconds = np.arange(first, min(first + size, count)) / rate_hz
            noise = self._random(first, 2).standard_normal(2 * len(seconds), np.float32) * np.float32(
                0.5**0.5
            )
            samples = noise.view(np.complex64)
            earlier = self.slots_s[self.slots_s <= seconds[-1]]
            for slot_s in earlier[earlier > seconds[0] - self.period_s].tolist():
                samples += self._signal(slot_s, seconds) / np.float32(math.sqrt(rate_hz))
            yield Block(noise.reshape(-1, 2) * self._level(rate_hz), first)

    def _level(self, band_hz: float) -> np.float32:
        return np.float32(NOISE_LEVEL / math.sqrt(1 + 10 ** ((self.scene.cn0_db_hz or 0) / 10) / band_hz))

    def _random(self, at: float, use: int) -> np.random.Generator:
        return np.random.default_rng([self.scene.seed, 4, use, round(at)])

    def _sent(self, slot_s: float) -> tuple[Array, Array]:
        """The edges of the symbols, and the tone's cycles at each."""
        operating, random, tone_hz = self.operating, self._random(slot_s, 3), self.tone_hz(slot_s)
        if submode := operating.submode:
            waveform, begin_s, symbol_s = submode.waveform, submode.sent_s, submode.symbol_s
            pattern = operating.patterns[round(slot_s // self.period_s) % len(operating.patterns)]
            sync, tones = waveform.patterns[pattern], np.full(waveform.symbols, float(SHORTHAND_TONE))
            for symbols, numbers in ((~sync, waveform.data_tones), (sync, waveform.sync_tones)):
                if pattern in waveform.searched or symbols is sync:
                    tones[symbols] = random.choice(numbers, symbols.sum())
            tones *= submode.spacings[0]
        else:
            hops_hz = MESSAGE_SPACING_HZ * np.array((not operating.morse and operating.message) or [0])
            begin_s, symbol_s = ECHO_SENT_S[0], ECHO_SENT_S[1] / len(hops_hz)
            tones, tone_hz = hops_hz * symbol_s, ECHO_TONE_HZ if operating.morse else tone_hz
        edges_s = slot_s + begin_s + random.normal(0, JITTER_S) + symbol_s * np.arange(len(tones) + 1)
        return edges_s, np.append(0.0, np.cumsum(tones + tone_hz * symbol_s))

    def _signal(self, slot_s: float, seconds: Array) -> NDArray[np.complex64]:
        """One transmission and the spurs, where a carrier of 0 dB-Hz has the size 1."""
        scene, operating, mistakes = self.scene, self.operating, self.operating.mistakes
        signal = np.zeros(len(seconds), np.complex64)
        for hz, cn0_db_hz in scene.spurs:
            signal += _turned(hz * seconds) * np.float32(10 ** (cn0_db_hz / 20))
        if scene.cn0_db_hz is None:
            return signal
        knots_s = np.arange(seconds[0], seconds[-1] + 2 * _KNOT_S, _KNOT_S)
        delay_s, (edges_s, sent_cycles) = self.delay_s(knots_s), self._sent(slot_s)
        # An own echo is sent by the oscillator that hears it, so the crystal's error cancels.
        error_hz = scene.ppm * 1e-6 * operating.dial_hz * (operating.submode is not None)
        error_hz += mistakes.rit_hz * (slot_s >= mistakes.rit_from_s)
        cycles = self._moved_cycles(slot_s, knots_s) - operating.dial_hz * delay_s - error_hz * knots_s
        cycles *= -1 if mistakes.lower_sideband else 1
        sent_s = np.interp(seconds, knots_s, knots_s - delay_s)
        echo = _turned(np.interp(seconds, knots_s, cycles) + np.interp(sent_s, edges_s, sent_cycles))
        echo *= (edges_s[0] <= sent_s) & (sent_s < edges_s[-1])
        if operating.morse:
            echo *= _MORSE.take(
                ((sent_s - edges_s[0]) / ECHO_SENT_S[1] * len(_MORSE)).astype(int), mode="clip"
            )
        limb_cycles = np.interp(seconds, knots_s, self._limb_cycles(knots_s))
        own, other = (fading.at(limb_cycles) if fading else np.float32(1) for fading in self._fadings)
        if mistakes.neighbour_hz:
            own = own + np.float32(math.sqrt(2)) * other * _turned(mistakes.neighbour_hz * seconds)
        return np.asarray(signal + echo * own * np.float32(10 ** (scene.cn0_db_hz / 20)))

    def _moved_cycles(self, slot_s: float, seconds: Array) -> Array:
        moved_cycles, stops_s = self.operating.moved_cycles, self.operating.mistakes.tracking_stops_s
        if slot_s < stops_s:
            return moved_cycles(slot_s, seconds)
        return np.asarray(np.diff(moved_cycles(stops_s, stops_s + np.array([3.0, 4.0]))) * seconds)


def _turned(cycles: Array) -> NDArray[np.complex64]:
    angle = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(math.tau)
    return np.asarray(np.cos(angle) + np.complex64(1j) * np.sin(angle))
