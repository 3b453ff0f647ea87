"""A SigMF recording: a metadata file beside its data."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, get_args

from moonfix.errors import InputError
from moonfix.model.motion import ShipLog

from ..source import KNOWN, CardRate, FrequencyBasis
from .description import (
    FINE_SIGMA_S,
    GPS_SIGMA_S,
    MAX_CENTER_HZ,
    STATED_SIGMA_S,
    Claim,
    Description,
    Opener,
    Stamp,
    opener,
)
from .options import FileOptions
from .packing import Packing
from .raw import apply_datatype
from .sigmf_captures import MAX_SPAN_S, CaptureIndexer, place_captures
from .sigmf_meta import DATA, EXTENSION_VERSION, MAX_META_BYTES, Fields, load_meta
from .sigmf_rates import settle_rate

MAX_CHANNELS = 1024
MAX_PPM = 1000.0
SYNTHETIC = "A synthetic Moon echo"  # all that marks a simulation in version 1.0 of the extension
FindData = Callable[[str], tuple[Opener, int] | None]  # a neighbour's name -> how to open it, and its size


def is_sigmf_meta(head: bytes) -> bool:
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return text.startswith(b"{") and (b'"core:' in text or b'"global"' in text)


def read_sigmf(path: Path, options: FileOptions) -> Description:
    def find_data(name: str) -> tuple[Opener, int] | None:
        data = path.with_name(name)
        return (opener(data), data.stat().st_size) if data.is_file() else None

    with path.open("rb") as file:
        return describe_sigmf(file.read(MAX_META_BYTES + 1), path.name, find_data, options)


def describe_sigmf(content: bytes, name: str, find_data: FindData, options: FileOptions) -> Description:
    top, captures = load_meta(content, name)
    data_name = top.text("core:dataset") or re.sub(r"(\.sigmf-meta)?(\.\w+)?$", "", name, count=1) + DATA
    if re.search(r"[/\\\0]|^[A-Za-z]:|^\.+$", data_name) or len(data_name.encode(errors="replace")) > 255:
        raise top.wrong("core:dataset", "the bare name of a file in the same folder")
    open_data, size_bytes = find_data(data_name) or (_no_data, -1)
    description = Description(name, "SigMF", open_data)
    if size_bytes < 0:
        description.problem = f"{name} is only metadata; put its samples, {data_name}, beside it."
    _check_extensions(top, description)
    description.by_moonfix = top.values.get("core:recorder") == "moonfix"
    description.ppm = _ppm(top)
    description.frequency_basis = _frequency_basis(top, description.by_moonfix)
    description.frequency_sigma_ppm = top.number("moonfix:frequency_sigma_ppm", MAX_PPM)
    description.stated = _stated(top)
    channels = top.count("core:num_channels", MAX_CHANNELS) or 1
    try:
        description.packing = Packing.named(top.text("core:datatype"), channels)
        description.packing_origin = "SigMF core:datatype"
    except InputError:
        if not options.datatype:
            raise top.wrong("core:datatype", "a type such as ci16_le, or give --datatype") from None
    apply_datatype(description, options, channels)
    if (sideband := top.text("moonfix:sideband")) in ("usb", "lsb"):
        description.sideband = "usb" if sideband == "usb" else "lsb"
        description.sideband_origin = "SigMF moonfix:sideband"
    # Some writers put a lone capture's fields in the global object.
    captures = captures or [Fields({}, name)]
    for key in ("core:frequency", "core:datetime"):
        if key in top.values and all(key not in capture.values for capture in captures):
            captures[0].values[key] = top.values[key]
    size_bytes -= top.count("core:trailing_bytes") or 0
    rate_hz = settle_rate(description, top, captures, size_bytes, options.sample_rate_hz)
    indexer = CaptureIndexer(description, options.sample_rate_hz or rate_hz or None)
    place_captures(description, captures, top.count("core:offset") or 0, size_bytes, indexer, rate_hz)
    if description.centers and (sigma_hz := top.number("moonfix:center_sigma_hz", MAX_CENTER_HZ)):
        description.centers[0] = Claim(description.centers[0].hz, "SigMF core:frequency", sigma_hz=sigma_hz)
    if indexer.start:
        time, step_s = indexer.start
        description.stamps.append(Stamp(time, "SigMF core:datetime", step_s, _time_sigma_s(top, step_s)))
        if options.timezone and not re.search(r"[ZC]$|[+-]\d\d:?\d\d$", _first_time(captures), re.I):
            description.warnings.append(
                f"{name}: SigMF's times are UTC, so --timezone is not applied; if it is local, give --start."
            )
    return description


def _stated(top: Fields) -> dict[str, Any]:
    stated: dict[str, Any] = {
        name: top.values.get(f"moonfix:{name}") is True for name in ("sound_card", "dial_taken_out")
    }
    if (rate := top.values.get("moonfix:card_rate")) is not None:
        plausible = isinstance(rate, list) and [
            isinstance(each, int | float) and abs(each) < 0.01 for each in rate
        ]
        if plausible != [True, True]:
            raise top.wrong("moonfix:card_rate", "the error of the sound card's rate, and its sigma")
        stated["card_rate"] = CardRate(rate[0], abs(rate[1]))
    if text := top.values.get("moonfix:log"):
        try:
            stated["log"] = ShipLog.from_text(str(text))
        except ValueError:
            raise top.wrong(
                "moonfix:log", "the ship's log as moonfix wrote it, or remove it and give --log"
            ) from None
    return stated | {"known": {name: text for name in KNOWN if (text := top.text(f"moonfix:{name}"))}}


def _ppm(top: Fields) -> float:
    ppm = top.values.get("moonfix:ppm", 0.0)
    if not isinstance(ppm, int | float) or not abs(ppm) <= MAX_PPM:
        raise top.wrong("moonfix:ppm", "a crystal's error, in parts in a million")
    return float(ppm)


def _frequency_basis(top: Fields, by_moonfix: bool) -> FrequencyBasis:
    if not (stated := top.text("moonfix:frequency_basis")):
        simulated = by_moonfix and str(top.values.get("core:description")).startswith(SYNTHETIC)
        # Release 0.1.0 stored a tuner's step only for an RTL-SDR.
        return "exact" if simulated else "crystal" if "moonfix:center_sigma_hz" in top.values else "unknown"
    bases: tuple[FrequencyBasis, ...] = get_args(FrequencyBasis)
    for basis in bases:
        if stated.lower() == basis:
            return basis
    raise top.wrong("moonfix:frequency_basis", f"one of {', '.join(bases)}")


def _first_time(captures: list[Fields]) -> str:
    return next(filter(None, (capture.text("core:datetime") for capture in captures)))


def _time_sigma_s(top: Fields, step_s: float) -> float:
    if (stated_s := top.number("moonfix:time_sigma_s", MAX_SPAN_S)) is not None:
        return stated_s
    if any(top.values.get(f"{writer}:time_source") in ("pps", "gpsdo") for writer in ("vrt", "difi")):
        return GPS_SIGMA_S
    return STATED_SIGMA_S if step_s >= 1 else FINE_SIGMA_S


def _check_extensions(top: Fields, description: Description) -> None:
    declared = top.values.get("core:extensions")
    for entry in declared if isinstance(declared, list) else []:
        if not isinstance(entry, dict):
            continue
        if entry.get("name") == "moonfix":
            major = re.match(r"v?(\d{1,9})", str(entry.get("version")))
            if major and int(major[1]) > EXTENSION_VERSION:
                raise InputError(f"{description.name} was written by a newer moonfix; upgrade to read it.")
        elif entry.get("optional") is False and len(description.warnings) < 5:
            description.warnings.append(
                f"{description.name} needs the SigMF extension {str(entry.get('name'))[:40]!r}, which "
                "moonfix does not know; it is read without."
            )


def _no_data() -> NoReturn:
    raise FileNotFoundError
