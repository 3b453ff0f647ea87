"""`moonfix devices`: the radios that can be seen, and the cure for each missing driver."""

from __future__ import annotations

from dataclasses import asdict

from moonfix.formats.text import printable
from moonfix.hardware.devices import list_radios
from moonfix.pipeline.inputs import SIMULATED

from .call import Call


def run(_: list[str], call: Call) -> int:
    radios = list_radios()
    lines = [printable(f"{radio.address or radio.driver:<24}{radio.description}") for radio in radios]
    lines.append(f"{SIMULATED:<24}A simulated radio, always there.")
    call.print({"radios": [asdict(each) for each in radios]}, lambda: "\n".join(lines))
    return 0
