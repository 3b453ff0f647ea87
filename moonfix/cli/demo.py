"""`moonfix demo`: the 1956 experiment, or an evening with WSJT-X, simulated and sent through the chain."""

from __future__ import annotations

import sys
from contextlib import suppress

from moonfix import api
from moonfix.formats.config import Options
from moonfix.hardware.simulator.wsjtx import WsjtxStation
from moonfix.pipeline.synthetic import EXPERIMENT_1956, known_of
from moonfix.pipeline.wsjtx.synthetic import example_of, known_of_station

from .call import Call
from .fix import show_fix

INTRODUCTION = """\
A synthetic signal, not a real echo: the experiment of NRL Report 5005, 1956-05-13 22:30 UT.
30 minutes at 301 MHz and 42 dB-Hz, with a wandering crystal and the ground wave as reference.
"""
WSJTX_INTRODUCTIONS = {
    False: """\
A synthetic signal, not a real echo: an hour of WSJT-X's Echo mode on 1296 MHz, at -6 dB as WSJT-X states it.
The transceiver is 1.5 ppm off frequency, and its dial follows the Doppler shift.
""",
    True: """\
A synthetic signal, not a real echo: an hour of {mode} on 1296 MHz, at -6 dB as WSJT-X states it.
Both stations are locked to GPS, and both hold the frequency constant on the Moon.
""",
}


def run(_: list[str], call: Call) -> int:
    """A station's config file describes another experiment, so it has no say in this one."""
    keywords, stream = call.keywords() | {"config": None}, sys.stderr if call.options["json"] else sys.stdout
    seed, chosen = keywords.pop("seed", None), {"mode": keywords.get("mode")}
    example = example_of(Options.of(chosen))
    made = Options.of({**(example or EXPERIMENT_1956), **chosen})
    source = api.simulate(**made.given, seed=seed)
    if isinstance(source, WsjtxStation):
        introduction, known = (
            WSJTX_INTRODUCTIONS[bool(made["tx"])].format(mode=made["mode"].upper()),
            known_of_station(source, made),
        )
    else:
        introduction, known = INTRODUCTION, known_of(made)
    with suppress(BrokenPipeError):  # a report or an export may still be wanted
        print(introduction, file=stream, flush=True)
    return show_fix([source], keywords | known, call, call.line("demo"), made["rx"])
