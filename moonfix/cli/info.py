"""`moonfix info`: what a recording holds, and where each fact came from."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from moonfix.display.terminal import words
from moonfix.formats.settings import Settings
from moonfix.formats.text import printable
from moonfix.pipeline.describing import describe

_LABELS = {
    "format": ("Format", ""),
    "sample_rate_hz": ("Sample rate", " S/s"),
    "center_frequency_hz": ("Centre", " Hz"),
    "sideband": ("Sideband", ""),
    "start": ("Start", ""),
    "start_sigma_s": ("Start sigma", " s"),
    "duration_s": ("Duration", " s"),
    "datatype": ("Sample type", ""),
    "measurements": ("Measurements", ""),
}
_SUPPLIED_BY = {
    "sample_rate_hz": "--rate",
    "center_frequency_hz": "--center",
    "start": "--start",
    "datatype": "--datatype",
}


def run(arguments: list[str], settings: Settings) -> int:
    facts = describe(Path(arguments[0]), settings)
    words.warn(facts["warnings"])
    if settings.json:
        print(json.dumps(facts, indent=1))
    else:
        print("\n\n".join(words.table(_rows(each)) for each in [facts, *facts.get("further_recordings", [])]))
    return 0


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for key, (label, unit) in _LABELS.items():
        value, origin = facts.get(key), facts["origins"].get(key)
        if value is not None:
            value = round(value, 3) if unit == " s" else value
            shown = f"{value:.12g}{unit}" if isinstance(value, float | int) else value
            rows.append((label, printable(f"{shown:<28}  from {origin}" if origin else shown)))
        elif key in _SUPPLIED_BY and "measurements" not in facts:
            rows.append((label, f"not stated; give {_SUPPLIED_BY[key]}"))
    return rows + [(printable(name), printable(value)) for name, value in facts.get("settings", {}).items()]
