"""A station's settings, kept in a TOML file."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path

from moonfix.errors import InputError

from .text.decode import read_text
from .text.terminal import quoted
from .text.transmitters import transmitter_from

MAX_CONFIG_BYTES = 1 << 20
MAX_LINE = 500  # the parser's time and memory grow with the square of a dotted key's length
MAX_LINES = 2000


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
