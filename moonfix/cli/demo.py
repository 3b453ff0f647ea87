"""`moonfix demo`: the 1956 experiment, simulated and sent through the real chain."""

from __future__ import annotations

import sys

from moonfix import api
from moonfix.formats.config import Options
from moonfix.pipeline.synthetic import EXPERIMENT_1956, known_of

from .call import Call
from .fix import show_fix

INTRODUCTION = """\
A synthetic signal, not a real echo: the experiment of NRL Report 5005, 1956-05-13 22:30 UT.
30 minutes at 301 MHz and 42 dB-Hz, with a wandering crystal and the ground wave as reference.
"""


def run(_: list[str], call: Call) -> int:
    """A station's config file describes another experiment, so it has no say in this one."""
    print(INTRODUCTION, file=sys.stderr if call.options["json"] else sys.stdout, flush=True)
    made, keywords = Options.of(EXPERIMENT_1956), call.keywords() | {"config": None}
    source = api.simulate(**EXPERIMENT_1956, seed=keywords.pop("seed", None))
    return show_fix([source], keywords | known_of(made), call, call.line("demo"), made["rx"])
