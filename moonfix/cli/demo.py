"""`moonfix demo`: the 1956 experiment, simulated and sent through the real chain."""

from __future__ import annotations

import sys
from dataclasses import replace

from moonfix.formats.settings import Settings
from moonfix.pipeline.synthetic import EXPERIMENT_1956, simulator

from . import fix

INTRODUCTION = """\
A synthetic signal, not a real echo: the experiment of NRL Report 5005, 1956-05-13 22:30 UT.
30 minutes at 301 MHz and 42 dB-Hz, with a wandering crystal and the ground wave as reference.
"""


def run(_: list[str], settings: Settings) -> int:
    print(INTRODUCTION, file=sys.stderr if settings.json else sys.stdout, flush=True)
    given = {name: value for name, value in settings.given.items() if name != "config"}
    made = Settings.of(given, EXPERIMENT_1956)
    truth = made.receiver_site
    told = {"frequency": made.frequency, "tx": made.tx, "height": truth.height_m, "hemisphere": "north"}
    known = replace(Settings.of(given | told), reference=True)
    return fix.run([simulator(made)], known, truth, fix.command_line(["demo"], settings))
