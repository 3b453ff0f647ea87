"""Chooses a file's start among its stamps. An hour's error is 15° of longitude, so no zone is guessed."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo

from moonfix.errors import InputError

from .description import Description, Stamp

ZONE_STEP_S = 900  # every zone is a whole number of quarter hours from UTC
MAX_ZONE_S = 14 * 3600
SAME_MOMENT_S = 60.0  # near enough to take one stamp's zone from another
AGREEMENT_S = 2.5  # a name and a header are not written at quite the same moment


def choose_stamp(file: Description, zone: tzinfo | None, warnings: list[str]) -> Stamp | None:
    """The most trusted stamp. It still has no zone if it is local and nothing tells which."""
    known = next((stamp for stamp in file.stamps if stamp.time.tzinfo), None)
    stamps = [_in_utc(stamp, zone, known, file.name) for stamp in file.stamps]
    if not stamps:
        return None
    best = next((stamp for stamp in stamps if stamp.time.tzinfo), stamps[0])
    if best.likely_utc and not best.time.tzinfo:
        warnings.append(
            f"{file.name}: {best.origin} does not say its zone and is read as UTC; "
            "if it is local time, give --timezone."
        )
        best = replace(best, time=best.time.replace(tzinfo=UTC))
        known = best
        stamps = [best, *(_in_utc(stamp, None, known, file.name) for stamp in stamps[1:])]
    for other in stamps:
        if apart_s(other.time, best.time) is None or disagree(best, other):
            warnings.append(disagreement(file.name, best, other))
        elif other.step_s < best.step_s and 0 <= (apart_s(other.time, best.time) or 0) < best.step_s:
            best = replace(other, origin=f"{best.origin}, with the fraction of a second from the file name")
    return best


def apart_s(later: datetime, earlier: datetime) -> float | None:
    """None where only one of the two has a zone."""
    return (later - earlier).total_seconds() if bool(later.tzinfo) == bool(earlier.tzinfo) else None


def disagree(one: Stamp, other: Stamp) -> bool:
    return abs(apart_s(one.time, other.time) or 0.0) > AGREEMENT_S


def disagreement(name: str, used: Stamp, other: Stamp) -> str:
    return (
        f"{name}: the start is {shown(used.time)} by {used.origin} but {shown(other.time)} "
        f"by {other.origin}; the first is used."
    )


def shown(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}{'Z' if time.tzinfo else ' local time'}"


def _in_utc(stamp: Stamp, zone: tzinfo | None, known: Stamp | None, name: str) -> Stamp:
    if stamp.time.tzinfo:
        return stamp
    if zone:
        time = stamp.time.replace(tzinfo=zone)
        if time.utcoffset() == time.replace(fold=1).utcoffset():
            return replace(stamp, time=time.astimezone(UTC), origin=f"{stamp.origin} and --timezone")
        if not known:
            raise InputError(
                f"{name} began at {shown(stamp.time)}, in the hour when the clocks change in {zone}; "
                "give --timezone as an offset, such as +01:00."
            )
    if not known:
        return stamp
    ahead_s = (stamp.time.replace(tzinfo=UTC) - known.time).total_seconds()
    zone_s = round(ahead_s / ZONE_STEP_S) * ZONE_STEP_S
    if abs(zone_s) > MAX_ZONE_S or abs(ahead_s - zone_s) > SAME_MOMENT_S:
        return stamp
    time = stamp.time.replace(tzinfo=UTC) - timedelta(seconds=zone_s)
    origin = f"{stamp.origin}, written as {stamp.time:%H:%M:%S} local time, UTC{zone_s / 3600:+g} h"
    return replace(stamp, time=time, origin=origin if zone_s else stamp.origin)
