"""`moonfix point`: where the Moon is, and keeping the antenna on it."""

from __future__ import annotations

import threading
from typing import Any

from moonfix import api
from moonfix.display.terminal.words import warn

from .call import Call
from .signals import stopping_on_signal


def run(_: list[str], call: Call) -> int:
    stop, told, as_json = threading.Event(), set[str](), call.options["json"]

    def show(moon: dict[str, Any]) -> None:
        warn([each for each in moon["warnings"] if each not in told])
        told.update(moon["warnings"])
        if not as_json:
            print(_line(moon), flush=True)

    with stopping_on_signal(stop.set):
        last = api.point(**call.keywords(), on_update=show, stop=stop)
    if as_json:
        call.print(last, str)
    return 0


def _line(moon: dict[str, Any]) -> str:
    parts = [f"{moon['time'][11:19]} UTC", f"azimuth {moon['azimuth_deg']:.1f}°"]
    parts.append(
        f"elevation {moon['elevation_deg']:.1f}°" + " (the Moon is down)" * (moon["elevation_deg"] < 0)
    )
    parts += ["the Moon is down at the sender"] * (moon["tx_elevation_deg"] < 0 < moon["elevation_deg"])
    if moon["doppler_hz"] is not None:
        parts += [f"Doppler {moon['doppler_hz']:+.1f} Hz", f"spread {moon['spread_hz']:.1f} Hz"]
    return "   ".join(parts)
