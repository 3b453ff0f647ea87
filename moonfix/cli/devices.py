"""`moonfix devices`: the radios that can be seen, and the cure for each missing driver."""

from __future__ import annotations

import json
from dataclasses import asdict

from moonfix.formats.settings import Settings
from moonfix.formats.text import printable
from moonfix.hardware.devices import list_radios
from moonfix.pipeline.inputs import SIMULATED


def run(_: list[str], settings: Settings) -> int:
    radios = list_radios()
    if settings.json:
        print(json.dumps({"radios": [asdict(each) for each in radios]}, indent=1))
        return 0
    for radio in radios:
        print(printable(f"{radio.address or radio.driver:<24}{radio.description}"))
    print(f"{SIMULATED:<24}A simulated radio, always there.")
    return 0
