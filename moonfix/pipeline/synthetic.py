"""Handing the solver's path to the simulator."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.hardware.simulator import Scene, Simulator
from moonfix.solver import HORIZON_DEG, MAX_SHIFT, Array, Instant, Motion, Sky, trace

# The report gives the transmitter's latitude and the 25 miles between the sites; the rest is assumed.
EXPERIMENT_1956: Mapping[str, Any] = {
    "frequency": "301M",
    "tx": "38.545,-77.200,20",
    "rx": "38.825,-76.905,60",
    "start": "1956-05-13T22:30:00Z",
    "duration": 1800,
    "cn0": 42,  # +12 dB in 1 kHz
    "reference_cn0": 65,
    "ppm": 1.5,
    "wander": 0.02,
}
MAX_DURATION_S = 7 * 86_400.0
RATES_HZ = (500.0, 20e6)


def scene_of(settings: Settings) -> Scene:
    if settings.keying and not (settings.keying[0] > 0 and settings.keying[1] >= 0):
        raise InputError(
            "--keying needs a time on that is above zero; give ON,OFF in seconds, such as 40,20."
        )
    levels = [settings.cn0 or 0, settings.reference_cn0 or 0, *(level for _, level in settings.spur)]
    if max(levels) > 200 or abs(settings.ppm or 0) > 900:
        raise InputError("No radio meets that; keep each C/N0 under 200 dB-Hz and --ppm within ±900.")
    scene = Scene(
        cn0_db_hz=42.0 if settings.cn0 is None else settings.cn0,
        reference_cn0_db_hz=settings.reference_cn0,
        keying_s=settings.keying,
        spurs=settings.spur,
        ppm=settings.ppm or 0.0,
        wander_hz_per_root_s=settings.wander,
        tx_drift_hz_s=settings.tx_drift,
        lost=settings.lose,
        seed=settings.seed,
    )
    return replace(scene, surface=None) if settings.coherent else scene


def simulator(settings: Settings, scene: Scene | None = None) -> Simulator:
    """Unless told, the rate and centre are the least that hold the echo and the carrier."""
    carrier_hz, rx, scene = settings.carrier_hz, settings.receiver_site, scene or scene_of(settings)
    if settings.start is None:
        raise InputError("The simulator needs a time; give --start, such as 2025-03-08T21:30:00Z.")
    start, duration_s = Instant.from_datetime(settings.start), settings.duration or 1800.0
    if duration_s > MAX_DURATION_S:
        raise InputError("The simulator makes at most a week at a time; give a shorter --duration.")
    if settings.speed:  # --rx is where the voyage ends, as a fix gives it
        rx = replace(rx, motion=Motion(settings.course or 0.0, settings.speed, start + duration_s))
    tx = settings.tx or rx

    def path(seconds: Array) -> tuple[Array, Array]:
        traced = trace(Sky.at(start, seconds), tx, rx, vacuum=settings.vacuum)
        return traced.delay_s, traced.spread_hz(carrier_hz)

    seen = trace(Sky.at(start, np.linspace(0, duration_s, 200)), tx, rx)
    for end, leg in (("transmitter", seen.up), ("receiver", seen.down)):
        if leg.elevation_deg.min() < HORIZON_DEG:
            raise InputError(
                f"The Moon is below the {end}'s horizon then; moonfix plan lists times when it is up."
            )
    crystal_hz = -scene.ppm * 1e-6 * carrier_hz
    lines_hz = (
        np.append(seen.doppler_hz(carrier_hz), [0.0] * (scene.reference_cn0_db_hz is not None)) + crystal_hz
    )
    room_hz = 0.05 * MAX_SHIFT * carrier_hz + 50
    center_hz = settings.center or carrier_hz + round(lines_hz.min() - room_hz, -1)
    reach_hz = float(np.abs(lines_hz + carrier_hz - center_hz).max())
    rate_hz = settings.rate or 500.0 * math.ceil(2.2 * (reach_hz + room_hz) / 500)
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise InputError(f"--rate {rate_hz:g} is outside what the simulator makes; give 500 to 20M.")
    if reach_hz > rate_hz / 2 and settings.center is None:
        center_hz = carrier_hz + round((lines_hz.min() + lines_hz.max()) / 2, -1) + 10
        reach_hz = float(np.abs(lines_hz + carrier_hz - center_hz).max())
    if reach_hz > rate_hz / 2:
        raise InputError(
            f"The signals lie up to {reach_hz:.0f} Hz from the centre; raise --rate or move --center."
        )
    return Simulator(
        scene,
        path,
        carrier_hz=carrier_hz,
        center_hz=center_hz,
        sample_rate_hz=rate_hz,
        start=settings.start,
        duration_s=duration_s,
        datatype=settings.datatype or "ci16_le",
    )


def simulator_or_1956(settings: Settings) -> Simulator:
    """With no receiver named, the places, time and carrier are those of the 1956 experiment."""
    link = {name: EXPERIMENT_1956[name] for name in ("frequency", "tx", "rx", "start")}
    return simulator(settings if settings.rx else settings.over(link))
