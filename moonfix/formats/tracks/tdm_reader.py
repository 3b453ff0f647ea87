"""Reads received frequencies from a CCSDS tracking data message, ours or another program's."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from moonfix.errors import InputError
from moonfix.model import Instant

from ..text import Table, parse_number, quoted
from ..text.decode import plain
from ..text.table import MAX_ROWS
from ..text.times import instant_of, not_a_time, read_written
from .fields import FORMATS, measurements_of
from .tdm_writer import DETAIL, SETTING
from .track_file import TrackFile, in_order, is_foreign, read_settings

_TT_AHEAD_S = {"TT": 0.0, "TAI": 32.184, "GPS": 51.184}
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}
_MARKERS = ("META_START", "META_STOP", "DATA_START", "DATA_STOP")
MISSING_JUMP_HZ = 5.0  # an exact zero this far from its neighbours stands for a missing point


@dataclass(slots=True)
class _Message:
    """What has been read so far."""

    meta: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    details: dict[str, list[str]] = field(default_factory=dict)
    carriers_hz: set[float] = field(default_factory=set)
    links: set[tuple[str, ...]] = field(default_factory=set)
    cn0: dict[str, str] = field(default_factory=dict)
    points: list[tuple[int, str, Instant, float, float, float]] = field(default_factory=list)
    marker: str = ""

    def read(self, number: int, line: str) -> None:
        if line[:7].upper() == "COMMENT":
            comment = " ".join(line[7:].split())
            if comment.lower().startswith(DETAIL):
                epoch, _, cells = comment[len(DETAIL) :].strip().partition(" ")
                self.details[epoch.upper()] = cells.split(",")
            elif comment.lower().startswith("moonfix"):
                self.comments.append(re.sub(f"(?i)^{SETTING} ", "", comment))
            return
        key, equals, value = (part.strip() for part in line.upper().partition("="))
        if key in _MARKERS:
            self.marker, self.meta = key, {} if key == "META_START" else self.meta
        elif self.marker and self.marker != "DATA_STOP" and not equals:
            raise InputError(f"{quoted(line)} is not KEYWORD = value; correct it or remove the line.")
        elif self.marker == "META_START":
            self.meta[key] = value
        elif re.fullmatch(r"(RECEIVE|TRANSMIT)_FREQ(_RATE)?(_\d)?|PC_N0", key):
            epoch, text = [*value.split(None, 1), "", ""][:2]
            self._record(number, key, epoch, parse_number(text, key))

    def _record(self, number: int, key: str, epoch: str, value: float) -> None:
        if key == "PC_N0":
            self.cn0[epoch] = repr(value)
        elif "_RATE" in key:
            if value:
                raise InputError("the carrier is swept; only a steady carrier can give a fix.")
        elif key.startswith("TRANSMIT"):
            self.carriers_hz.add(value)
        else:
            offset_hz = parse_number(self.meta.get("FREQ_OFFSET", "0"), "FREQ_OFFSET")
            interval_s = parse_number(self.meta.get("INTEGRATION_INTERVAL", "0"), "INTEGRATION_INTERVAL")
            share = _TO_MIDDLE.get(self.meta.get("INTEGRATION_REF", "MIDDLE"))
            if share is None or not 0 <= interval_s <= 86_400:
                raise InputError("its integration is unclear; give seconds, and START, MIDDLE or END.")
            path = self.meta.get("PATH", "").replace(" ", "").split(",")
            self.links.add(tuple(self.meta.get(f"PARTICIPANT_{k}", k) for k in path))
            time = self._instant(epoch) + share * interval_s
            self.points.append((number, epoch, time, value, offset_hz, interval_s))

    def _instant(self, epoch: str) -> Instant:
        if not (written := read_written(epoch)):
            raise not_a_time(epoch)
        time, system = written.only(epoch), self.meta.get("TIME_SYSTEM", "")
        if self.meta.get("TIMETAG_REF", "RECEIVE") != "RECEIVE":
            raise InputError("its times are of transmission; write the message with TIMETAG_REF = RECEIVE.")
        if system == "UTC":
            return instant_of(written, time, None)
        if system not in _TT_AHEAD_S:
            raise InputError(f"its TIME_SYSTEM is {quoted(system)}; use UTC, TAI, GPS or TT.")
        since = time.replace(tzinfo=UTC) - datetime(2000, 1, 1, 12, tzinfo=UTC)
        return Instant(since // timedelta(microseconds=1) * 1000) + _TT_AHEAD_S[system]


def parse_tdm(text: str, name: str, carrier_hz: float | None) -> TrackFile:
    if text.count("\n") > 2 * MAX_ROWS:
        raise InputError(f"{name} is past the limit of {2 * MAX_ROWS} lines; split it, or thin it out.")
    lines, message = text.split("\n"), _Message()
    table = Table(name, ",", {})
    if plain(lines[-1]).upper() != "DATA_STOP":
        lines.pop()  # with no line feed after it, its number may be cut short
    for number, line in enumerate(map(plain, lines), 1):
        try:
            if line:
                message.read(number, line)
        except InputError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
    settings = read_settings(message.comments, name)
    if message.marker != "DATA_STOP":
        table.warnings.append(f"{name} is cut off before DATA_STOP; what it holds is used.")
    if not message.points:
        if message.comments:
            return TrackFile((), settings, tuple(table.warnings))
        raise InputError(f"{name} has no RECEIVE_FREQ records; give a message with received frequencies.")
    if len(message.links) > 1 or len(message.carriers_hz) > 1:
        raise InputError(f"{name} holds more than one path or carrier; put each in a message of its own.")
    if len(message.links.pop()) == 2:
        table.warnings.append(f"{name} describes a one-way path, not an echo.")
    carrier_hz = _carrier_hz(message, carrier_hz, table)
    settings["frequency"] = settings.get("frequency", "") if carrier_hz in message.carriers_hz else ""
    settings["frequency"] = settings["frequency"] or repr(carrier_hz)
    rows = []
    for k, (number, epoch, _, value, offset_hz, interval_s) in enumerate(message.points):
        foreign = ["", "", "", message.cn0.get(epoch, ""), "", "", "", str(interval_s or "")]
        doppler = "" if _is_missing(message, k) else repr(offset_hz - carrier_hz + value)
        rows.append([doppler, *message.details.get(epoch, foreign), *[""] * len(FORMATS)])
        table.lines.append(number)
    table.cells = dict(zip(FORMATS, zip(*rows, strict=False), strict=False))
    measurements, numbers = measurements_of(table, [point[2] for point in message.points])
    return TrackFile(
        in_order(measurements, numbers, name), settings, tuple(table.warnings), is_foreign(message.comments)
    )


def _carrier_hz(message: _Message, given_hz: float | None, table: Table) -> float:
    stated_hz, offset_hz = next(iter(message.carriers_hz), None), message.points[0][4]
    if given_hz and stated_hz and abs(given_hz - stated_hz) > 1e-3:
        table.warnings.append(
            f"{table.name}: the carrier is {given_hz:.15g} Hz by --frequency but {stated_hz:.15g} Hz by "
            "TRANSMIT_FREQ; the first is used."
        )
    if not (given_hz or stated_hz):
        if offset_hz <= 0:
            raise InputError(f"{table.name} does not say the transmitted frequency; give --frequency.")
        table.warnings.append(
            f"{table.name} does not say the transmitted frequency, so its FREQ_OFFSET of {offset_hz:.15g} Hz "
            "is taken; if that is wrong, give --frequency."
        )
    return given_hz or stated_hz or offset_hz


def _is_missing(message: _Message, k: int) -> bool:
    _, epoch, _, value, _, _ = message.points[k]
    if value or epoch in message.details:
        return False
    near = [point[3] for point in message.points[max(k - 1, 0) : k + 2]]
    crossing = len(near) == 3 and near[0] * near[2] < 0
    return not crossing and (near.count(0.0) > 1 or max(map(abs, near)) > MISSING_JUMP_HZ)
