"""Handing the solver's path and WSJT-X's dials to the simulator."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware.simulator import Scene
from moonfix.hardware.simulator.saving import save_period
from moonfix.hardware.simulator.wsjtx import Operating, WsjtxStation
from moonfix.model import Array
from moonfix.model.dials import HEADER_S, HELD_FOR_S, Dial
from moonfix.model.echo_mode import ECHO_TONE_HZ
from moonfix.model.fsk import FAMILIES, Submode
from moonfix.model.movements import End, Movements, Pair, Timing
from moonfix.model.wsjtx_model import one_way_hz

from ..configs import LinkConfig, mode_of, receiver_site, signal_config
from ..progress import ProgressReporter
from ..results import Watcher
from ..synthetic import RATES_HZ, Journey, is_sweep, scene_of, stating
from .opening import restated

# An evening on 23 cm, with the Moon high over Europe. The places are nobody's in particular.
_EVENING = {"rx": "47.31,8.21,500", "start": "2025-03-08T19:00:00Z", "cn0": 28}
EXAMPLES: Mapping[str, Mapping[str, Any]] = {
    "echo": _EVENING | {"frequency": "1296.065M", "duration": 3600, "tracking": "own-echo", "ppm": 1.5},
    "q65": _EVENING
    | {
        "frequency": "1296.066M",
        "tx": "57.12,12.34,50",
        "duration": 3600,
        "tracking": "cfom",
        "tx_tracking": "cfom",
    },
}
_OF_A_CARRIER = ("reference_cn0", "keying", "wander", "tx_drift", "lose")
USUAL_SUBMODE = Submode(60, "C")
USUAL_TONE_HZ = 1000.0
PASSBAND_HZ = (200.0, 4000.0)


def example_of(options: Options) -> Mapping[str, Any] | None:
    """The options of a typical evening in this --mode; None for a plain carrier."""
    mode = mode_of(options["mode"])
    return EXAMPLES.get("q65" if mode.startswith(FAMILIES) else mode)


def _completed(options: Options) -> Options:
    """With no receiver named, the dials and the crystal are the example's too."""
    needed, example = ("frequency", "start", "duration", "cn0", "tx"), example_of(options) or {}
    named = options.peek("rx") is not None
    return options.assuming(
        {k: v for k, v in example.items() if not named or (k in needed and options.peek(k) is None)}
    )


def simulated_station(options: Options, scene: Scene | None = None, **operating: Any) -> WsjtxStation:
    """In Echo mode --frequency is the dial. With --rate or --datatype, Q65 is made as I and Q."""
    given, options = options, _completed(options)
    signal, link = signal_config(options), LinkConfig.of(options)
    submode = None if signal.mode == "echo" else Submode.named(signal.mode) or USUAL_SUBMODE
    if submode is None and link.tx:
        raise InputError("In Echo mode a station hears itself; leave --tx out.")
    dial_hz = link.carrier_hz if submode is None else options.get("center", link.carrier_hz - USUAL_TONE_HZ)
    tone_hz = link.carrier_hz - dial_hz if submode else ECHO_TONE_HZ
    journey = Journey.of(options, replace(link, carrier_hz=dial_hz + tone_hz))
    locator = signal.grid or receiver_site(options).locator
    dx_locator = link.tx.locator if link.tx else None
    rx = End(Dial(signal.tracking or "none", signal.dial_step_hz or 1), locator, dx_locator)
    tx = (
        End(Dial(signal.tx_tracking or "none", signal.tx_dial_step_hz or 1), dx_locator, locator)
        if submode
        else rx
    )
    pair = operating.pop("pair", Pair(rx, replace(tx, dial=replace(tx.dial, follows=signal.tx_follows))))
    dials = _Dials(pair, dial_hz, journey, submode, (signal.tx_dial_hz or dial_hz) / dial_hz)
    settings = Operating(
        dial_hz,
        tone_hz,
        submode and replace(submode, letter=submode.letter or "A"),
        dials.moved_cycles,
        dials.header_hz,
        locator,
        dx_locator or "",
        **operating,
    )
    dials.blanks_cfom = settings.version >= (2, 7)
    as_samples = submode and (options["rate"] or options["datatype"])
    rate_hz = options.get("rate", 12_000.0) if as_samples else None
    if rate_hz and not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise InputError(f"--rate {rate_hz:g} is outside what the simulator makes; give 500 to 20M.")
    station = WsjtxStation(
        scene or scene_of(restated(options, _OF_A_CARRIER)),
        lambda seconds: journey.path(seconds - settings.mistakes.clock_s),
        settings,
        journey.began,
        journey.duration_s,
        rate_hz,
    )
    _check_heard(station, journey, (-rate_hz / 2, rate_hz / 2) if rate_hz else PASSBAND_HZ)
    if station.scene.noiseless or is_sweep(options):
        raise InputError("--cn0 inf, --shift and --drift are for a plain carrier; leave them or --mode out.")
    return stating(station, known_of_station(station, given)) if submode else station


def known_of_station(station: WsjtxStation, made: Options) -> dict[str, Any]:
    """What its operator knows: all but where it is."""
    made = _completed(made)
    rx, operating = receiver_site(made), station.operating
    known = {"height": rx.height_m, "hemisphere": "north" if rx.latitude_deg >= 0 else "south"}
    if operating.submode is None:
        return known | {"tracking": made["tracking"]}
    link = {"frequency": operating.dial_hz + operating.tone_hz, "tx": made["tx"]}
    dials = {name: made[name] or "none" for name in ("tracking", "tx_tracking")}
    return (
        known
        | link
        | dials
        | {"grid": operating.locator, "tx_dial": made["tx_dial"]}
        | ({} if made["ppm"] else {"offset_sigma": 0})
    )


def write_folder(
    station: WsjtxStation, folder: Path, force: bool, watcher: Watcher, stop: threading.Event
) -> Path:
    if folder.suffix.lower() == ".wav":
        raise InputError("WSJT-X saves a folder of files, not one; leave .wav off the name.")
    if folder.exists() and not (folder.is_dir() and (force or not any(folder.iterdir()))):
        raise InputError(
            f"{folder} exists, and is no empty folder; choose another name, or add to it with --force."
        )
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder} ({error.strerror}); check its name and access.") from error
    reporter = ProgressReporter(folder.name, watcher, station.facts)
    reporter.tell("recording", 0.0, station.warnings)
    for slot_s in station.slots_s.tolist():
        save_period(station, slot_s, folder)
        reporter.tell("recording", slot_s)
        if stop.is_set():
            break
    return folder


class _Dials:
    """The movements, in the simulator's seconds, which need not begin on a whole one."""

    blanks_cfom = True

    def __init__(
        self, pair: Pair, dial_hz: float, journey: Journey, submode: Submode | None, tx_scale: float
    ) -> None:
        self._rx, self._late_s, self._dial_hz = pair.rx, journey.began.microsecond / 1e6, dial_hz
        self._epoch = journey.began.replace(microsecond=0)
        before_s, after_s = journey.path(journey.duration_s / 2 + np.array([0.0, 1.0]))[0].tolist()
        middle_s, last_s = (submode.period_s / 2, 2 * submode.period_s) if submode else (HELD_FOR_S, 0)
        timing = Timing(
            (0.0, journey.duration_s + last_s), middle_s, before_s, before_s - after_s, not submode, tx_scale
        )
        self._movements = Movements({pair: 1.0}, self._one_way_hz, timing)

    def moved_cycles(self, slot_s: float, seconds: Array) -> Array:
        return self._movements.cycles(0, np.array(slot_s + self._late_s), seconds + self._late_s)

    def header_hz(self, slot_s: float) -> tuple[int, int]:
        rx, at_s = self._rx, np.array([slot_s + self._late_s + HEADER_S])
        mine = self._movements.model_hz(rx.locator or "", at_s)
        theirs = self._movements.model_hz(rx.dx_locator, at_s) if rx.dx_locator else None
        asked = Dial(rx.dial.method) if rx.dial.by_radio else rx.dial
        total_hz, moved_hz = round(2 * float(mine[0])), int(asked.receiving_hz(mine, theirs, True)[0])
        return total_hz, 0 if rx.dial.method == "cfom" and self.blanks_cfom else total_hz - moved_hz

    def _one_way_hz(self, locator: str, seconds: Array) -> Array:
        return one_way_hz(locator, self._dial_hz, self._epoch, seconds)


def _check_heard(station: WsjtxStation, journey: Journey, band_hz: tuple[float, float]) -> None:
    if not len(station.slots_s):
        raise InputError("No whole period fits in that time; give a longer --duration.")
    operating, received_hz = station.operating, []
    for slot_s in station.slots_s[[0, -1]].tolist():
        seconds = slot_s + np.array([4.0, 5.0])
        cycles = operating.moved_cycles(slot_s, seconds) - operating.dial_hz * journey.path(seconds)[0]
        received_hz.append(operating.tone_hz + float(cycles[1] - cycles[0]))
    width_hz = operating.submode.width_hz if operating.submode and not station.saves else 0.0
    if not band_hz[0] < min(received_hz) <= max(received_hz) < band_hz[1] - width_hz:
        cure = "give --tracking, so that the dial follows it" if station.saves else "raise --rate"
        raise InputError(f"The tone would be heard {max(received_hz, key=abs):.0f} Hz from the dial; {cure}.")
