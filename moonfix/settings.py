"""Options as values: parsed, checked, and layered over a track's header and a station's file."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, Literal

from . import text
from .hardware import InputError, Sideband
from .options import OPTIONS, flag_of
from .solver import Site
from .text.terminal import quoted

Pair = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Settings:
    """A field for each option, under its name; options.py says what each means."""

    frequency: float | None = None
    tx: Site | None = None
    rx: Site | None = None
    vacuum: bool = False
    reference: bool = False
    pilot: float | None = None
    unstable: Literal["receiver", "transmitter"] = "receiver"
    search: Pair | None = None
    height: float | None = None
    hemisphere: Literal["north", "south"] | None = None
    near: Site | None = None
    fit_offset: bool = False
    offset_sigma: float | None = None
    stability: float | None = None
    clock_sigma: float | None = None
    course: float | None = None
    speed: float | None = None
    locate: Literal["rx", "tx"] = "rx"
    sighting: tuple[str, ...] = ()
    rate: float | None = None
    center: float | None = None
    datatype: str | None = None
    start: datetime | None = None
    timezone: tzinfo | None = None
    duration: float | None = None
    sideband: Sideband | None = None
    swap_iq: bool = False
    channel: int | None = None
    skip: float = 0.0
    ppm: float | None = None
    gain: float | None = None
    bias_tee: bool = False
    antenna: str | None = None
    clock_source: str | None = None
    json: bool = False
    output: Path | None = None
    record: Path | None = None
    narrow: bool = False
    export: tuple[Path, ...] = ()
    report: Path | None = None
    serve: int | None = None
    nmea_port: int | None = None
    bind: str = "127.0.0.1"
    force: bool = False
    config: Path | None = None
    step: float | None = None
    cn0: float | None = None
    reference_cn0: float | None = None
    coherent: bool = False
    keying: Pair | None = None
    spur: tuple[Pair, ...] = ()
    wander: float = 0.0
    tx_drift: float = 0.0
    lose: tuple[Pair, ...] = ()
    seed: int = 0
    elevation: Pair | None = None
    power: float | None = None
    tx_gain: float | None = None
    rx_gain: float | None = None
    noise_temperature: float | None = None
    map: Path | None = None
    shift: float | None = None
    drift: float | None = None
    time: datetime | None = None
    chart: Path | None = None

    transmitter: text.Transmitter | None = None  # where --tx is a name
    given: Mapping[str, Any] = field(default_factory=dict)  # by the user, before parsing
    station: Mapping[str, Any] = field(default_factory=dict)  # from --config, likewise

    @classmethod
    def of(cls, given: Mapping[str, Any], defaults: Mapping[str, Any] | None = None) -> Settings:
        """Values are text as typed, or already parsed. `given` beats `defaults`, which beat --config."""
        given = {name: value for name, value in given.items() if value is not None}
        station = text.read_config(Path(given["config"])) if "config" in given else {}
        raw: dict[str, Any] = {**station, **(defaults or {}), **given}
        named = raw.pop("transmitters", None)
        _refuse_unknown(raw)
        zone = _parse("timezone", raw["timezone"], None, None) if "timezone" in raw else None
        values = {name: _parse(name, value, zone, named) for name, value in raw.items()}
        transmitter = text.find_transmitter(raw["tx"], named) if isinstance(raw.get("tx"), str) else None
        if transmitter:
            values.setdefault("frequency", transmitter.carrier_hz)
        return cls(**values, transmitter=transmitter, given=given, station=station)

    def over(self, defaults: Mapping[str, Any]) -> Settings:
        """The same options over other defaults, such as a track's header."""
        return Settings.of(self.given, defaults)

    @property
    def carrier_hz(self) -> float:
        if self.frequency is None:
            raise InputError("The transmitted carrier is not known; give --frequency, such as 1296M.")
        return self.frequency

    @property
    def receiver_site(self) -> Site:
        if self.rx is None:
            raise InputError("The receiver's place is needed; give --rx, such as 52.81,6.40 or JO32et.")
        return self.rx


def _refuse_unknown(raw: Mapping[str, Any]) -> None:
    for name in raw.keys() - OPTIONS.keys():
        close = difflib.get_close_matches(name, OPTIONS, 1)
        cure = f"did you mean {close[0]}?" if close else "use the names of the command line's options."
        raise InputError(f"There is no setting called {quoted(name)}; {cure}")


def _parse(name: str, value: Any, zone: tzinfo | None, named: Any) -> Any:
    option = OPTIONS[name]
    if option.repeated:
        values = value if isinstance(value, list | tuple) else [value]
        return tuple(_parse_one(name, each, zone, named) for each in values)
    return _parse_one(name, value, zone, named)


def _parse_one(name: str, value: Any, zone: tzinfo | None, named: Any) -> Any:
    kind, flag = OPTIONS[name].kind, flag_of(name)
    if (kind, True) in (("site", isinstance(value, Site)), ("timezone", isinstance(value, tzinfo))):
        return value
    typed = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if kind in _RANGES:
        return _within(typed, flag, *_RANGES[kind])
    parsers: dict[str, Callable[[], Any]] = {
        "text": lambda: typed,
        "path": lambda: Path(typed).expanduser(),
        "flag": lambda: _choice(typed, flag, _TRUTHS),
        "choice": lambda: _choice(typed, flag, {each: each for each in OPTIONS[name].metavar.split("|")}),
        "carrier": lambda: text.parse_carrier(typed),
        "frequency": lambda: text.parse_frequency(typed),
        "search": lambda: text.parse_search(typed),
        "site": lambda: text.parse_site(typed, named),
        "time": lambda: text.parse_time(typed, zone),
        "timezone": lambda: text.parse_timezone(typed),
        "duration": lambda: text.parse_duration(typed),
        "length": lambda: text.parse_duration(typed) or _refuse(f"{flag} is zero; give a longer time."),
        "pair": lambda: _pair(typed, flag, OPTIONS[name].metavar),
    }
    return parsers[kind]()


_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_RANGES: dict[str, tuple[float, float, bool]] = {  # lowest, highest, and whether whole
    "number": (-1e6, 1e6, False),
    "size": (0, 1e9, False),
    "height": (-1000, 50_000, False),
    "speed": (0, 400, False),
    "stability": (0, 1e-4, False),
    "watts": (1e-3, 1e8, False),
    "dbi": (-30, 90, False),
    "kelvin": (3, 1e6, False),
    "count": (0, 2**53, True),
    "port": (0, 65_535, True),
}


def _refuse(message: str) -> float:
    raise InputError(message)


def _within(typed: str, flag: str, low: float, high: float, whole: bool) -> float:
    number = text.parse_number(typed, flag)
    if not low <= number <= high or (whole and number != math.floor(number)):
        _refuse(
            f"{flag} {number:g} is not possible; give a {'whole ' * whole}number from {low:g} to {high:g}."
        )
    return int(number) if whole else number


def _choice(typed: str, flag: str, meanings: Mapping[str, Any]) -> Any:
    if typed.strip().lower() not in meanings:
        _refuse(
            f"{flag} cannot be {quoted(typed)}; give {' or '.join(list(meanings)[:: len(meanings) // 2])}."
        )
    return meanings[typed.strip().lower()]


def _pair(typed: str, flag: str, form: str) -> Pair:
    parts = typed.split(",")
    if len(parts) != 2:
        _refuse(f"{flag} {quoted(typed)} is not two numbers; write it as {form}.")
    return text.parse_number(parts[0], flag), text.parse_number(parts[1], flag)
