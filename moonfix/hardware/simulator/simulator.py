"""The samples of a Scene. It is handed the path, and knows no geometry."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import InputError
from moonfix.model.motion import ShipLog

from ..source import Block, Facts
from .fading import Fading
from .scene import Scene, Spans
from .simulation import EchoPath, Simulation
from .troubles import Array, aircraft, meteors, troposcatter

DATATYPES = {"cu8": np.uint8, "ci8": np.int8, "ci16_le": np.int16, "cf32_le": np.float32}
_KNOT_S = 0.01  # straight lines between phases this close err by under a thousandth of a radian
_NODE_S, _TURNING_NODE_S = 10.0, 2.0
_SCATTER_DB_HZ = 50.0  # room that is left for meteors and aircraft
_HEADROOM = 3.0  # full scale over the RMS of everything


class Simulator(Simulation):
    """A Source whose samples depend only on its arguments."""

    def __init__(
        self,
        scene: Scene,
        path: EchoPath,
        *,
        carrier_hz: float,
        center_hz: float,
        sample_rate_hz: float,
        start: datetime,
        duration_s: float,
        datatype: str = "cf32_le",
        log: ShipLog | None = None,
    ) -> None:
        from scipy.interpolate import CubicSpline

        if datatype not in DATATYPES:
            raise InputError(f"The simulator cannot write {datatype!r}; use one of {', '.join(DATATYPES)}.")
        known = ("sample_rate_hz", "center_hz", "start", "datatype", "duration_s")
        origins = dict.fromkeys(known, "simulator")
        self.facts = Facts(
            sample_rate_hz,
            center_hz,
            start,
            datatype,
            duration_s,
            None,
            0.0,
            origins=origins,
            frequency_basis="exact",
            log=log,
        )
        super().__init__(path, carrier_hz)
        self._scene, self._type = scene, DATATYPES[datatype]
        self._center_hz, self._rate_hz = center_hz, sample_rate_hz
        self._count = round(duration_s * sample_rate_hz)

        nodes_s = np.arange(
            -3 * _NODE_S, duration_s * 1.001 + 4 * _NODE_S, _TURNING_NODE_S if log else _NODE_S
        )
        delay_s, spread_hz = path(nodes_s)
        self._delay_s = CubicSpline(nodes_s, delay_s)
        self._limb_cycles = CubicSpline(nodes_s, spread_hz / 2).antiderivative()
        self._fading = scene.surface and Fading(scene.surface, scene.seed)
        seconds = np.arange(-1.0, nodes_s[-1])
        steps = np.random.default_rng([scene.seed, 2]).standard_normal(len(seconds))
        random = np.random.default_rng([scene.seed, 4])
        wander_hz = scene.wander_hz_per_root_s * steps.cumsum()
        if scene.crystal:
            wander_hz += scene.crystal.ppm(seconds, random) * 1e-6 * center_hz
        self._wander_cycles = CubicSpline(seconds, wander_hz).antiderivative()
        self._birdie_cycles = [
            CubicSpline(seconds, each.frequency_hz(seconds, random)).antiderivative()
            for each in scene.birdies
        ]
        self._scatterers = [
            *meteors(scene.meteors_per_hour, duration_s, carrier_hz, random),
            *aircraft(scene.aircraft_per_hour, duration_s, carrier_hz, random),
        ]
        self._scatter = troposcatter(scene.reference_spread_hz, random) if scene.reference_spread_hz else None
        self._polarisation_rad, self._directions = random.random() * math.pi, random.random(2)

        lines = [scene.reference_cn0_db_hz, scene.pilot and scene.pilot[1], *(db for _, db in scene.spurs)]
        lines += [each.cn0_db_hz for each in scene.birdies] + [_SCATTER_DB_HZ] * bool(self._scatterers)
        power = sample_rate_hz * (not scene.noiseless) + sum(
            10 ** (db / 10) for db in lines if db is not None
        )
        power += 0.0 if scene.cn0_db_hz is None else 2 * 10 ** (scene.cn0_db_hz / 10)  # room for fading peaks
        self.unit = 1 / (_HEADROOM * math.sqrt(power))  # a carrier of 0 dB-Hz, as a share of full scale

    def blocks(self) -> Iterator[Block]:
        size = min(1 << 17, max(round(self._rate_hz * 16), 1))
        expected = unmarked = 0
        for number, first in enumerate(range(0, self._count, size)):
            nominal_s = np.arange(first, min(first + size, self._count)) / self._rate_hz
            samples = self._quantised(self._signal(nominal_s, number))
            counted = _outside(nominal_s, self._scene.lost_unmarked)
            samples, nominal_s, first = samples[counted], nominal_s[counted], first - unmarked
            unmarked += len(counted) - len(samples)
            kept = np.concatenate([[False], _outside(nominal_s, self._scene.lost), [False]])
            for begin, end in np.flatnonzero(np.diff(kept)).reshape(-1, 2).tolist():
                yield Block(samples[begin:end], first + begin, first + begin != expected)
                expected = first + end

    def _signal(self, nominal_s: Array, number: int) -> NDArray[np.complex64]:
        scene, fast = self._scene, 1 + self._scene.ppm * 1e-6
        true_s = nominal_s / fast
        knots_s = true_s if scene.noiseless else np.arange(true_s[0], true_s[-1] + 2 * _KNOT_S, _KNOT_S)

        def tone(cn0_db_hz: float, frequency_hz: float, cycles: Array | float) -> NDArray[np.complex64]:
            mixed = (frequency_hz - self._center_hz * fast) * knots_s - self._wander_cycles(knots_s) + cycles
            return _phasor(np.interp(true_s, knots_s, mixed), cn0_db_hz)

        def sent(at_s: Array, to_moon: bool = False) -> NDArray[Any] | bool:
            keyed = scene.keying_s is None or at_s % sum(scene.keying_s) < scene.keying_s[0]
            if scene.radar is None:
                return keyed
            return keyed * scene.radar.towards(self._directions[int(to_moon)], to_moon)(at_s)

        random = np.random.default_rng([scene.seed, 3, number])
        signal = random.standard_normal(2 * len(true_s), np.float32).view(np.complex64)
        signal *= 0.0 if scene.noiseless else math.sqrt(self._rate_hz / 2)
        if scene.cn0_db_hz is not None:
            delay_s = self._delay_s(knots_s)
            cycles = scene.tx_drift_hz_s / 2 * (knots_s - delay_s) ** 2 - self._carrier_hz * delay_s
            echo = tone(scene.cn0_db_hz, self._carrier_hz, cycles)
            if self._fading:
                echo *= self._fading.at(np.interp(true_s, knots_s, self._limb_cycles(knots_s)))
            if scene.faraday_s:
                echo *= np.cos(math.pi * true_s / scene.faraday_s + self._polarisation_rad)
            signal += echo * (sent(true_s - delay_s[0], True) * _outside(true_s, scene.echo_fades))
        heard = _outside(true_s, scene.reference_fades)
        if scene.reference_cn0_db_hz is not None:
            cycles = scene.tx_drift_hz_s / 2 * knots_s**2
            direct = tone(scene.reference_cn0_db_hz, self._carrier_hz, cycles) * (sent(true_s) * heard)
            signal += direct * self._scatter(true_s) if self._scatter else direct
        for birdie, birdie_cycles in zip(scene.birdies, self._birdie_cycles, strict=True):
            signal += tone(birdie.cn0_db_hz, self._carrier_hz, birdie_cycles(knots_s))
        if self._scatterers:
            signal += tone(0.0, self._carrier_hz, 0.0) * sent(true_s) * self._scattered(true_s)
        if scene.pilot is not None:
            signal += tone(scene.pilot[1], scene.pilot[0], 0.0) * heard
        for offset_hz, cn0_db_hz in scene.spurs:
            signal += _phasor(offset_hz * nominal_s, cn0_db_hz)
        return signal

    def _scattered(self, true_s: Array) -> NDArray[np.complex64]:
        total = np.zeros(len(true_s), np.complex64)
        for each in self._scatterers:
            part = slice(*np.searchsorted(true_s, [each.begin_s, each.end_s]))
            total[part] += each.gain(true_s[part])
        return total

    def _quantised(self, signal: NDArray[np.complex64]) -> NDArray[Any]:
        pairs = signal.view(np.float32).reshape(-1, 2) * np.float32(self.unit)
        if self._type is np.float32:
            return pairs
        limits = np.iinfo(self._type)  # type: ignore[type-var]
        middle, swing = (limits.max + limits.min) / 2 * (limits.min == 0), (limits.max - limits.min) / 2
        return np.asarray(np.clip(np.rint(pairs * swing + middle), limits.min, limits.max), self._type)


def _phasor(cycles: Array, cn0_db_hz: float) -> NDArray[np.complex64]:
    angle = (cycles - np.floor(cycles)).astype(np.float32) * np.float32(math.tau)
    phasor = np.empty(len(angle), np.complex64)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor * np.float32(10 ** (cn0_db_hz / 20))


def _outside(seconds: Array, spans: Spans) -> NDArray[np.bool_]:
    outside = np.ones(len(seconds), bool)
    for start_s, length_s in spans:
        outside &= (seconds < start_s) | (seconds >= start_s + length_s)
    return outside
