"""SigMF's JSON, loaded within limits, and its values checked one by one."""

from __future__ import annotations

import json
import re
from datetime import UTC, datetime, timedelta
from typing import Any

from moonfix.errors import InputError

from .description import YEARS

META, DATA = ".sigmf-meta", ".sigmf-data"
EXTENSION_VERSION = 1  # of the moonfix: keys
MAX_META_BYTES = 32 << 20
MAX_VALUES = 2_000_000
MAX_NESTING = 64
MAX_CAPTURES = 100_000
_DATETIME = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d):(\d\d)(?:[.,](\d+))? ?(Z|UTC|[+-]\d\d:?\d\d)?Z?", re.I
)


class Fields:
    """One JSON object of a metadata file."""

    def __init__(self, values: Any, file_name: str) -> None:
        if not isinstance(values, dict):
            raise InputError(f"{file_name} is not laid out as SigMF metadata; check it with a validator.")
        self.values: dict[str, Any] = {key.strip(): value for key, value in values.items()}
        self.file_name = file_name

    def text(self, key: str) -> str:
        value = self.values.get(key)
        if value is not None and not isinstance(value, str):
            raise self.wrong(key, "text")
        return (value or "").strip()

    def number(self, key: str, high: float = 2.0**63) -> float | None:
        """Zero or more. Some writers put numbers in quotes."""
        value = self.values.get(key)
        if value is None or value == "":
            return None
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = -1.0
        if isinstance(value, bool) or not 0 <= number <= high:
            raise self.wrong(key, f"a number from 0 to {high:.3g}")
        return number

    def count(self, key: str, high: float = 2.0**63) -> int | None:
        number = self.number(key, high)
        if number is not None and not number.is_integer():
            raise self.wrong(key, "a whole number")
        value = self.values.get(key)
        return None if number is None else value if isinstance(value, int) else int(number)

    def time(self, key: str) -> tuple[datetime, float] | None:
        """The time and the step it was written to. SigMF's times are UTC, even where the Z is left off."""
        if not (text := self.text(key)):
            return None
        if (found := _DATETIME.fullmatch(text)) and int(text[:4]) in YEARS and int(found[2]) <= 60:
            minute, second, fraction, zone = found.groups("")
            try:
                time = datetime.fromisoformat(minute + (zone if zone[:1] in ("+", "-") else "Z"))
                time += timedelta(seconds=float(f"{second}.{fraction}"))
                return time.astimezone(UTC), 10.0 ** -min(len(fraction), 6)
            except ValueError:
                pass
        raise self.wrong(key, "a time such as 2026-03-08T21:30:05Z")

    def wrong(self, key: str, wanted: str) -> InputError:
        shown = repr(self.values.get(key))[:50]
        return InputError(f"{self.file_name} has {shown} for {key}; change it to {wanted}.")


def load_meta(content: bytes, file_name: str) -> tuple[Fields, list[Fields]]:
    """The global object and the captures."""
    top = Fields(_parse(content, file_name), file_name)
    captures = top.values.get("captures") or []
    captures = captures if isinstance(captures, list) else [captures]
    if len(captures) > MAX_CAPTURES:
        raise InputError(f"{file_name} has more than {MAX_CAPTURES} captures; split the recording.")
    return Fields(top.values.get("global"), file_name), [Fields(each, file_name) for each in captures]


def _parse(content: bytes, file_name: str) -> Any:
    if len(content) > MAX_META_BYTES or sum(map(content.count, b",[{")) > MAX_VALUES:
        raise InputError(
            f"{file_name} is past the limit of {MAX_META_BYTES >> 20} MB or {MAX_VALUES} values for "
            "metadata; remove its annotations."
        )
    too_deep = InputError(f"{file_name} is nested more than {MAX_NESTING} deep; remove the nested entry.")
    try:
        # The keys and values that matter are ASCII, so a comment in some code page may be garbled.
        text = content.decode(json.detect_encoding(content), errors="replace")
        tree = json.loads(text.strip("\0\x1a\ufeff"), strict=False)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{file_name} is not valid JSON{where}; mend it in an editor.") from None
    level = [tree]
    for _ in range(MAX_NESTING + 1):
        branches = [node for node in level if isinstance(node, dict | list)]
        if not branches:
            return tree
        level = [child for node in branches for child in (node.values() if isinstance(node, dict) else node)]
    raise too_deep
