"""The commands that would listen through a window as the plan assumed."""

from __future__ import annotations

import math
import shlex

from moonfix.formats.config import Options
from moonfix.formats.text import format_site
from moonfix.model import Site

from .link import Link
from .results import Window

RTL_SDR_HZ = (24e6, 1766e6)
SPEECH_HZ = (400.0, 2600.0)  # what any transceiver's filter passes
DIAL_STEP_HZ = 100.0


def commands(options: Options, link: Link, rx: Site, window: Window) -> tuple[tuple[str, str], ...]:
    """An SDR is given no rate and no centre, since moonfix asks the radio for those that it has."""
    named = link.transmitter
    sent = [f"--tx={named.name if named else format_site(link.tx)}"] if link.tx else []
    sent += [f"--frequency={link.carrier_hz / 1e6:.10g}M"] * (
        not named or named.carrier_hz != link.carrier_hz
    )
    sent += [f"--mode={link.sending.submode}"] * bool(link.sending.submode)
    when = [
        f"--at={window.start.to_datetime():%Y-%m-%dT%H:%M}Z",
        f"--duration={math.ceil((window.end - window.start) / 60)}min",
        f"--hemisphere={'north' if rx.latitude_deg >= 0 else 'south'}",
    ]
    steadied = [
        flag for flag, name in (("--reference", "reference"), ("--fit-offset", "fit_offset")) if options[name]
    ]
    lines: dict[str, list[str]] = {}
    if link.sending.piece_s:
        told = [] if link.sending.is_echo_mode else [*sent, *(steadied or ["--offset-sigma=0"])]
        lines["WSJT-X"] = ["WSJT-X/save", "--follow", *told]
    else:
        cheap = steadied and RTL_SDR_HZ[0] < link.carrier_hz < RTL_SDR_HZ[1]  # an RTL-SDR cannot be locked
        lines["RTL-SDR" if cheap else "SDR"] = [
            "rtlsdr://" if cheap else "soapy://",
            *sent,
            *(steadied or ["--locked"]),
        ]
        shifts_hz = [*window.doppler_hz, *[0.0] * ("--reference" in steadied)]
        middle_hz = link.carrier_hz + (min(shifts_hz) + max(shifts_hz) - sum(SPEECH_HZ)) / 2
        fits = max(shifts_hz) - min(shifts_hz) < SPEECH_HZ[1] - SPEECH_HZ[0]
        dial = f"--center={round(middle_hz / DIAL_STEP_HZ) * DIAL_STEP_HZ / 1e6:.10g}M"
        if fits or "--reference" not in steadied:  # a dial that follows the echo leaves the reference behind
            lines["Transceiver"] = [
                "audio://",
                *([dial, "--sideband=usb"] if fits else ["--rig=localhost"]),
                *sent,
                *(steadied or ["--locked"]),
            ]
    return tuple((name, shlex.join(["moonfix", "fix", *words, *when])) for name, words in lines.items())
