"""Every option, declared once, under its heading in --help.

This file imports nothing heavy, so that --help is quick.
"""

from __future__ import annotations

import re
from typing import NamedTuple


class Option(NamedTuple):
    """`kind` names the parser in option_values.py; "flag" takes no value."""

    kind: str
    metavar: str
    help: str
    repeated: bool = False


def _flag(text: str) -> Option:
    return Option("flag", "", text)


_DIALS = "none|full|cfom|own-echo|on-dx-echo|call-dx"

GROUPS = {
    "Link": {
        "frequency": Option("carrier", "FREQ", "The transmitted carrier, such as 1296M or 143.05MHz."),
        "tx": Option(
            "site", "SITE", "The transmitter: LAT,LON[,M], a locator, a name or a call. Left out: own echo."
        ),
        "rx": Option("site", "SITE", "The receiver, where its place is known."),
        "ionex": Option("path", "FILE", "Correct for the ionosphere from this day's global map.", True),
        "vacuum": _flag("Leave the atmosphere out."),
    },
    "Signal and dials (WSJT-X)": {
        "mode": Option(
            "text", "MODE", "What was sent: auto (the default), carrier, tone, echo, q65-60C, jt65B..."
        ),
        "tracking": Option("choice", _DIALS, "The Doppler tracking that moved the receiver's dial."),
        "tx_tracking": Option("choice", _DIALS, "The same for the sender's dial."),
        "grid": Option("text", "LOCATOR", "The locator in WSJT-X's settings, where the files do not say."),
        "dial_step": Option("count", "HZ", "The receiver's dial moves in steps of so many hertz."),
        "tx_dial_step": Option("count", "HZ", "The same for the sender's."),
        "tx_dial": Option("frequency", "HZ", "The sender's receiving dial, if it listens on another band."),
        "tx_follows": _flag("The sender's dial goes on moving while it sends."),
        "follow": _flag("INPUT is a folder that is still being written: take each new file."),
    },
    "Frequency and clock": {
        "reference": _flag("The ground wave is in the band: measure the echo against it."),
        "pilot": Option("frequency", "FREQ", "A tone of this known frequency is in the band: the same use."),
        "unstable": Option("choice", "receiver|transmitter", "The end that the reference is to cancel."),
        "ppm": Option("number", "PPM", "The crystal runs this many parts in a million fast."),
        "search": Option("search", "LOW,HIGH", "Look only between these Doppler shifts, in Hz."),
        "fit_offset": _flag("Solve for a constant frequency error in each tuning as well."),
        "offset_sigma": Option("size", "HZ", "How far off frequency the receiver may be."),
        "stability": Option("stability", "ADEV", "The oscillator's Allan deviation, such as 1e-11."),
        "clock_sigma": Option(
            "duration", "S", "How far off the clock may be. Default: what its source deserves."
        ),
    },
    "Position": {
        "height": Option("height", "M", "Height above the WGS84 ellipsoid, which is not sea level."),
        "height_sigma": Option("size", "M", "How far off that height may be: 20 m unless you say."),
        "hemisphere": Option("choice", "north|south", "The hemisphere, if you know it."),
        "near": Option("site", "SITE", "A place within about 1000 km, if you know one."),
        "course": Option("number", "DEG", "The true course of a receiver under way."),
        "speed": Option("speed", "SPEED", "Its speed over the ground: metres a second, or such as 12kn."),
        "log": Option("text", "FILE|URL", "Heading and speed: NMEA 0183 or legs; or tcp:// or udp://."),
        "current": Option("current", "SET,SPEED", "Where the water flows to, in degrees, and how fast."),
        "current_sigma": Option("speed", "SPEED", "How far off that may be: 0.4kn with --log."),
        "locate": Option("choice", "rx|tx", "The end to find; for tx, give --rx."),
        "sighting": Option(
            "text", "TIME,AZ,EL,SIGMA", "The Moon's observed direction, or a CSV of them.", True
        ),
    },
    "Time": {
        "start": Option("time", "TIME", "The time of the first sample or row, in ISO 8601."),
        "timezone": Option("timezone", "ZONE", "The zone of times that were written without one."),
        "skip": Option("duration", "S", "Begin this far into a file."),
        "duration": Option("duration", "S", "How long: 600, 10min, 3h."),
        "step": Option("length", "S", "Time between rows."),
    },
    "Samples": {
        "rate": Option("frequency", "RATE", "Samples a second."),
        "center": Option("frequency", "FREQ", "The tuned centre; for audio, the dial frequency."),
        "datatype": Option("text", "TYPE", "The samples' type, by its SigMF name: cu8, ci16_le, cf32_le..."),
        "sideband": Option("choice", "usb|lsb", "For audio from a transceiver."),
        "swap_iq": _flag("I and Q are the wrong way round."),
        "channel": Option("count", "N", "Which channel of a file or radio, from 0."),
    },
    "Radios": {
        "gain": Option("number", "DB", "The radio's gain."),
        "bias_tee": _flag("Put DC on the antenna socket."),
        "antenna": Option("text", "NAME", "A SoapySDR radio's antenna port."),
        "clock_source": Option("text", "NAME", "A SoapySDR radio's clock, such as external."),
        "locked": _flag("The radio follows a GPS or atomic reference by itself."),
        "rig": Option("text", "HOST[:PORT]", "Read the dial, the mode and the keying from Hamlib's rigctld."),
        "transverter": Option("frequency", "FREQ", "Add this to the rig's dial."),
        "rotator": Option("text", "HOST[:PORT]", "Keep the antenna on the Moon through Hamlib's rotctld."),
        "at": Option("text", "TIME|window", "Wait until then, or until both ends see the Moon."),
    },
    "Station": {
        "cn0": Option("strength", "DB_HZ", "The echo's carrier to noise density: WSJT's SNR plus 34."),
        "elevation": Option(
            "pair", "LOW,HIGH", "The elevations that the receiver's antenna reaches, in degrees."
        ),
        "dish": Option("metres", "M", "The receiving dish's diameter."),
        "power": Option("watts", "W", "The power at the transmitter's feed. Named ones bring their own."),
        "tx_gain": Option("dbi", "DBI", "The transmitting antenna's gain."),
        "rx_gain": Option("dbi", "DBI", "Or the receiving antenna's gain: a Yagi's dBd plus 2.15."),
        "noise_figure": Option(
            "noise", "DB", "The receiver's noise figure at the antenna: 1 dB unless you say."
        ),
        "noise_temperature": Option(
            "kelvin", "K", "Or the whole system's noise, with the sky and the ground."
        ),
    },
    "Scene": {
        "reference_cn0": Option("number", "DB_HZ", "Add a ground wave this strong."),
        "coherent": _flag("A mirror for a Moon: no fading."),
        "keying": Option("pair", "ON,OFF", "Key the transmitter, in seconds."),
        "spur": Option("pair", "HZ,DB_HZ", "Add a steady line this far from the centre.", True),
        "wander": Option("size", "HZ", "The receiver's random walk in frequency, over one second."),
        "tx_drift": Option("number", "HZ_PER_S", "The transmitter's drift."),
        "lose": Option("pair", "START,LENGTH", "Lose these seconds of samples.", True),
        "seed": Option("count", "N", "The same seed gives the same samples."),
    },
    "Reading": {
        "shift": Option("frequency", "HZ", "The Doppler shift: received less transmitted."),
        "drift": Option("number", "HZ_PER_S", "Its rate of change."),
        "time": Option("time", "TIME", "When they were measured, for the longitude."),
    },
    "Output": {
        "json": _flag("Print one JSON object and nothing else."),
        "output": Option("path", "FILE", "Write the track here, as CSV or, by its suffix, .tdm."),
        "record": Option("path", "OUT", "Also write the samples as SigMF."),
        "narrow": _flag("Record only the band that the echo and the reference can be in."),
        "export": Option("path", "FILE", "Also write the fix as .geojson or .nmea.", True),
        "report": Option("path", "FILE.html", "Also write the report."),
        "map": Option("path", "FILE", "Draw the expected error over the Earth, as .png, .svg or .pdf."),
        "chart": Option("path", "FILE.svg", "Draw the chart with the point on it."),
        "serve": Option("port", "[PORT]", "Show the live page, on loopback."),
        "nmea_port": Option("port", "PORT", "Serve the running fix as NMEA over TCP, on loopback."),
        "nmea_limit": Option("distance", "DISTANCE", "NMEA is void while the ellipse is longer: 4nmi."),
        "bind": Option("text", "ADDRESS", "Serve on this address instead of loopback."),
        "force": _flag("Overwrite files that exist."),
    },
    "General": {
        "config": Option("path", "FILE.toml", "Take settings from this file; options beat it."),
    },
}
OPTIONS = {name: option for group in GROUPS.values() for name, option in group.items()}
COMMAND_LINE_ONLY = ("json", "serve", "nmea_port", "bind")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def in_python(message: str) -> str:
    """The message with each option spelt as its keyword: `--offset-sigma 0` becomes `offset_sigma=0`."""

    def keyword(found: re.Match[str]) -> str:
        name = "output" if found[1] == "-o" else found[1][2:].replace("-", "_")
        if name not in OPTIONS:
            return found[0]
        if OPTIONS[name].kind == "flag":
            return f"`{name}=True`{found[2] or ''}"
        return f"`{name}={found[2].strip()}`" if found[2] else f"`{name}`"

    return re.sub(
        r"(?<![^\s(])(--[a-z][a-z0-9-]*|-o\b)( -?\d+(?:\.\d+)?(?=[.,;]?(?:\s|$)))?", keyword, message
    )
