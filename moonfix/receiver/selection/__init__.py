"""Says which arcs are the echo. These are pure functions of the arcs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ..demodulators.contract import Arc, EchoSegment, FskSegment, Selection, ToneArc
from ..estimation.evidence import CarrierArc
from ..estimation.path_echo import PathArc
from .carrier import select_carrier
from .echo_mode import select_echo_mode
from .fsk import is_fsk, select_fsk

Mode = Literal["auto", "echo", "fsk"]
BLIND_FINDS_CN0_HZ = 10.0  # a tracker would hold a stronger echo, so such a signal on the path is a birdie


def select(arcs: Sequence[Arc], mode: Mode = "auto") -> Selection:
    """With the mode "auto", Q65, JT65 or JT4 overrules a carrier only where its sync pattern is sure."""
    fsk = tuple(arc for arc in arcs if isinstance(arc, FskSegment))
    periodic = None
    if mode == "echo":
        periodic = select_echo_mode([arc for arc in arcs if isinstance(arc, EchoSegment)])
    elif mode == "fsk" or is_fsk(fsk):
        periodic = select_fsk(fsk, recognised=mode == "auto")
    summed = next((arc for arc in arcs if isinstance(arc, PathArc)), None)
    if summed and summed.echo and summed.echo.cn0_hz >= BLIND_FINDS_CN0_HZ:
        summed = replace(summed, measurements=())
    carrier = select_carrier([arc for arc in arcs if isinstance(arc, CarrierArc)])
    return Selection(carrier, periodic, summed, tuple(arc for arc in arcs if isinstance(arc, ToneArc)))
