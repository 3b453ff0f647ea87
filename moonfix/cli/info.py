"""`moonfix info`: what a recording holds, and where each fact came from."""

from __future__ import annotations

from typing import Any

from moonfix import api
from moonfix.display.terminal import words
from moonfix.formats.text import printable
from moonfix.pipeline.wsjtx.logged import listed

from .call import Call

_LABELS = {
    "format": ("Format", ""),
    "mode": ("Mode", ""),
    "locator": ("Locator", ""),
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


def run(arguments: list[str], call: Call) -> int:
    facts = api.info(arguments[0], **call.keywords())
    words.warn(facts["warnings"])
    recordings = [facts, *facts.get("further_recordings", [])]
    if facts["format"] == "WSJT-X":
        call.print(facts, lambda: "\n".join(map(_run, recordings)))
    else:
        call.print(facts, lambda: "\n\n".join(words.table(_rows(each)) for each in recordings))
    return 0


def _run(facts: dict[str, Any]) -> str:
    """One line, as a save folder may hold hundreds."""
    dial = f"{facts['center_frequency_hz'] / 1e6:.6f} MHz" if facts["center_frequency_hz"] else "no dial"
    extent = f"{len(facts['files']):>5} files {facts['duration_s'] / 60:>5.0f} min"
    said = [f"WSJT-X {facts['version']} in {facts['locator'] or 'no locator'}"]
    said += [f"{label} {value}" for label, value in _heard(facts)]
    start = facts["start"][:19].replace("T", " ")
    return f"{start} UTC  {facts['mode']:<8} {dial:>16} {extent}  {'; '.join(said)}"


def _heard(facts: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [
        ("tracking", " or ".join(facts.get("tracking", ()))),
        ("DX locator", facts.get("dx_locator") or ""),
    ]
    if "sync_tones_hz" in facts:
        rows.append(
            ("sync tones", ", ".join(f"{hz:.1f} Hz" for hz in facts["sync_tones_hz"]) or "none found")
        )
    rows.append(("decoded", listed(facts.get("stations", ()))))
    return [(label, value) for label, value in rows if value]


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
    rows += [(label[0].upper() + label[1:], value) for label, value in _heard(facts)]
    return rows + [(printable(name), printable(value)) for name, value in facts.get("settings", {}).items()]
