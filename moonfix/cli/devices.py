"""`moonfix devices`: the radios that can be seen, and the cure for each missing driver."""

from __future__ import annotations

from dataclasses import asdict

from moonfix.formats.text import printable
from moonfix.hardware.devices import list_radios
from moonfix.pipeline.inputs import SIMULATED

from .call import Call


def run(_: list[str], call: Call) -> int:
    radios = list_radios()
    rows = [(each.address, each.description) for each in radios if each.address]
    rows.append((SIMULATED, "A simulated radio, always there."))
    width = max(len(address) for address, _ in rows) + 2
    notes = [each.description for each in radios if not each.address]
    lines = [f"{address:<{width}}{description}" for address, description in rows] + [""] * bool(notes) + notes
    call.print({"radios": [asdict(each) for each in radios]}, lambda: "\n".join(map(printable, lines)))
    return 0
