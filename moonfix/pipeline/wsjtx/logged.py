"""Taking from WSJT-X's log and settings what the user would otherwise have to type."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.wsjtx_log import Decode, logs_in, read_decodes, read_settings
from moonfix.hardware.files.save_folder import Run, SaveFolder, saved_by_wsjtx
from moonfix.model.wsjtx_model import as_locator

from .opening import restated

SEARCH_HZ = 30.0  # each side of where a station was decoded
_DIAL_HZ = 1500.0  # the log has the dial only to the kilohertz
_MOST_LISTED = 12


def save_folder_of(path: Path) -> Path:
    """WSJT-X's log directory stands for the folder that it saves in. Any other path stands for itself."""
    if not _is_folder(path) or saved_by_wsjtx([path]):
        return path
    settings = read_settings(path) if logs_in(path) or _is_folder(path / "save") else {}
    folders = [path / "save", *([Path(settings["savedir"])] if settings.get("savedir") else [])]
    there = [each for each in folders if (settings or logs_in(path)) and _is_folder(each)]
    return next((each for each in there if saved_by_wsjtx([each])), there[-1] if there else path)


def with_log(named: Sequence[Any], options: Options) -> tuple[list[Any], Options]:
    """The inputs with log directories replaced, and the options with a call sign turned into a station."""
    paths = {
        k: Path(each)
        for k, each in enumerate(named)
        if isinstance(each, str | os.PathLike) and _is_folder(each)
    }
    saves = {k: save_folder_of(path) for k, path in paths.items()}
    homes = [path if saves[k] != path else path.resolve().parent for k, path in paths.items()]
    if homes and (locator := as_locator(read_settings(homes[0]).get("mygrid", ""))):
        options = replace(options, station={"grid": locator, **options.station})
    if call := options.call_sign:
        decodes = [each for home in dict.fromkeys(homes) for each in read_decodes(home)]
        options = _of_station(call, decodes, list(saves.values()), options)
    return [saves.get(k, each) for k, each in enumerate(named)], options


def stations(decodes: Sequence[Decode], runs: Sequence[Run]) -> list[dict[str, Any]]:
    """Those that were decoded in these runs' files, the most often heard first."""
    dials_hz = {file.slot_s: file.dial_hz for run in runs for file in run.files}
    heard: dict[str, list[Decode]] = {}
    for each in decodes:
        if abs(dials_hz.get(each.slot_s, -_DIAL_HZ) - each.dial_hz) < _DIAL_HZ:
            heard.setdefault(each.call, []).append(each)
    locators = {each.call: each.locator for each in decodes if each.locator and each.call in heard}
    return [
        {
            "call": call,
            "locator": as_locator(locators.get(call, "")),
            "audio_hz": [min(each.audio_hz for each in own), max(each.audio_hz for each in own)],
            "snr_db": median(each.snr_db for each in own),
            "decodes": len(own),
        }
        for call, own in sorted(heard.items(), key=lambda each: -len(each[1]))
    ]


def listed(heard: Sequence[dict[str, Any]]) -> str:
    names = [
        f"{each['call']} ({each['locator'] or 'no locator'}, {each['audio_hz'][0]} Hz)" for each in heard
    ]
    return ", ".join(names[:_MOST_LISTED]) + f" and {len(names) - _MOST_LISTED} more" * (
        len(names) > _MOST_LISTED
    )


def _of_station(call: str, decodes: list[Decode], saves: list[Path], options: Options) -> Options:
    if not decodes:
        raise InputError(
            f"--tx {call} is no known transmitter, and there is no ALL.TXT beside a save folder to find it "
            "in; give its locator, or LAT,LON."
        )
    folder = SaveFolder(saves)
    folder.look()
    heard = stations(decodes, folder.sorted_out()[0])
    station = next((each for each in heard if each["call"] == call), None)
    if station is None or not station["locator"]:
        cause = "sent no locator" if station else "was not decoded in these files"
        raise InputError(
            f"{call} {cause}; give --tx as a locator, or choose from: {listed(heard) or 'none'}."
        )
    told = options.peek("frequency") or options.peek("search")
    low_hz, high_hz = station["audio_hz"]
    search = {} if told else {"search": (low_hz - SEARCH_HZ, high_hz + SEARCH_HZ)}
    return restated(options, (), tx=station["locator"], **search)


def _is_folder(path: str | os.PathLike[str]) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (this one never raises)
