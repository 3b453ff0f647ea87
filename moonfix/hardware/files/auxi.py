"""The auxi chunk of an IQ WAV file: binary from SpectraVue's heirs, XML from SDR Console."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import PureWindowsPath

from .description import STATED_SIGMA_S, YEARS, Claim, Description, Stamp
from .names import Name, read_name
from .stamps import AGREEMENT_S, ZONE_STEP_S

_ORIGIN = "the auxi chunk"
_KEEP_UTC = ("HDSDR", "SDR#", "SDRuno")
_LONG_FORM_BYTES = 164


def add_auxi(description: Description, payload: bytes, name: Name) -> None:
    with suppress(ValueError, OverflowError, struct.error, SyntaxError):  # the last is XML's ParseError
        if payload.lstrip(b"\xff\xfe").startswith(b"<"):
            return _add_xml(description, payload, name)
        return _add_binary(description, payload, name)
    description.warnings.append(f"The auxi chunk of {description.name} is damaged, so it is not relied on.")
    return None


def _add_binary(description: Description, payload: bytes, name: Name) -> None:
    year, month, _, day, hour, minute, second, ms, stop, center_hz = struct.unpack_from("<8H16sI", payload)
    if center_hz and name.center:  # the field holds only the low 32 bits
        center_hz += max(round((name.center.hz - center_hz) / 2**32), 0) << 32
    description.centers.append(Claim(center_hz, _ORIGIN))
    description.next_name = _bare(payload[68:_LONG_FORM_BYTES].split(b"\0")[0].decode("cp1252", "replace"))
    if not year:
        return
    time = _checked(datetime(year, month, day, hour, minute, second, 1000 * ms))
    # SDRangel, which keeps local time here, never fills in the stop time.
    local = name.writer == "SDRangel" or (len(payload) == _LONG_FORM_BYTES and not any(stop))
    if name.writer in _KEEP_UTC:
        time, local = time.replace(tzinfo=UTC), False
    stamp = (
        Stamp(time, _ORIGIN, 0.001, STATED_SIGMA_S, not local)
        if ms
        else Stamp(time, _ORIGIN, likely_utc=not local)
    )
    description.stamps.append(stamp)


def _add_xml(description: Description, payload: bytes, name: Name) -> None:
    from defusedxml.ElementTree import fromstring

    text = payload.decode("utf-16-le" if b"\0" in payload[:4] else "utf-8", "replace").strip(
        "\ufeff\ufffd\0\r\n "
    )
    found = fromstring(re.sub(r"^<\?xml.*?\?>", "", text), forbid_dtd=True).find("Definition")
    fields: dict[str, str] = {} if found is None else found.attrib
    description.centers.append(Claim(float(fields.get("RadioCenterFreq") or 0), _ORIGIN))
    description.previous_name = _bare(fields.get("PreviousFile", ""))
    if fields.get("UTCSeconds"):
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(fields["UTCSeconds"]))
    else:
        time = datetime.strptime(fields.get("UTC", ""), "%d-%m-%Y %H:%M:%S").replace(tzinfo=UTC)
    # If a later part still carries the first part's time, their names tell how much later it is.
    first = read_name(_bare(fields.get("FirstFile", ""))).stamp
    if first and name.stamp and _same_moment(first.time, time) and not _same_moment(name.stamp.time, time):
        later = name.stamp.time.replace(tzinfo=UTC) - first.time.replace(tzinfo=UTC, microsecond=0)
        time += timedelta(seconds=later // timedelta(seconds=1))
    description.stamps.append(Stamp(_checked(time), _ORIGIN))


def _same_moment(local: datetime, utc: datetime) -> bool:
    ahead_s = (local.replace(tzinfo=UTC) - utc).total_seconds()
    return (ahead_s + AGREEMENT_S) % ZONE_STEP_S <= 2 * AGREEMENT_S


def _checked(time: datetime) -> datetime:
    if time.year not in YEARS:
        raise ValueError(time)
    return time


def _bare(path: str) -> str:
    return PureWindowsPath(path).name
