"""Heading and speed from NMEA 0183. A position is never read, and a bad line costs only itself."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from typing import Any

import numpy as np
from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

from moonfix.errors import InputError, OutOfRangeError
from moonfix.model import Array, Instant
from moonfix.model.motion import GAP_S, KNOT_M_S, ShipLog, unlogged_m_s, velocity

from ..text import parse_time

ENTRY_S = 2.0  # readings are averaged over this, which smooths a ship's yaw
FRESH_S = 12.0  # an older reading is no longer used
LONGEST_LINE = 300
FASTEST_KN = 800.0
_WANTED = re.compile(r"\$[A-Z]{2}(?:HDT|THS|HDG|HDM|VHW|VBW|VTG|RMC|ZDA),[ -)+-~]*(\*[0-9A-Fa-f]{2})?")
_TAG_TIME = re.compile(r"\\[^\\]*\bc:(\d{9,13})")
_STAMP = re.compile(r"\s*(\d{4}-\d\d-\d\d[T ][\d:.]+(?:Z|[+-]\d\d:?\d\d)?)")
NO_VARIATION = "gives a magnetic heading and no variation; send HDG or RMC with the variation, or HDT"


class NmeaReader:
    """Takes lines as they come, and adds to `log`. Speed over the ground beats speed through the water."""

    def __init__(self, zone: tzinfo | None = None) -> None:
        self.log, self.bad_lines, self._zone = ShipLog(), 0, zone
        self._entries: list[tuple[float, ...]] = []  # that the log does not have yet
        self._read: dict[str, tuple[float, Any]] = {}  # each quantity's latest value, and when that was
        self._time_s: float | None = None
        self._stamp_arrived_s = -math.inf
        self._waiting: dict[float, tuple[complex, bool]] = {}  # the readings of the open entry, by their time

    @property
    def lacking(self) -> str:
        """Why there are no entries, if there are none."""
        if self._time_s is None:
            return "has no times; record ZDA or RMC too, or put the time before each line"
        if "magnetic" in self._read and not {"variation", "heading"} & self._read.keys():
            return NO_VARIATION
        return "has no heading with a speed; send HDT or HDG with VHW or VBW, or else VTG"

    def take(self, line: str, arrived: Instant | None = None) -> None:
        """A live line is dated by the stream's own clock, or if that has none, by when it `arrived`."""
        if not (found := _WANTED.search(line[:LONGEST_LINE])):
            return
        try:
            # Old instruments send no checksum, and the library wants one.
            message = NMEAReader.parse(
                (found[0] + "*00" * (not found[1])).encode(), validate=int(bool(found[1]))
            )
            self._date(line[: found.start()], message, arrived)
            if self._time_s is not None:
                self._read |= {name: (self._time_s, value) for name, value in _readings(message).items()}
                self._note(self._time_s)
        except (
            NMEAMessageError,
            NMEAParseError,
            NMEATypeError,
            ValueError,
            TypeError,
            AttributeError,
            OverflowError,
        ):
            self.bad_lines += 1

    def publish(self, ended: bool = False) -> None:
        """Let the log have the entries that are complete."""
        if ended:
            self._close_entry()
        if self._entries:
            self.log.entries = _without_repeats(
                np.concatenate([self.log.entries, np.round(self._entries, 3)])
            )
            self._entries = []

    def _date(self, before: str, message: Any, arrived: Instant | None) -> None:
        stamp: Instant | None = None
        if tagged := _TAG_TIME.search(before):
            stamp = Instant.of(datetime.fromtimestamp(int(tagged[1][:10]), UTC))
        elif written := _STAMP.match(before):
            with suppress(InputError, OutOfRangeError):
                stamp = Instant.of(parse_time(written[1], self._zone))
        elif message.msgID in ("ZDA", "RMC") and message.time:
            day = message.date if message.msgID == "RMC" else date(message.year, message.month, message.day)
            stamp = Instant.of(datetime.combine(day, message.time))
        now_s = arrived.tt_ns / 1e9 if arrived else -math.inf
        if stamp:
            self._time_s, self._stamp_arrived_s = stamp.tt_ns / 1e9, now_s
        elif now_s > self._stamp_arrived_s + FRESH_S:
            self._time_s = now_s

    def _note(self, time_s: float) -> None:
        fresh = {name: value for name, (at_s, value) in self._read.items() if 0 <= time_s - at_s <= FRESH_S}
        if "heading" not in fresh and "magnetic" in fresh and "variation" in self._read:
            fresh["heading"] = fresh["magnetic"] + self._read["variation"][1]
        if "course" in fresh:
            moving, afloat = fresh["course"], False
        elif "heading" in fresh and fresh.keys() & {"ground", "water"}:
            afloat = "ground" not in fresh
            moving = velocity(fresh["heading"], 1.0) * fresh["water" if afloat else "ground"]
        else:
            return
        if self._waiting and not 0 <= time_s - next(iter(self._waiting)) < ENTRY_S:
            self._close_entry()
        self._waiting[time_s] = (moving, afloat)

    def _close_entry(self) -> None:
        waiting, self._waiting = self._waiting, {}
        if not waiting:
            return
        time_s, moving = sum(waiting) / len(waiting), sum(each for each, _ in waiting.values()) / len(waiting)
        last = self._entries[-1] if self._entries else self.log.entries[-1] if len(self.log.entries) else None
        apart_s = math.inf if last is None else time_s - last[0]
        doubt = (
            unlogged_m_s(complex(last[1], last[2]), moving, apart_s)
            if last is not None and apart_s > GAP_S
            else 0.0
        )
        if apart_s > 0.01:  # a clock that steps back repeats times
            self._entries.append(
                (time_s, moving.real, moving.imag, any(each for _, each in waiting.values()), doubt)
            )


def parse_nmea(text: str, name: str, zone: tzinfo | None) -> tuple[ShipLog, list[str]]:
    reader = NmeaReader(zone)
    for line in text.split("\n"):
        reader.take(line)
    reader.publish(ended=True)
    if not len(reader.log.entries):
        raise InputError(f"{name} {reader.lacking}.")
    return reader.log, [f"{reader.bad_lines} of the lines of {name} are damaged, and are left out."] * bool(
        reader.bad_lines
    )


def _readings(message: Any) -> dict[str, Any]:
    """Angles are in degrees. A speed is ahead plus j times to starboard, and a `course` a velocity."""

    def number(name: str, most: float = 360.0) -> float | None:
        value = getattr(message, name, "")
        if value != "" and not abs(float(value)) <= most:
            raise ValueError(name)
        return None if value == "" else float(value)

    def east(name: str, side: str) -> float | None:
        value = number(name)
        return value and value * {"E": 1, "W": -1}.get(getattr(message, side, ""), math.nan)

    def speed(ahead: str, aside: str = "") -> complex | None:
        knots = number(ahead, FASTEST_KN)
        return None if knots is None else KNOT_M_S * complex(knots, number(aside, FASTEST_KN) or 0.0)

    def course(angle: str, knots: str) -> complex | None:
        degrees, ahead = number(angle), speed(knots)
        return None if ahead is None or (degrees is None and ahead) else velocity(degrees or 0.0, abs(ahead))

    found: dict[str, Any] = {}
    match message.msgID:
        case "HDT":
            found = {"heading": number("headingT")}
        case "THS" if message.mi != "V":
            found = {"heading": number("headt")}
        case "HDG" | "HDM" if (read_deg := number("headingM")) is not None:
            found = {
                "magnetic": read_deg + (east("deviation", "deviationEW") or 0.0),
                "variation": east("variation", "variationEW"),
            }
        case "VHW":
            found = {"heading": number("hdgT"), "magnetic": number("hdgM"), "water": speed("spdN")}
        case "VBW":
            found = {
                name: speed(f"long{name}spd", f"trans{name}spd")
                for name in ("water", "ground")
                if getattr(message, f"{name}spdstatus", "") == "A"
            }
        # Our own sentences are marked as estimated, and must not come back as a log.
        case "VTG" if getattr(message, "posMode", "") not in ("N", "E"):
            found = {"course": course("cogt", "sogn")}
        case "RMC":
            valid = message.status == "A" and getattr(message, "posMode", "") not in ("N", "E")
            found = {"variation": east("mv", "mvEW"), "course": course("cog", "spd") if valid else None}
    return {name: value for name, value in found.items() if value is not None and value == value}


def _without_repeats(entries: Array) -> Array:
    """A straight leg needs only its two ends."""
    same = (entries[1:, 1:4] == entries[:-1, 1:4]).all(axis=1) & (entries[1:, 4] == 0)
    inner = same[:-1] & same[1:] & (entries[1:-1, 4] == 0)
    return np.asarray(entries[~np.concatenate([[False], inner, [False]])[: len(entries)]])
