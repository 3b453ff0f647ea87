"""The track as a CCSDS tracking data message (503.0-B-2), in its keyword form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import TextIO

from moonfix.errors import InputError
from moonfix.model import Instant, Measurement

from ..text import parse_carrier
from .fields import FORMATS, cells_of
from .track_file import header_comments

# The standard has no place for sites or sigmas, so they travel in comments that begin with these words.
SETTING, DETAIL = "moonfix setting", "moonfix at"
LIGHT_TIME_S = 3.0  # the carrier is stated from before the first echo left


def write_tdm(stream: TextIO, measurements: Iterable[Measurement], settings: Mapping[str, str]) -> None:
    if "frequency" not in settings:
        raise InputError("A tracking data message needs the carrier; give --frequency.")
    carrier_hz = parse_carrier(settings["frequency"])
    rows = sorted(measurements, key=lambda measurement: measurement.time)
    version, *comments = header_comments(settings)
    own_echo = not settings.get("tx")
    receiver = 1 if own_echo else 3
    intervals_s = {row.interval_s for row in rows}
    interval_s = intervals_s.pop() if len(intervals_s) == 1 else None
    lines = [
        "CCSDS_TDM_VERS = 2.0",
        f"COMMENT {version}",
        *(f"COMMENT {SETTING} {comment}" for comment in comments),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = MOONFIX",
        "META_START",
        "TIME_SYSTEM = UTC",
        f"PARTICIPANT_1 = {'STATION' if own_echo else 'TRANSMITTER'}",
        "PARTICIPANT_2 = MOON",
        *([] if own_echo else ["PARTICIPANT_3 = RECEIVER"]),
        "MODE = SEQUENTIAL",
        f"PATH = 1,2,{receiver}",
        *([f"INTEGRATION_INTERVAL = {interval_s:.6f}"] if interval_s else []),
        "INTEGRATION_REF = MIDDLE",
        f"FREQ_OFFSET = {carrier_hz:.4f}",
        "META_STOP",
        "DATA_START",
        f"COMMENT moonfix details: {','.join(list(FORMATS)[1:])}",
        *(f"COMMENT {DETAIL} {_epoch(row.time)} {','.join(cells_of(row)[1:])}" for row in rows),
        *(f"TRANSMIT_FREQ_1 = {_epoch(row.time + -LIGHT_TIME_S)} {carrier_hz:.4f}" for row in rows[:1]),
        *(f"RECEIVE_FREQ_{receiver} = {_epoch(row.time)} {row.doppler_hz:.6f}" for row in rows),
        "DATA_STOP",
    ]
    stream.writelines(f"{line}\n" for line in lines)
    stream.flush()


def _epoch(time: Instant) -> str:
    return time.isoformat().removesuffix("Z")
