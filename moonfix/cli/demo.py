"""`moonfix demo`: the 1956 experiment, an evening with WSJT-X or a voyage, simulated and fixed."""

from __future__ import annotations

import sys
from contextlib import suppress
from dataclasses import replace

from moonfix import api
from moonfix.formats.config import Options
from moonfix.hardware.simulator.wsjtx import WsjtxStation
from moonfix.model import Instant
from moonfix.model.link_budget import WSJT_BANDWIDTH_DB
from moonfix.pipeline.configs import motion
from moonfix.pipeline.synthetic import EXPERIMENT_1956, VOYAGE, known_of, voyage
from moonfix.pipeline.wsjtx.synthetic import example_of, known_of_station

from .call import Call
from .fix import show_fix

_OF_THE_FIX = ("export", "report", "nmea_limit", "force")


def run(_: list[str], call: Call) -> int:
    """A station's config file describes another experiment, so it has no say in this one."""
    scene, stream = call.keywords() | {"config": None}, sys.stderr if call.options["json"] else sys.stdout
    shown = {name: scene.pop(name) for name in _OF_THE_FIX if name in scene}
    if sails := str(scene.get("mode")).strip().lower() == "voyage":
        del scene["mode"]
    example = VOYAGE if sails else example_of(Options.of(scene)) or EXPERIMENT_1956
    made = Options.of({**example, **scene})
    truth = voyage(made) if sails else made["rx"]
    source = api.simulate(**{**made.given, "rx": truth})
    truth = replace(truth, motion=motion(made, Instant.of(made["start"]) + made["duration"]) or truth.motion)
    if isinstance(source, WsjtxStation):
        what, known = (
            f"WSJT-X in {made['mode'].upper()}".replace("ECHO", "Echo mode"),
            known_of_station(source, made),
        )
    else:
        known = known_of(made)
        if sails:
            what = "a ship that turns twice, in a current that it does not know of"
        else:
            changed = scene.keys() - {"seed", "config"}
            what = "the experiment of NRL Report 5005" + (", as you changed it" if changed else "")
    with suppress(BrokenPipeError):  # a report or an export may still be wanted
        print(
            f"A synthetic signal, not a real echo: {what}.\n{_particulars(made)}\n", file=stream, flush=True
        )
    return show_fix([source], shown | known | {"config": None}, call, call.line("demo"), truth)


def _particulars(made: Options) -> str:
    return (
        f"{made['duration'] / 60:.0f} minutes from {made['start']:%Y-%m-%d %H:%M} UTC on "
        f"{made['frequency'] / 1e6:.7g} MHz, "
        f"at {made['cn0']:g} dB-Hz ({made['cn0'] - WSJT_BANDWIDTH_DB:+g} dB in 2500 Hz)"
        + f", with a crystal {made['ppm']} ppm off" * bool(made["ppm"])
        + " and the ground wave as reference" * bool(made["reference_cn0"])
        + "."
    )
