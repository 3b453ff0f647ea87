"""A save folder's runs, as `info --json` prints them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from moonfix.errors import InputError
from moonfix.formats.wsjtx_log import read_decodes
from moonfix.hardware.files.save_file import RATE_HZ
from moonfix.hardware.files.save_folder import Run, SaveFolder
from moonfix.model import Instant
from moonfix.model.echo_dials import Headers, dial_model, parts_by_method
from moonfix.model.fsk import Submode
from moonfix.model.link import LinkGeometry, midnight_before
from moonfix.model.wsjtx_model import as_locator

from ..track_facts import WSJTX_CLOCK_SIGMA_S
from .choosing import not_used
from .logged import stations

MOST_SURVEYED = 10  # of the latest runs of Q65; each takes about a second
_HEADERS_READ = 200


def describe_runs(path: Path, home: Path) -> tuple[list[dict[str, Any]], str]:
    """Each run, and the words for the files that are in none. `home` is what the user named."""
    folder = SaveFolder([path])
    folder.look()
    runs, left_out = folder.sorted_out()
    surveyed = [run for run in runs if run.mode != "echo"][-MOST_SURVEYED:]
    decodes = read_decodes(path.resolve().parent if home == path else home) if surveyed else []
    described = [
        _of_run(run, any(run is each for each in surveyed))
        | ({"stations": heard} if run.mode != "echo" and (heard := stations(decodes, [run])) else {})
        for run in runs
    ]
    return described, not_used(left_out)


def _of_run(run: Run, surveyed: bool) -> dict[str, Any]:
    first = run.files[0]
    facts = {
        "format": "WSJT-X",
        "mode": run.mode,
        "files": [file.path.name for file in run.files],
        "sample_rate_hz": float(RATE_HZ),
        "center_frequency_hz": first.dial_hz or None,
        "sideband": "usb",
        "start": Instant.from_datetime(run.start).isoformat(),
        "start_sigma_s": WSJTX_CLOCK_SIGMA_S,
        "duration_s": float(run.duration_s),
        "datatype": "ri16_le",
        "locator": as_locator(first.locator),
        "dx_locator": as_locator(first.dx_locator),
        "version": "{}.{}".format(*first.version),
        "origins": {
            "center_frequency_hz": "WSJT-X's comment",
            "start": "the period in which WSJT-X saved it",
        },
        "warnings": [],
    }
    link = LinkGeometry(midnight_before(run.start), first.dial_hz, first.dial_hz)
    if run.mode == "echo":
        return facts | _of_echoes(
            run, replace(link, saved_locator=as_locator(first.locator), version=first.version)
        )
    if surveyed and first.dial_hz and (submode := Submode.named(run.mode)):
        from moonfix.receiver.demodulators.fsk import survey  # the receiver takes most of a second to import

        from .reception import periods_of

        stations = survey(*periods_of(run.files, link, 0.0, set()), submode, first.dial_hz)
        return facts | {"sync_tones_hz": [round(each.hz, 1) for each in stations]}
    return facts


def _of_echoes(run: Run, link: LinkGeometry) -> dict[str, Any]:
    """The methods that its first headers allow. Only the echo itself can tell those apart."""
    headers = Headers.of(
        (file.cycle_s - link.epoch.timestamp(), file.echo) for file in run.files[:_HEADERS_READ]
    )
    for part, dials in parts_by_method(headers, link):
        try:
            warning = dial_model(headers[part], link).warning
        except InputError as error:
            warning = str(error)
        methods = [dial.method for dial in dials if dial.method != "on-dx-echo"]
        return {"tracking": list(dict.fromkeys(methods)), "warnings": [warning] * bool(warning)}
    return {"tracking": []}
