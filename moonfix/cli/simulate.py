"""`moonfix simulate`: a synthetic echo, written as SigMF."""

from __future__ import annotations

from moonfix import api

from .call import Call
from .record import show_recording


def run(arguments: list[str], call: Call) -> int:
    source = api.simulate(**call.keywords() | {"force": None})
    return show_recording(source, arguments[0], {"force": call.options["force"]})
