"""The time, frequency and rate that recording programs put into a file's name."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

from ..source import Sideband
from .description import COARSE_SIGMA_S, STATED_SIGMA_S, YEARS, Claim, Description, Stamp

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = r"(?P<Y>\d{4})(?P<m>\d\d)(?P<d>\d\d)"
_DASHED = r"(?P<Y>\d{4})[-_](?P<m>\d\d)[-_](?P<d>\d\d)"
_TIME = r"(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d)"
_SPLIT = r"(?P<H>\d\d)[-_:.](?P<M>\d\d)[-_:.](?P<S>\d\d)"
_SHORT = r"(?P<y>\d\d)(?P<m>\d\d)(?P<d>\d\d)_(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d)?"
_MSHV_MODE = r"(?:Q65|JT65|JTMS|FT[248]|FSK\d{3}|MSK(?:144|40|MS)|ISCAT|JT6M|PI4)(?:-?[A-F])?"

# The writer, whether it keeps UTC, and its pattern. The first match counts.
_TIMES = [
    ("hackrf_transfer", False, rf"HackRF_{_DATE}_{_TIME}Z"),  # local, in spite of the Z
    ("airspy_rx", False, rf"AirSpy_{_DATE}_{_TIME}Z"),  # the same
    ("SDRconnect", False, rf"SDRconnect_IQ_{_DATE}_{_TIME}"),
    ("SDR#", True, rf"SDRSharp_{_DATE}_{_TIME}Z"),
    ("HDSDR", True, rf"HDSDR_{_DATE}_{_TIME}Z"),
    ("SDRuno", True, rf"SDRuno_{_DATE}_{_TIME}Z"),
    ("gqrx", True, rf"gqrx_{_DATE}_{_TIME}"),
    ("KiwiSDR", True, rf"{_DATE}T{_TIME}Z_\d+(?:_.*)?_(?:iq|usb|lsb)"),
    ("SDR++", False, rf"Hz_{_SPLIT}_(?P<d>\d\d)-(?P<m>\d\d)-(?P<Y>\d{{4}})"),
    ("SDR Console", False, rf"(?P<d>\d\d)-(?P<m>[a-z]{{3}})-(?P<Y>\d{{4}})[ _]{_TIME}\.(?P<ms>\d{{3}})"),
    ("SDRangel", True, rf"{_DASHED}T(?P<H>\d\d)_(?P<M>\d\d)_(?P<S>\d\d)_(?P<ms>\d{{3}})(?!\d)"),
    ("SDRangel", True, rf"sdrangel_{_DATE}_{_TIME}"),
    ("SatDump", True, rf"{_DASHED}_{_SPLIT}(?:-(?P<ms>\d{{3}}))?_\d+SPS"),
    ("WSJT-X", True, rf"^(?:[a-z0-9]{{1,3}}\d[a-z]{{1,4}}_)?{_SHORT}(?: ?\(\d+\))?\.(?:wav|flac)$"),
    ("MSHV", True, rf"(?:^|_){_MSHV_MODE}_{_SHORT}(?: ?\(\d+\))?\.(?:wav|flac)$"),
    ("", False, rf"(?<!\d){_DATE}(?:[T_-]|(?=\d{{6}}(?:[.,]\d+)?(?:Z|_?UTC))){_TIME}(?!\d)"),
    ("", False, rf"(?<!\d){_DASHED}(?:[T_ ]| at )(?P<H>\d\d?)[-_:.](?P<M>\d\d)[-_:.](?P<S>\d\d)(?!\d)"),
]
_NUMBER = r"(?:^|[_ -])(\d{1,12}(?:\.\d{1,9})?)"
_END = r"(?![a-z0-9])"
_SCALES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
MAX_ZONE = timedelta(hours=14)
_FRACTION = re.compile(r"[.,](\d{1,9})(?![\d]|[kmg]?hz|[kmg](?![a-z]))", re.I | re.A)
_HALF_DAY = re.compile(r"[ _\u202f]?pm(?![a-z])|[ \u202f]am(?![a-z])", re.I)
_SIGN = r"(?P<sign>[+\u2212-]|plus|minus)"
_AMOUNT = r"(?P<hours>\d\d?)(?:[:_.h-]?(?P<minutes>00|30|45))?(?![.,]?\d)"
_NAMED = re.compile(rf"(?<![a-z])(?:UTC?|GMT)[ _]?{_SIGN}[ _]?{_AMOUNT}(?![kmg]?hz)", re.I | re.A)
# With no name, only ISO's own forms: -0001 is more likely the number of a part.
_BARE = re.compile(
    rf"(?:[ _](?=\+))?{_SIGN}(?=\d\d[:_.-]?\d\d|(?<=\+)\d\d)(?!(?<=-)00){_AMOUNT}", re.I | re.A
)
_UTC = re.compile(r"(?:Z|[ _-]?(?:UTC?|GMT))(?![a-z])(?![ _]?\+)", re.I)


@dataclass(frozen=True, slots=True)
class Name:
    """What a file's name says."""

    writer: str
    stamp: Stamp | None
    center: Claim | None
    rate: Claim | None
    holds_iq: bool | None  # None where the name does not tell IQ from sound
    sideband: Sideband | None

    def add_to(self, description: Description) -> None:
        """Put the name's claims behind those of the header."""
        description.stamps += [self.stamp] if self.stamp else []
        description.centers += [self.center] if self.center else []
        description.rates += [self.rate] if self.rate else []
        description.restarts |= self.writer == "MSHV"  # it saves each period apart
        if self.sideband and not description.sideband:
            description.sideband, description.sideband_origin = self.sideband, "the file name"


def read_name(name: str) -> Name:
    writer, stamp = _stamp(name)
    center = _claim(name, rf"{_NUMBER} ?([kmg]?)Hz{_END}", rf"{_NUMBER}([mg]){_END}")
    rate = _claim(name, rf"{_NUMBER}([km]?)sps{_END}", rf"{_NUMBER}(k){_END}")
    if writer == "gqrx":
        center = _claim(name, r"gqrx_\d{8}_\d{6}_(\d{1,12})()")
        rate = _claim(name, r"gqrx_\d{8}_\d{6}_\d+_(\d{1,12})()_fc")
    if writer == "KiwiSDR":
        center = _claim(name, r"Z_(\d{1,12})()_")
    of_a_period = writer in ("WSJT-X", "MSHV")  # these save a transceiver's upper sideband
    mode = re.search(r"_([ul])sb[._]", name, re.I)
    sideband: Sideband | None = None if not mode else "usb" if mode[1] in "uU" else "lsb"
    holds_iq = None
    if sideband or of_a_period or re.search(r"^audio_|_AF[._]|^gqrx_\d+_\d+_\d+\.", name):
        holds_iq = False
    elif writer == "SatDump" or re.search(r"^baseband_|_(IQ|RF)[._]", name, re.I):
        holds_iq = True
    return Name(writer, stamp, center, rate, holds_iq, "usb" if of_a_period else sideband)


def _stamp(name: str) -> tuple[str, Stamp | None]:
    for writer, keeps_utc, pattern in _TIMES:
        if (found := re.search(pattern, name, re.I | re.A)) and (time := _time(found.groupdict())):
            time, fine_s = refined(time.replace(tzinfo=UTC if keeps_utc else None), name, found.end())
            step_s = 0.001 if found.groupdict().get("ms") else fine_s or 1.0
            if writer == "WSJT-X":  # it names the start of the period, which is on the second
                step_s = 0.0
            origin = f"the file name ({writer})" if writer else "the file name"
            origin += f", which is in {time.tzname()}" if time.utcoffset() else ""
            sigma_s = COARSE_SIGMA_S if step_s == 1 else STATED_SIGMA_S
            utc = time.astimezone(UTC) if time.tzinfo else time
            return writer, Stamp(utc, origin, step_s, sigma_s, named_zone=time.tzinfo)
    return "", None


def _time(parts: dict[str, str | None]) -> datetime | None:
    month = (parts.pop("m") or "").lower()
    n = {key: int(text) for key, text in parts.items() if text}
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month) + 1
        year = n["Y"] if "Y" in n else 2000 + n["y"]
        time = datetime(year, number, n["d"], n["H"], n["M"], n.get("S", 0), 1000 * n.get("ms", 0))
    except ValueError:
        return None
    return time if time.year in YEARS else None


def _claim(name: str, *patterns: str) -> Claim | None:
    for pattern in patterns:
        if found := re.search(pattern, name, re.I | re.A):
            scale = _SCALES[found[2].lower()]
            # A writer that drops trailing zeros, as in 433.92M, still resolves a kilohertz.
            step_hz = min(scale / 10 ** len(found[1].partition(".")[2]), 1000.0)
            hz = float(Decimal(found[1]) * scale)
            return Claim(hz, "the file name", step_hz if step_hz > 1 else 0.0) if hz else None
    return None


def refined(time: datetime, name: str, end: int) -> tuple[datetime, float | None]:
    """The time that ends at `end` in `name`, with what follows it; and the step of its fraction."""
    step_s = None
    if name[end - 1].isdigit() and (fraction := _FRACTION.match(name, end)):
        time += timedelta(seconds=float(f"0.{fraction[1]}"))
        step_s, end = 10.0 ** -min(len(fraction[1]), 6), fraction.end()
    if half := _HALF_DAY.match(name, end):
        if 1 <= time.hour <= 12:
            time = time.replace(hour=time.hour % 12 + 12 * ("p" in half[0].lower()))
        end = half.end()
    if not name[:end].upper().endswith("Z") and name[end : end + 1].upper() != "Z":
        offset = _NAMED.search(name) or (_BARE.match(name, end) if name[end - 1].isdigit() else None)
        if offset:
            ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
            if ahead > MAX_ZONE:
                return time.replace(tzinfo=None), step_s
            east = offset["sign"].lower() in ("+", "plus")
            return time.replace(tzinfo=timezone(ahead if east else -ahead)), step_s
    return time.replace(tzinfo=UTC) if _UTC.match(name, end) else time, step_s
