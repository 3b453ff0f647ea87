"""From layered options to the small typed config that each part owns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.text import Transmitter, quoted
from moonfix.hardware.devices import RadioOptions, sigma_ppm_at
from moonfix.hardware.files import FileOptions
from moonfix.model import MAX_SHIFT, Array, Instant, Site, Track
from moonfix.model.dials import LARGEST_STEP_HZ
from moonfix.model.fsk import Submode
from moonfix.model.link import LinkGeometry, SignalConfig, midnight_before
from moonfix.model.motion import KNOT_M_S, Motion, velocity
from moonfix.model.wsjtx_model import as_locator
from moonfix.solver import Assumptions

from .log_feed import logged_earlier
from .sightings import sightings_of

KNOTS_TYPED = (5.0, 35.0)  # a ship's usual speeds
MAX_ROWS = 10_000_000  # of a prediction
# How far off an echo is sought, as a share of the carrier: from the worst dongle, and from any radio.
WORST_CRYSTAL_ERROR, LEAST_CRYSTAL_ERROR = 100e-6, 30e-6


@dataclass(frozen=True, slots=True)
class LinkConfig:
    """The carrier and its sender."""

    carrier_hz: float
    tx: Site | None  # None for an own echo
    transmitter: Transmitter | None  # where --tx is a name
    vacuum: bool

    @classmethod
    def of(cls, options: Options) -> LinkConfig:
        return cls(carrier_hz(options), options["tx"], options.transmitter, bool(options["vacuum"]))


NO_RECEIVER = "The receiver's place is needed; give --rx, such as 52.81,6.40 or JO32et."


def signal_config(options: Options) -> SignalConfig:
    grid, steps_hz = options["grid"], [options[name] for name in ("dial_step", "tx_dial_step")]
    if grid is not None and not as_locator(grid):
        raise InputError(f"--grid {quoted(grid)} is not a locator; give one such as FN20 or FN20qi.")
    if any(each is not None and not 1 <= each <= LARGEST_STEP_HZ for each in steps_hz):
        raise InputError(f"A dial moves in steps of 1 to {LARGEST_STEP_HZ} Hz; give a step in that range.")
    return SignalConfig(
        mode_of(options["mode"]),
        options["tracking"],
        options["tx_tracking"] or (options.transmitter.tracking if options.transmitter else None),
        grid and as_locator(grid),
        steps_hz[0],
        steps_hz[1],
        bool(options["tx_follows"]),
        options["tx_dial"],
    )


def link_geometry(options: Options, track: Track, began: datetime, dial_hz: float) -> LinkGeometry:
    return LinkGeometry(
        midnight_before(began),
        track.carrier_hz,
        dial_hz,
        signal_config(options),
        far_site=track.far_site,
        locating_tx=options.peek("locate") == "tx",
        on_frequency=not (track.fit_offset or track.of_unknown_frequency),
        offset_sigma_hz=track.offset_sigma_hz,
        search_hz=options["search"],
    )


def mode_of(text: str | None) -> str:
    """One of auto, carrier, tone, echo and q65, or a name such as q65-60C."""
    mode = (text or "auto").strip().lower()
    if mode in ("auto", "carrier", "tone", "echo", "q65"):
        return mode
    if submode := Submode.named(mode):
        return str(submode)
    raise InputError(
        f"--mode {quoted(mode)} is unknown; give auto, carrier, tone, echo, or such as q65-60C or jt65B."
    )


@dataclass(frozen=True, slots=True)
class TimeSpan:
    """The moments that a prediction is for: by default, each minute of the coming hour."""

    start: Instant
    duration_s: float
    step_s: float

    @classmethod
    def of(cls, options: Options) -> TimeSpan:
        start = Instant.from_datetime(options.get("start", datetime.now(UTC).replace(microsecond=0)))
        return cls(start, options.get("duration", 3600.0), options.get("step", 60.0))

    def seconds(self) -> Array:
        """From the start to the end, inclusive."""
        if self.duration_s / self.step_s > MAX_ROWS:
            raise InputError(f"That is over {MAX_ROWS} rows; give a longer --step or a shorter --duration.")
        return np.arange(int(self.duration_s / self.step_s + 1e-9) + 1) * self.step_s


@dataclass(frozen=True, slots=True)
class OutputConfig:
    """The files that a run is to write."""

    track: Path | None = None
    record: Path | None = None
    narrow: bool = False
    exports: tuple[Path, ...] = ()
    report: Path | None = None
    force: bool = False
    nmea_limit_m: float | None = None

    @classmethod
    def of(cls, options: Options, of_fix: bool) -> OutputConfig:
        """A station's file may name exports and a report, but those are of a fix."""
        track, record = options["output"], options["record"]
        if not record and "narrow" in options.given and options["narrow"]:
            raise InputError("--narrow says how to record; give --record OUT as well.")
        exports, report = (options.get("export", ()), options["report"]) if of_fix else ((), None)
        force = (track or record or exports or report) and options["force"]
        return cls(
            track,
            record,
            bool(record and options["narrow"]),
            exports,
            report,
            bool(force),
            options["nmea_limit"] if of_fix else None,
        )


def carrier_hz(options: Options) -> float:
    if options["frequency"] is None:
        raise InputError("The transmitted carrier is not known; give --frequency, such as 1296M.")
    return float(options["frequency"])


def receiver_site(options: Options) -> Site:
    if not isinstance(site := options["rx"], Site):
        raise InputError(NO_RECEIVER)
    return site


def far_site(options: Options) -> Site | None:
    """The end whose place is known."""
    return receiver_site(options) if options["locate"] == "tx" else options["tx"]


def reference_hz(options: Options) -> float | None:
    """The tone to measure against. A pilot of zero is none."""
    if options["reference"] and options["pilot"]:
        raise InputError("--reference and --pilot each name the tone to measure against; give only one.")
    return carrier_hz(options) if options["reference"] else options["pilot"] or None


def assumptions(options: Options) -> Assumptions:
    course_deg, speed_m_s, locate = options["course"], options["speed"], options.get("locate", "rx")
    if speed_m_s and course_deg is None:
        raise InputError("--speed needs a direction; give --course as well, in degrees from true north.")
    if course_deg is not None and speed_m_s is None:
        raise InputError("--course needs a speed; give --speed as well, such as 12kn.")
    if speed_m_s and options.peek("log") and {"speed", "log"} <= options.given.keys():
        raise InputError("--log and --speed say the same thing twice; give one of them.")
    sightings = options["sighting"]
    if sightings and locate == "tx":
        raise InputError(
            "A sighting places the receiver, not the transmitter; leave --sighting out with --locate tx."
        )
    return Assumptions(
        height_m=options["height"],
        height_sigma_m=options["height_sigma"],
        hemisphere=options["hemisphere"],
        near=options["near"],
        course_deg=course_deg or 0.0,
        speed_m_s=speed_m_s or 0.0,
        current_m_s=velocity(*options.get("current", (0.0, 0.0))),
        current_sigma_m_s=options["current_sigma"],
        locate=locate,
        sightings=sightings_of(sightings, options["timezone"]) if sightings else (),
    )


def speed_doubts(options: Options) -> tuple[str, ...]:
    """A bare speed is in metres a second, and seafarers mean knots."""
    typed, speed_m_s = options.given.get("speed"), options.peek("speed")
    if (
        isinstance(typed, str)
        and typed.strip()[-1:].isdigit()
        and KNOTS_TYPED[0] <= speed_m_s <= KNOTS_TYPED[1]
    ):
        knots = f"which is {speed_m_s / KNOT_M_S:.0f} knots; if you meant knots, write {speed_m_s:g}kn"
        return (f"--speed {speed_m_s:g} is taken in metres a second, {knots}.",)
    return ()


def motion(options: Options, time: Instant) -> Motion | None:
    """For a job that rehearses a voyage, which is at --rx at that time."""
    return rehearsed(options).motion(time)


def rehearsed(options: Options) -> Assumptions:
    """Only the motion, as it was given for this job. A station's file may describe another voyage."""
    names = [name for name in ("course", "speed", "current", "current_sigma", "log") if name in options.given]
    stated = Options(
        {
            name: options[name]
            for name in names + ["timezone"] * ("log" in names)
            if options.peek(name) is not None
        }
    )
    return replace(assumptions(stated), log=logged_earlier(stated))


def file_options(options: Options) -> FileOptions:
    return FileOptions(
        sample_rate_hz=options["rate"],
        center_hz=options["center"],
        datatype=options["datatype"],
        start=options["start"],
        timezone=options["timezone"],
        sideband=options["sideband"],
        swap_iq=bool(options["swap_iq"]),
        channel=options["channel"],
        skip_s=options.get("skip", 0.0),
    )


def crystal_error(sigma_ppm: float | None) -> float:
    """Three sigmas of the radio's model; the worst if that is not known."""
    error = WORST_CRYSTAL_ERROR if sigma_ppm is None else 3e-6 * sigma_ppm
    return min(max(error, LEAST_CRYSTAL_ERROR), WORST_CRYSTAL_ERROR)


def radio_options(options: Options, address: str) -> RadioOptions:
    reach_hz = abs(options["pilot"] - carrier_hz(options)) if options["pilot"] else 0.0
    if options["reference"] or options["pilot"]:
        error = WORST_CRYSTAL_ERROR
    elif options["locked"] or options["rate"] or options.peek("center"):
        # Neither a locked radio nor a band that the user chose needs room for a crystal's error.
        error = LEAST_CRYSTAL_ERROR
    else:
        error = crystal_error(sigma_ppm_at(address))
    # A station's file may name its rig, which has nothing to do with its SDR.
    rig = options["rig"] if "rig" in options.given or address.lower().startswith(("audio:", "-")) else None
    return RadioOptions(
        carrier_hz=options["frequency"],
        band_hz=(MAX_SHIFT + error) * options.get("frequency", 0.0) + reach_hz,
        sample_rate_hz=options["rate"],
        center_hz=None if rig else options["center"],
        datatype=options["datatype"],
        sideband=options["sideband"],
        start=options["start"],
        gain_db=options["gain"],
        bias_tee=bool(options["bias_tee"]),
        channel=options.get("channel", 0),
        antenna=options["antenna"],
        clock_source=options["clock_source"],
        ppm=options.get("ppm", 0.0),
        swap_iq=bool(options["swap_iq"]),
        locked=bool(options["locked"]),
        rig=rig,
        transverter_hz=options.get("transverter", 0.0) if rig else 0.0,
    )
