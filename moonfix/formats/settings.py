"""Options as values: parsed, checked, and layered over a track's header and a station's file."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, Literal

from moonfix.errors import InputError
from moonfix.hardware import Sideband
from moonfix.solver import Site

from . import text
from .option_values import Pair, parse_option
from .options import OPTIONS
from .text import quoted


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
        zone = parse_option("timezone", raw["timezone"]) if "timezone" in raw else None
        values = {name: parse_option(name, value, zone, named) for name, value in raw.items()}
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
