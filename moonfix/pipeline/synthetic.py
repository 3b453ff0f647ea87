"""Handing the solver's path to the simulator."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware.simulator import EchoPath, Scene, Simulator
from moonfix.model import HORIZON_DEG, MAX_SHIFT, Array, Instant, Sky, trace
from moonfix.model.site import Motion

from .configs import LinkConfig, receiver_site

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


def scene_of(options: Options) -> Scene:
    scene = Scene(
        cn0_db_hz=options.get("cn0", EXPERIMENT_1956["cn0"]),
        reference_cn0_db_hz=options["reference_cn0"],
        keying_s=options["keying"],
        spurs=options.get("spur", ()),
        ppm=options.get("ppm", 0.0),
        wander_hz_per_root_s=options.get("wander", 0.0),
        tx_drift_hz_s=options.get("tx_drift", 0.0),
        lost=options.get("lose", ()),
        seed=options.get("seed", 0),
    )
    if scene.keying_s and not (scene.keying_s[0] > 0 and scene.keying_s[1] >= 0):
        raise InputError(
            "--keying needs a time on that is above zero; give ON,OFF in seconds, such as 40,20."
        )
    levels = [scene.cn0_db_hz or 0, scene.reference_cn0_db_hz or 0, *(level for _, level in scene.spurs)]
    if max(levels) > 200 or abs(scene.ppm) > 900:
        raise InputError("No radio meets that; keep each C/N0 under 200 dB-Hz and --ppm within ±900.")
    return replace(scene, surface=None) if options["coherent"] else scene


@dataclass(frozen=True, slots=True)
class Journey:
    """When a simulated echo is heard, and by what path."""

    began: datetime
    duration_s: float
    path: EchoPath
    shifts_hz: Array  # at evenly spaced moments

    @classmethod
    def of(cls, options: Options, link: LinkConfig) -> Journey:
        rx = receiver_site(options)
        if (began := options["start"]) is None:
            raise InputError("The simulator needs a time; give --start, such as 2025-03-08T21:30:00Z.")
        start, duration_s = Instant.from_datetime(began), options["duration"] or EXPERIMENT_1956["duration"]
        if duration_s > MAX_DURATION_S:
            raise InputError("The simulator makes at most a week at a time; give a shorter --duration.")
        if options["speed"]:  # --rx is where the voyage ends, as a fix gives it
            rx = replace(rx, motion=Motion(options.get("course", 0.0), options["speed"], start + duration_s))
        tx = link.tx or rx

        def path(seconds: Array) -> tuple[Array, Array]:
            traced = trace(Sky.at(start, seconds), tx, rx, vacuum=link.vacuum)
            return traced.delay_s, traced.spread_hz(link.carrier_hz)

        seen = trace(Sky.at(start, np.linspace(0, duration_s, 200)), tx, rx)
        for end, leg in (("transmitter", seen.up), ("receiver", seen.down)):
            if leg.elevation_deg.min() < HORIZON_DEG:
                raise InputError(
                    f"The Moon is below the {end}'s horizon then; moonfix plan lists times when it is up."
                )
        return cls(began, duration_s, path, seen.doppler_hz(link.carrier_hz))


def simulator(options: Options, scene: Scene | None = None) -> Simulator:
    """Unless told, the rate and centre are the least that hold the echo and the carrier."""
    link, scene = LinkConfig.of(options), scene or scene_of(options)
    journey, carrier_hz = Journey.of(options, link), link.carrier_hz
    crystal_hz = -scene.ppm * 1e-6 * carrier_hz
    lines_hz = np.append(journey.shifts_hz, [0.0] * (scene.reference_cn0_db_hz is not None)) + crystal_hz
    room_hz = 0.05 * MAX_SHIFT * carrier_hz + 50
    center_hz = options["center"] or carrier_hz + round(lines_hz.min() - room_hz, -1)
    reach_hz = float(np.abs(lines_hz + carrier_hz - center_hz).max())
    rate_hz = options["rate"] or 500.0 * math.ceil(2.2 * (reach_hz + room_hz) / 500)
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise InputError(f"--rate {rate_hz:g} is outside what the simulator makes; give 500 to 20M.")
    if reach_hz > rate_hz / 2 and options["center"] is None:
        center_hz = carrier_hz + round((lines_hz.min() + lines_hz.max()) / 2, -1) + 10
        reach_hz = float(np.abs(lines_hz + carrier_hz - center_hz).max())
    if reach_hz > rate_hz / 2:
        raise InputError(
            f"The signals lie up to {reach_hz:.0f} Hz from the centre; raise --rate or move --center."
        )
    return Simulator(
        scene,
        journey.path,
        carrier_hz=carrier_hz,
        center_hz=center_hz,
        sample_rate_hz=rate_hz,
        start=journey.began,
        duration_s=journey.duration_s,
        datatype=options.get("datatype", "ci16_le"),
    )


def simulator_or_1956(options: Options) -> Simulator:
    """With no receiver named, the places, time and carrier are those of the 1956 experiment."""
    link = {name: EXPERIMENT_1956[name] for name in ("frequency", "tx", "rx", "start")}
    return simulator(options if options["rx"] else options.assuming(link))


def known_of(made: Options) -> dict[str, Any]:
    """What the operator of a simulated station knows: all but where it is."""
    rx = receiver_site(made)
    hemisphere = "north" if rx.latitude_deg >= 0 else "south"
    link = {"frequency": made["frequency"], "tx": made["tx"]}
    return link | {"reference": True, "height": rx.height_m, "hemisphere": hemisphere}
