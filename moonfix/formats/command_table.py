"""Which command takes which options."""

from __future__ import annotations

from typing import NamedTuple

from .options import BUDGET, FILE, FIT, LINK, RECEIVER, SCENE, SHOW, SOURCE


class Command(NamedTuple):
    """It is run by `run(arguments, settings)` in the file of its name under commands/."""

    help: str
    arguments: tuple[str, ...]  # a name that ends in "..." takes one or more
    options: tuple[str, ...]


_LISTEN = (*LINK, *RECEIVER, *FIT, *SOURCE, "output", "record", "narrow")
COMMANDS = {
    "demo": Command("Simulate the 1956 experiment and fix it.", (), (*SHOW, "seed")),
    "fix": Command(
        "Position from recordings, track files or a radio.", ("INPUT...",), (*_LISTEN, "sighting", *SHOW)
    ),
    "track": Command("Doppler measurements, as CSV.", ("INPUT...",), (*_LISTEN, "force")),
    "predict": Command(
        "The Doppler to expect, as CSV.", (), (*LINK, "rx", "start", "timezone", "duration", "step")
    ),
    "plan": Command(
        "When to listen, and how good the fix will be. By default, for the coming week.",
        (),
        (
            *(*LINK, "rx", "start", "timezone", "duration", "elevation", "cn0", *BUDGET, "reference"),
            *("hemisphere", "fit_offset", "stability", "clock_sigma", "map", "json", "force"),
        ),
    ),
    "nomograph": Command(
        "The 1957 closed form: a place from the shift and drift of an own echo.",
        (),
        ("frequency", "shift", "drift", "time", "timezone", "hemisphere", "chart", "json", "force"),
    ),
    "simulate": Command(
        "Write a synthetic echo as SigMF.",
        ("OUT",),
        (*LINK, "rx", "start", "timezone", "duration", "rate", "center", "datatype", *SCENE, "force"),
    ),
    "record": Command(
        "Write a radio's samples as SigMF.",
        ("SOURCE", "OUT"),
        ("frequency", "tx", "reference", "pilot", "search", "fit_offset", *SOURCE, "narrow", "force"),
    ),
    "info": Command("What a recording holds, and where each fact came from.", ("INPUT",), (*FILE, "json")),
    "devices": Command("The radios that can be seen.", (), ("json",)),
}
