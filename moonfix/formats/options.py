"""Every option, declared once. This file imports nothing heavy, so that --help is quick."""

from __future__ import annotations

from typing import NamedTuple


class Option(NamedTuple):
    """`kind` names the parser in option_values.py; "flag" takes no value."""

    kind: str
    metavar: str
    help: str
    repeated: bool = False


def _flag(text: str) -> Option:
    return Option("flag", "", text)


OPTIONS = {
    # The link
    "frequency": Option("carrier", "F", "The transmitted carrier: 301e6, 301M or '301 MHz'."),
    "tx": Option("site", "SITE", "The transmitter: LAT,LON[,M], a locator or a name. Left out: an own echo."),
    "rx": Option("site", "SITE", "The receiver, where its place is known."),
    "vacuum": _flag("Leave the atmosphere out."),
    # The receiver
    "reference": _flag("The ground wave is in the band: measure the echo against it."),
    "pilot": Option("frequency", "F", "A tone of this known frequency is in the band: the same use."),
    "unstable": Option("choice", "receiver|transmitter", "The end that the reference is to cancel."),
    "search": Option("search", "LOW,HIGH", "Look only between these Doppler shifts, in Hz."),
    # The fit
    "height": Option("height", "M", "Height above the WGS84 ellipsoid."),
    "hemisphere": Option("choice", "north|south", "The hemisphere, if you know it."),
    "near": Option("site", "SITE", "A place within about 1000 km, if you know one."),
    "fit_offset": _flag("Solve for a constant frequency error in each tuning as well."),
    "offset_sigma": Option("size", "HZ", "How far off frequency the receiver may be."),
    "stability": Option("stability", "ADEV", "The oscillator's Allan deviation, such as 1e-11."),
    "clock_sigma": Option(
        "duration", "S", "How far off the clock may be. Default: what its source deserves."
    ),
    "course": Option("number", "DEG", "The true course of a receiver under way."),
    "speed": Option("speed", "M_PER_S", "Its speed over the ground."),
    "locate": Option("choice", "rx|tx", "The end to find; for tx, give --rx."),
    "sighting": Option("text", "TIME,AZ,EL,SIGMA", "The Moon's observed direction, or a CSV of them.", True),
    # The samples
    "rate": Option("frequency", "R", "Samples a second."),
    "center": Option("frequency", "F", "The tuned centre; for audio, the dial frequency."),
    "datatype": Option("text", "TYPE", "The samples' type, by its SigMF name: cu8, ci16_le, cf32_le..."),
    "start": Option("time", "TIME", "The time of the first sample, in ISO 8601."),
    "timezone": Option("timezone", "ZONE", "The zone of times that were written without one."),
    "duration": Option("duration", "S", "How much signal: 600, 10min, 3h."),
    "sideband": Option("choice", "usb|lsb", "For audio from a transceiver."),
    "swap_iq": _flag("I and Q are the wrong way round."),
    "channel": Option("count", "N", "Which channel of a file or radio, from 0."),
    "skip": Option("duration", "S", "Begin this far into a file."),
    "ppm": Option("number", "PPM", "The crystal runs this many parts in a million fast."),
    # Radios
    "gain": Option("number", "DB", "The radio's gain."),
    "bias_tee": _flag("Put DC on the antenna socket."),
    "antenna": Option("text", "NAME", "A SoapySDR radio's antenna port."),
    "clock_source": Option("text", "NAME", "A SoapySDR radio's clock, such as external."),
    # Output
    "json": _flag("Print one JSON object and nothing else."),
    "output": Option("path", "FILE", "Write the track here, as CSV or, by its suffix, .tdm."),
    "record": Option("path", "OUT", "Also write the samples as SigMF."),
    "narrow": _flag("Record only the band that the echo and the reference can be in."),
    "export": Option("path", "FILE", "Also write the fix as .geojson or .nmea; may be repeated.", True),
    "report": Option("path", "FILE.html", "Also write the report."),
    "serve": Option("port", "[PORT]", "Show the live page, on loopback."),
    "nmea_port": Option("port", "PORT", "Serve the running fix as NMEA over TCP, on loopback."),
    "bind": Option("text", "ADDRESS", "Serve on this address instead of loopback."),
    "force": _flag("Overwrite files that exist."),
    "config": Option("path", "FILE.toml", "Take settings from this file; options beat it."),
    # Predicting and simulating
    "step": Option("length", "S", "Time between rows."),
    "cn0": Option("number", "DB_HZ", "The echo's carrier to noise density."),
    "reference_cn0": Option("number", "DB_HZ", "Add a ground wave this strong."),
    "coherent": _flag("A mirror for a Moon: no fading."),
    "keying": Option("pair", "ON,OFF", "Key the transmitter, in seconds."),
    "spur": Option("pair", "HZ,DB_HZ", "Add a steady line this far from the centre; may be repeated.", True),
    "wander": Option("size", "HZ", "The receiver's random walk in frequency, over one second."),
    "tx_drift": Option("number", "HZ_PER_S", "The transmitter's drift."),
    "lose": Option("pair", "START,LENGTH", "Lose these seconds of samples; may be repeated.", True),
    "seed": Option("count", "N", "The same seed gives the same samples."),
    # Planning
    "elevation": Option(
        "pair", "LOW,HIGH", "The elevations that the receiver's antenna reaches, in degrees."
    ),
    "power": Option("watts", "W", "The transmitter's power, for a link budget in place of --cn0."),
    "tx_gain": Option("dbi", "DBI", "The transmitting antenna's gain."),
    "rx_gain": Option("dbi", "DBI", "The receiving antenna's gain."),
    "noise_temperature": Option("kelvin", "K", "The receiver's system noise temperature."),
    "map": Option("path", "FILE", "Draw the expected error over the Earth, as .png, .svg or .pdf."),
    # The nomograph
    "shift": Option("frequency", "HZ", "The Doppler shift: received less transmitted."),
    "drift": Option("number", "HZ_PER_S", "Its rate of change."),
    "time": Option("time", "TIME", "When they were measured, for the longitude."),
    "chart": Option("path", "FILE.svg", "Draw the chart with the point on it."),
}

LINK = ("frequency", "tx", "vacuum")
RECEIVER = ("reference", "pilot", "unstable", "search")
FIT = (
    *("height", "hemisphere", "near", "fit_offset", "offset_sigma", "stability", "clock_sigma"),
    *("course", "speed", "locate", "rx"),
)
FILE = ("rate", "center", "datatype", "start", "timezone", "sideband", "swap_iq", "channel", "skip")
SOURCE = (*FILE, "duration", "ppm", "gain", "bias_tee", "antenna", "clock_source")
SHOW = ("json", "export", "report", "serve", "nmea_port", "bind", "force")
SCENE = ("cn0", "reference_cn0", "coherent", "keying", "spur", "ppm", "wander", "tx_drift", "lose", "seed")
BUDGET = ("power", "tx_gain", "rx_gain", "noise_temperature")

DEFAULT_PAGE_PORT = 8505


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
