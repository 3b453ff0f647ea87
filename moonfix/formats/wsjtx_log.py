"""What WSJT-X keeps beside its save folder: the decodes in ALL.TXT, and the settings in WSJT-X.ini."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from moonfix.errors import DeviceError, InputError

from .text.decode import decode, read_text
from .text.transmitters import CALL_SIGN

MOST_LOG_BYTES = 16 << 20  # from a log's end: about 200,000 decodes. Years of FT8 make far more
MOST_SETTINGS_BYTES = 4 << 20
MOST_LOGS = 3
_LOG_NAME = re.compile(r"(\d{4}-(\d\d-)?)?ALL\.TXT", re.I)
_DECODE = re.compile(
    r"^\s?(\d{6}_\d{4}(?:\d\d)?)[ \t]+(\d{1,6}[.,]\d{1,6})[ \t]+Rx[ \t]+(?:Q65|JT65|JT4)\S{0,8}[ \t]+"
    r"([-+]?\d{1,2})[ \t]+[-+]?\d{1,2}[.,]\d[ \t]+(\d{1,4})[ \t]+([^\n]{1,80})",
    re.M | re.A | re.I,
)
_PLAIN = str.maketrans("\u00a0\0−", "  -")
_LOCATOR = re.compile(r"[A-R]{2}\d\d([A-X]{2})?")
_MODIFIER = re.compile(r"[A-Z]{1,4}|\d{3}")  # as in CQ DX and CQ 123


@dataclass(frozen=True, slots=True)
class Decode:
    """One transmission that was heard."""

    slot_s: int  # since 1970
    dial_hz: float  # to the kilohertz
    snr_db: int
    audio_hz: int
    call: str  # of the sender
    locator: str | None


def logs_in(folder: Path) -> list[Path]:
    with suppress(OSError), os.scandir(folder) as listing:
        return sorted(Path(each) for each in listing if _LOG_NAME.fullmatch(each.name) and each.is_file())
    return []


def read_decodes(folder: Path) -> list[Decode]:
    """Lines that are not decodes of Q65, JT65 or JT4 cost only themselves. So does a locked log."""
    decodes: list[Decode] = []
    for path in logs_in(folder)[-MOST_LOGS:]:
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(file.seek(0, 2) - MOST_LOG_BYTES, 0) // 4 * 4)
            decodes += decodes_in(decode(file.read(MOST_LOG_BYTES + 4)))
    return decodes


def decodes_in(text: str) -> Iterator[Decode]:
    for stamp, dial, snr, audio, message in _DECODE.findall(text.translate(_PLAIN)):
        words = [each.strip("<>") for each in message.upper().split() if each[0] not in "#$:*"]
        words = (
            words[1:] if words[:1] == ["CQ"] and len(words) > 2 and _MODIFIER.fullmatch(words[1]) else words
        )
        with suppress(ValueError):
            slot_s = int(
                datetime.strptime(stamp.ljust(13, "0"), "%y%m%d_%H%M%S").replace(tzinfo=UTC).timestamp()
            )
            if len(words) > 1 and CALL_SIGN.fullmatch(words[1]):
                said = [each for each in words[2:4] if _LOCATOR.fullmatch(each) and each != "RR73"]
                dial_hz = float(dial.replace(",", ".")) * 1e6
                yield Decode(slot_s, dial_hz, int(snr), int(audio), words[1], next(iter(said), None))


def read_settings(folder: Path) -> dict[str, str]:
    """The [Configuration] of the copy of WSJT-X whose log directory this is; empty if it cannot be found."""
    folder = folder.resolve()
    name, above = f"{folder.name}.ini", folder.parent.parent
    # On Windows it is in that directory, and on macOS and Linux among the user's other settings.
    for path in (
        folder / name,
        folder / "WSJT-X.ini",
        above / "Preferences" / name,
        above.parent / ".config" / name,
    ):
        with suppress(InputError, DeviceError):
            section = re.search(
                r"^\s*\[Configuration\](.*?)(?=^\s*\[|\Z)",
                read_text(path, MOST_SETTINGS_BYTES),
                re.M | re.S | re.I,
            )
            lines = (line.partition("=") for line in (section[1] if section else "").split("\n"))
            return {key.strip().lower(): value.strip().strip('"') for key, _, value in lines}
    return {}
