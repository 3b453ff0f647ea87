"""Handing the solver's path to the simulator."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, TypeVar

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.ship_log.legs import parse_legs
from moonfix.hardware.simulator import EchoPath, Scene, Simulator
from moonfix.hardware.simulator.simulation import Simulation
from moonfix.hardware.source import KNOWN
from moonfix.model import HORIZON_DEG, MAX_SHIFT, MAX_SPREAD, Array, Instant, Site, Sky, trace
from moonfix.model.motion import KNOT_M_S, Motion, ShipLog

from .configs import LinkConfig, motion, receiver_site
from .headers import option_text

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
Made = TypeVar("Made", bound=Simulation)
MAX_DURATION_S = 7 * 86_400.0
RATES_HZ = (500.0, 20e6)
# An hour in the Bay of Biscay at 12 knots and then 8, in a current that the ship does not know of.
VOYAGE: Mapping[str, Any] = {
    "frequency": "1296M",
    "tx": "51.25,5.2,30",
    "rx": "46.0,-8.0,60",
    "start": "2025-03-08T17:30:00Z",
    "duration": 3600,
    "cn0": 32,
}
_LEGS = "time,heading,speed_kn\n2025-03-08 17:29,210,12\n2025-03-08 17:50,270,12\n2025-03-08 18:12,180,8\n"
NOISELESS_DB_HZ = 60.0  # with no noise, a spur's or a ground wave's strength counts against this
SWEEP_SPREAD = MAX_SPREAD / 2  # of the carrier, from limb to limb: a usual one


def scene_of(options: Options) -> Scene:
    cn0_db_hz = options.get("cn0", EXPERIMENT_1956["cn0"])
    scene = Scene(
        cn0_db_hz=NOISELESS_DB_HZ if cn0_db_hz == math.inf else cn0_db_hz,
        noiseless=cn0_db_hz == math.inf,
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
    log: ShipLog | None = None

    @classmethod
    def of(cls, options: Options, link: LinkConfig) -> Journey:
        if (began := options["start"]) is None:
            raise InputError("The simulator needs a time; give --start, such as 2025-03-08T21:30:00Z.")
        start, duration_s = Instant.from_datetime(began), options["duration"] or EXPERIMENT_1956["duration"]
        if duration_s > MAX_DURATION_S:
            raise InputError("The simulator makes at most a week at a time; give a shorter --duration.")
        if is_sweep(options):
            return cls._sweep(options, link.carrier_hz, began, duration_s)
        rx = receiver_site(options)
        # --rx is where the voyage ends, as a fix gives it.
        rx = replace(rx, motion=motion(options, start + duration_s) or rx.motion)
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
        return cls(
            began, duration_s, path, seen.doppler_hz(link.carrier_hz), rx.motion.log if rx.motion else None
        )

    @classmethod
    def _sweep(cls, options: Options, carrier_hz: float, began: datetime, duration_s: float) -> Journey:
        """A stated shift and drift, with no geometry."""
        if "rx" in options.given or "tx" in options.given:
            raise InputError(
                "--shift and --drift replace the path that --rx and --tx give; leave one pair out."
            )
        shift_hz, drift_hz_s = options.get("shift", 0.0), options.get("drift", 0.0)

        def path(seconds: Array) -> tuple[Array, Array]:
            cycles = seconds * (shift_hz + drift_hz_s * seconds / 2)
            return -cycles / carrier_hz, np.full(len(seconds), SWEEP_SPREAD * carrier_hz)

        return cls(began, duration_s, path, shift_hz + drift_hz_s * np.array([0.0, duration_s]))


def is_sweep(options: Options) -> bool:
    return "shift" in options.given or "drift" in options.given


def stating(simulation: Made, known: Mapping[str, Any]) -> Made:
    """The simulation, with these options among its facts so that nobody need type them again."""
    texts = {name: option_text(value) for name, value in known.items() if value and name in KNOWN}
    simulation.facts = replace(simulation.facts, known=texts)
    return simulation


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
    made = Simulator(
        scene,
        journey.path,
        carrier_hz=carrier_hz,
        center_hz=center_hz,
        sample_rate_hz=rate_hz,
        start=journey.began,
        duration_s=journey.duration_s,
        datatype=options.get("datatype", "cf32_le" if scene.noiseless else "ci16_le"),
        log=journey.log,
    )
    if is_sweep(options):
        return stating(made, {"frequency": carrier_hz, "mode": "tone" * (scene.surface is None)})
    return stating(made, {"frequency": carrier_hz, "tx": link.tx, "vacuum": link.vacuum})


def simulator_or_1956(options: Options) -> Simulator:
    """With no receiver named, the places, time and carrier are those of the 1956 experiment."""
    link = {name: EXPERIMENT_1956[name] for name in ("frequency", "tx", "rx", "start")}
    return simulator(options if options["rx"] else options.assuming(link))


def known_of(made: Options) -> dict[str, Any]:
    """What the operator of a simulated station knows: all but where it is."""
    rx = receiver_site(made)
    hemisphere = "north" if rx.latitude_deg >= 0 else "south"
    link = {name: made[name] for name in ("frequency", "tx", "vacuum", "course", "speed")}
    steadied = (
        {"reference": True}
        if made["reference_cn0"]
        else {"fit_offset": True}
        if made["ppm"]
        else {"offset_sigma": 0}
    )
    return link | steadied | {"height": rx.height_m, "hemisphere": hemisphere}


def voyage(made: Options) -> Site:
    """The ship of `demo --mode voyage`, at the end of its hour."""
    start, log = Instant.of(made["start"]), parse_legs(_LEGS, "the demo", None)[0]
    log.entries[:, 0] += start - Instant.of(VOYAGE["start"])
    log.entries[:, 4] = 0  # this ship turns exactly as its log says
    end: Site = made["rx"]
    return replace(end, motion=Motion(90.0, 0.2 * KNOT_M_S, start + made["duration"], log))
