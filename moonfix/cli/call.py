"""One invocation of a command: the options that it keeps for itself, and those it hands to the API."""

from __future__ import annotations

import json
import shlex
from collections.abc import Callable, Mapping
from typing import Any

from moonfix.formats.config import Options
from moonfix.formats.options import COMMAND_LINE_ONLY, flag_of


class Call:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given, self.options = given, Options.of(given)

    def keywords(self, *also: str) -> dict[str, Any]:
        """For the API. `also` names options that it takes only when told, even from a config file."""
        given = {name: value for name, value in self.options.given.items() if name not in COMMAND_LINE_ONLY}
        return given | {name: self.options[name] for name in also} | {"config": self.options.station}

    def print(self, result: Mapping[str, Any], text: Callable[[], str]) -> None:
        print(json.dumps(result, indent=1) if self.options["json"] else text(), flush=True)

    def line(self, *start: str) -> str:
        """The command again, from the options as they were typed."""
        parts = ["moonfix", *start]
        for name, given in self._given.items():
            for value in given if isinstance(given, tuple) else [given]:
                flag = flag_of(name if value is not False else f"no_{name}")
                parts += [flag] if isinstance(value, bool) else [flag, value]
        return shlex.join(parts)
