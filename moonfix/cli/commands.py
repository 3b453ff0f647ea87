"""The commands: what each takes, and its examples."""

from __future__ import annotations

import click

from moonfix.formats.options import GROUPS
from moonfix.version import __version__

from .parsing import Command

LINK, SIGNAL, SAMPLES = (tuple(GROUPS[each]) for each in ("Link", "Signal and dials (WSJT-X)", "Samples"))
DIALS = tuple(each for each in SIGNAL if each != "follow")
SPAN = ("start", "timezone", "duration")
SOURCE = (*SPAN, "skip", *SAMPLES, "ppm", *GROUPS["Radios"], "dish")
BUDGET = ("power", "tx_gain", "rx_gain", "noise_figure", "noise_temperature")
MOTION = ("course", "speed", "log", "current")
PLACE = ("height", "height_sigma", "hemisphere", "near", *MOTION, "current_sigma", "locate")
LISTEN = (
    *LINK,
    *SIGNAL,
    *GROUPS["Frequency and clock"],
    *PLACE,
    *SOURCE,
    "output",
    "record",
    "narrow",
    "force",
)
SCENE = (
    "frequency",
    "tx",
    "rx",
    "vacuum",
    *DIALS,
    *SPAN,
    "rate",
    "center",
    "datatype",
    "ppm",
    "cn0",
    *MOTION,
    *GROUPS["Scene"],
)
SHOW = ("json", "export", "report", "serve", "nmea_port", "nmea_limit", "bind", "force")

COMMANDS = (
    Command(
        "demo",
        "Simulate the 1956 experiment, WSJT-X or a voyage, and fix it.",
        "",
        (*SCENE, *SHOW),
        ["", "--mode echo", "--mode voyage --serve", "--cn0 20 --duration 1h"],
    ),
    Command(
        "plan",
        "When to listen in the coming week, and how good the fix will be.",
        "",
        (
            *LINK,
            "mode",
            *SPAN,
            *GROUPS["Station"],
            "reference",
            "fit_offset",
            "stability",
            "clock_sigma",
            "hemisphere",
            *MOTION,
            "current_sigma",
            "json",
            "report",
            "map",
            "force",
        ),
        [
            "--mode echo --frequency 1296M --rx JO32et --dish 3 --power 200",
            "--tx GRAVES --rx IN80 --rx-gain 12 --report plan.html",
        ],
    ),
    Command(
        "point",
        "Where the Moon is now, and its Doppler shift; or keep the antenna on it.",
        "",
        ("rx", "frequency", "tx", "rotator", "dish", "start", "timezone", "duration", "json"),
        ["--rx JO32et --frequency 1296M", "--rx JO32et --rotator localhost --duration 2h"],
    ),
    Command(
        "record",
        "Write a radio's samples as SigMF.",
        "SOURCE OUT",
        (
            "frequency",
            "tx",
            "near",
            "log",
            "reference",
            "pilot",
            "search",
            "fit_offset",
            *SOURCE,
            "narrow",
            "force",
        ),
        ["rtlsdr:// night --tx GRAVES --reference --narrow --duration 2h"],
    ),
    Command(
        "check",
        "With the place known: was the Moon heard, and how good is the station?",
        "INPUT...",
        (*(each for each in LISTEN if each != "locate"), *BUDGET, "json", "report"),
        [
            "recordings/graves.sigmf-meta --tx GRAVES --rx 40.612,-3.704,700",
            "save --rx JO32et --report check.html",
        ],
    ),
    Command(
        "fix",
        "Position from recordings, track files or a radio.",
        "INPUT...",
        (*LISTEN, "sighting", *SHOW),
        [
            "WSJT-X/save --hemisphere north",
            "recordings/graves.sigmf-meta --tx GRAVES --height 700",
            "night1.csv night2.csv --report fix.html",
            "rtlsdr:// --tx GRAVES --reference --serve",
            "audio:// --rig localhost --tx ON0EME --locked",
        ],
    ),
    Command(
        "track",
        "Doppler measurements, as CSV.",
        "INPUT...",
        LISTEN,
        ["recordings/graves.sigmf-meta --tx GRAVES -o night.csv"],
    ),
    Command(
        "predict",
        "The Doppler to expect, as CSV.",
        "",
        (*LINK, *MOTION, *SPAN, "step"),
        ["--frequency 1296M --rx JO32et --duration 10min"],
    ),
    Command(
        "simulate",
        "Write a synthetic echo.",
        "OUT",
        (*SCENE, "shift", "drift", "force"),
        [
            "echo --duration 10min --cn0 25 --keying 40,20",
            "save --mode echo --tracking cfom",
            "chirp.wav --shift 100 --drift -0.05 --coherent --cn0 inf",
        ],
    ),
    Command(
        "nomograph",
        "The 1957 closed form: a place from the shift and drift of an own echo.",
        "",
        ("frequency", *GROUPS["Reading"], "timezone", "hemisphere", "json", "chart", "force"),
        ["--frequency 301M --shift -300 --drift -0.04"],
    ),
    Command(
        "info",
        "What a recording holds, and where each fact came from.",
        "INPUT",
        ("start", "timezone", "skip", *SAMPLES, "json"),
        ["recordings/graves.sigmf-meta"],
    ),
    Command("devices", "The radios that can be seen.", "", ("json",), [""]),
)


class _InOrderOfUse(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrderOfUse,
    commands=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="%(prog)s %(version)s", help="Print the version.")
def moonfix() -> None:
    """Find where on Earth a receiver is from the Doppler shift of a moonbounce (EME) echo."""
