"""A save folder's runs, as `info --json` prints them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from moonfix.errors import InputError
from moonfix.hardware.files.save_file import RATE_HZ
from moonfix.hardware.files.save_folder import Run, SaveFolder
from moonfix.model import Instant
from moonfix.model.q65 import Submode
from moonfix.model.wsjtx_model import as_locator

from ..configs import SignalConfig
from .choosing import not_used
from .circumstances import CLOCK_SIGMA_S, LinkGeometry, midnight_before
from .echo_headers import alike, model_of

MOST_SURVEYED = 10  # of the latest runs of Q65; each takes about a second
_HEADERS_READ = 200
_UNSAID = SignalConfig("auto", None, None, None, None, None, False)


def describe_runs(path: Path) -> tuple[list[dict[str, Any]], str]:
    """Each run, and the words for the files that are in none."""
    folder = SaveFolder([path])
    folder.look()
    runs, left_out = folder.sorted_out()
    surveyed = [run for run in runs if run.mode != "echo"][-MOST_SURVEYED:]
    return [_of_run(run, any(run is each for each in surveyed)) for run in runs], not_used(left_out)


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
        "start_sigma_s": CLOCK_SIGMA_S,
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
    if run.mode == "echo":
        return facts | _of_echoes(run)
    if surveyed and first.dial_hz and (submode := Submode.named(run.mode)):
        from .q65_survey import survey  # the receiver takes most of a second to import

        return facts | {"sync_tones_hz": [round(each.hz, 1) for each in survey(run, submode, first.dial_hz)]}
    return facts


def _of_echoes(run: Run) -> dict[str, Any]:
    """The methods that its first headers allow. Only the echo itself can tell those apart."""
    first = run.files[0]
    known = LinkGeometry(midnight_before(run.start), first.dial_hz, first.dial_hz, _UNSAID)
    for files, dials in alike(run.files[:_HEADERS_READ], known):
        try:
            warning = model_of(files, known, dial_stated=False).warning
        except InputError as error:
            warning = str(error)
        methods = [dial.method for dial in dials if dial.method != "on-dx-echo"]
        return {"tracking": list(dict.fromkeys(methods)), "warnings": [warning] * bool(warning)}
    return {"tracking": []}
