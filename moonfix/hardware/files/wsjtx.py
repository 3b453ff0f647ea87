"""What WSJT-X notes in the sound files that it saves."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

from .description import STATED_SIGMA_S, YEARS, Claim, Description, Stamp
from .names import Name

PERIODS_S = (15, 30, 60, 120, 300, 900, 1800)
ECHO_PARAMETERS = 15  # samples at the start of an Echo mode file that are not sound
UNLOGGED = "WSJT-X does not log retuning: if its Doppler tracking was on, the shift is gone from the sound."


def dial_hz(comment: str) -> float | None:
    """`Freq` is in the user's locale and its digits, but always has decimals: its last mark is that one."""
    found = re.search(r"Freq=(\d[^;=A-Za-z]{0,12}?)[.,\u066b](\d{1,9})(?![.,\u066b]?\d)", comment)
    return float(Decimal(re.sub(r"\D", "", found[1]) + f".{found[2]}e6")) if found else None


def add_wsjtx(description: Description, name: Name, comment: str, saved: str) -> None:
    """`comment` and `saved` are the ICMT and ICRD entries."""
    mode = re.match(r"Mode=(\w+)", comment)
    if not (mode or name.writer == "WSJT-X") or not description.extents:
        return
    description.restarts = True
    description.warnings.append(UNLOGGED)
    if not mode:
        return
    description.sideband, description.sideband_origin = "usb", "WSJT-X's comment"
    if center_hz := dial_hz(comment):
        description.centers.insert(0, Claim(center_hz, "WSJT-X's comment"))
    extent, rate_hz = description.extents[0], description.rates[0].hz
    period_s = next((p for p in PERIODS_S if p * rate_hz == extent.count), None)
    with suppress(ValueError):
        time = datetime.fromisoformat(saved.removesuffix("Z")).replace(tzinfo=UTC)
        if period_s and time.year in YEARS:  # it is saved near the end of its period
            start = datetime.fromtimestamp((time.timestamp() / period_s - 0.5) // 1 * period_s, UTC)
            description.stamps.append(
                Stamp(start, "the period in which WSJT-X saved it", 0.0, STATED_SIGMA_S)
            )
    if mode[1] == "Echo" and extent.count > ECHO_PARAMETERS and description.packing:
        description.extents[0] = replace(
            extent,
            offset_bytes=extent.offset_bytes + ECHO_PARAMETERS * description.packing.frame_bytes,
            count=extent.count - ECHO_PARAMETERS,
            first_index=ECHO_PARAMETERS,
        )
