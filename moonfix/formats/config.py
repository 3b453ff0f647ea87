"""Options in layers: what was given, then the input's own header, then the station's config file."""

from __future__ import annotations

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from moonfix.errors import InputError

from .option_values import parse_option
from .options import OPTIONS, flag_of
from .text import Transmitter, find_transmitter, quoted
from .text.decode import read_text
from .text.transmitters import CALL_SIGN, transmitter_from

BUDGET = ("power", "tx_gain", "rx_gain", "dish", "noise_temperature", "noise_figure")
# Two ways to say one thing. Where one is stated, the config file's word on the other gives way.
_RIVALS = (
    (("reference",), ("pilot",)),
    (("fit_offset",), ("offset_sigma",)),
    (("cn0",), BUDGET),
    (("rx_gain",), ("dish",)),
    (("noise_temperature",), ("noise_figure",)),
)
MAX_CONFIG_BYTES = 1 << 20
MAX_LINE = 500  # the parser's time and memory grow with the square of a dotted key's length
MAX_LINES = 2000


@dataclass(frozen=True, slots=True)
class Options:
    """The parts never see this: pipeline/configs.py turns it into the typed config that each one owns.

    Values are text as typed, or already parsed. Reading one by subscript notes that it had an effect.
    """

    given: Mapping[str, Any]
    header: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    station: Mapping[str, Any] = field(default_factory=dict)
    taken: dict[str, Any] = field(default_factory=dict)  # shared by all the inputs of one job

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """None means not given. `config` is a file's name, or what was read from it."""
        given = {name: value for name, value in given.items() if value is not None}
        config = given.pop("config", {})
        station = config if isinstance(config, Mapping) else read_config(Path(config).expanduser())
        refuse_unknown([*given, *(station.keys() - {"transmitters"})])
        return cls(given, station=station)._checked([*station, *given])

    def over(self, header: Mapping[str, Any]) -> Options:
        """For one input, which states these of itself."""
        stated = {name: value for name, value in header.items() if value is not None}
        return replace(self, header=stated)._checked(stated)

    def assuming(self, defaults: Mapping[str, Any]) -> Options:
        """With values that beat only the config file."""
        return replace(self, defaults={name: value for name, value in defaults.items() if value is not None})

    def __getitem__(self, name: str) -> Any:
        value = self.peek(name)
        if value is not None:
            self.taken[name] = value
            if OPTIONS[name].kind == "time":
                self["timezone"]
        if name == "frequency" and name not in self.given and self.transmitter:
            self["tx"]
        return value

    def get(self, name: str, default: Any) -> Any:
        value = self[name]
        return default if value is None else value

    def peek(self, name: str) -> Any:
        """The value, with no note taken; None if nobody stated one."""
        raw = self._carrier() if name == "frequency" else self._raw(name)
        zone = self.peek("timezone") if OPTIONS[name].kind == "time" else None
        return None if raw is None else parse_option(name, raw, zone, self.station.get("transmitters"))

    @property
    def transmitter(self) -> Transmitter | None:
        """Where --tx is a name."""
        name = self._raw("tx")
        return find_transmitter(name, self.station.get("transmitters")) if isinstance(name, str) else None

    @property
    def call_sign(self) -> str | None:
        """Where --tx is no place and no known name, but may be a station in WSJT-X's log."""
        name = self._raw("tx")
        if not (isinstance(name, str) and CALL_SIGN.fullmatch(name.strip())):
            return None
        with suppress(InputError):
            self.peek("tx")
            return None
        return name.strip().upper()

    def idle(self) -> tuple[str, ...]:
        """A warning of the options that were given and that no part took, if there are any."""
        flags = [
            flag_of(name) for name in self.given if name not in self.taken and self.peek(name) is not False
        ]
        if not flags:
            return ()
        return (f"{', '.join(flags)} had no effect here; leave {'them' if flags[1:] else 'it'} out.",)

    def _raw(self, name: str) -> Any:
        stated = {**self.defaults, **self.header, **self.given}
        if name in stated:
            return stated[name]
        rivals = (
            other for pair in _RIVALS for own, others in (pair, pair[::-1]) if name in own for other in others
        )
        outranked = any(other in stated and self.peek(other) is not False for other in rivals)
        return None if outranked else self.station.get(name)

    def _carrier(self) -> Any:
        """A transmitter's name brings its carrier, unless the same layer or the input itself states one."""
        stated, transmitter = self._raw("frequency"), self.transmitter
        if transmitter is None or "frequency" in {**self.header, **self.given}:
            return stated
        same = str(self.station.get("tx", "")).strip().casefold() == transmitter.name.casefold()
        if stated is None or (not same and transmitter.carrier_hz):
            return transmitter.carrier_hz
        return stated

    def _checked(self, names: Iterable[str]) -> Options:
        """A wrong value is refused at once, whether or not anything will read it."""
        for name in names:
            if name in OPTIONS and not (name == "tx" and self.call_sign):
                self.peek(name)
        return self


def refuse_unknown(names: Iterable[str]) -> None:
    for name in names:
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, 1)
            cure = f"did you mean {close[0]}?" if close else "use the names of the command line's options."
            raise InputError(f"There is no setting called {quoted(name)}; {cure}")


def read_config(path: Path) -> dict[str, object]:
    """TOML's values by option name, as in `fit_offset`. `transmitters` maps names to Transmitters."""
    text = read_text(path, MAX_CONFIG_BYTES).replace("\u00a0", " ")
    lines = text.split("\n")
    if len(lines) > MAX_LINES or max(map(len, lines)) > MAX_LINE:
        raise InputError(
            f"{path.name} is past the limit of {MAX_LINES} lines of {MAX_LINE} characters; shorten it."
        )
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = re.sub(r"[()]", "", str(error))
        raise InputError(
            f'{path.name} is not valid TOML ({cause}); write each setting once, as name = "text" in '
            "straight quotes."
        ) from None
    except RecursionError:
        raise InputError(f"{path.name} is nested too deeply; write each setting as name = value.") from None
    config: dict[str, object] = {}
    for key, value in table.items():
        name = re.sub(r"[- ]", "_", key.strip().lstrip("-").lower())
        if name in config:
            raise InputError(f"{path.name} sets {quoted(name)} twice; remove one.")
        if name == "transmitters":
            if not isinstance(value, dict):
                raise InputError(
                    f"{path.name} lists transmitters wrongly; begin each with [transmitters.NAME]."
                )
            value = {each: transmitter_from(each, fields) for each, fields in value.items()}
        config[name] = value
    return config
