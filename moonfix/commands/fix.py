"""`moonfix fix`: position from recordings, track files or a radio."""

from __future__ import annotations

import json
import shlex
from collections.abc import Sequence
from contextlib import ExitStack

from ..exports import check_export, export
from ..hardware import InputError
from ..options import flag_of
from ..session.inputs import Named
from ..session.outputs import check_new_file
from ..session.session import Outcome, Session
from ..settings import Settings
from ..solver import Fix, Site
from ..terminal import words
from . import NO_FIX
from .listening import conclude, listen
from .showing import Showing


def run(
    inputs: Sequence[Named], settings: Settings, truth: Site | None = None, command: str | None = None
) -> int:
    """`truth` is shown beside the fix of a synthetic signal; nothing else sees it."""
    _check_files(settings)
    with Showing(settings, synthetic=truth is not None) as showing:
        showing.start()
        session = Session(inputs, settings)
        showing.watch(session)
        scope = settings.serve is not None or settings.report is not None
        outcome = listen(session, showing.watchers, running_fix=bool(showing.watchers), scope=scope)
        showing.finish(outcome)
        # Run last to first, and each whatever became of the others: one full disk must not lose the rest.
        with ExitStack() as steps:
            if settings.report:
                command = command or command_line(["fix", *map(str, inputs)], settings)
                steps.callback(_report, outcome, settings, command, truth)
            for path in settings.export:
                steps.callback(export, outcome.fix, path, settings.force)
            steps.callback(conclude, outcome)
            print(_result(outcome.fix, settings.json, truth), flush=True)
        showing.linger()
    return 0 if outcome.fix.site else NO_FIX


def command_line(start: list[str], settings: Settings) -> str:
    """The command again, from the options as they were typed."""
    parts = ["moonfix", *start]
    for name, given in settings.given.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            parts += [flag_of(name)] if value is True else [flag_of(name), str(value)]
    return shlex.join(parts)


def _check_files(settings: Settings) -> None:
    for path in settings.export:
        check_export(path, settings.force)
    # `fix --report *.wav` would otherwise take the first recording for the report.
    if settings.report and settings.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report writes a web page, not {settings.report.name}; end its name in .html.")
    for path in filter(None, (settings.output, settings.report)):
        check_new_file(path, settings.force)


def _result(fix: Fix, as_json: bool, truth: Site | None) -> str:
    result, rows = fix.to_dict(), words.fix_rows(fix)
    if truth and fix.site:
        away = words.length(fix.site.distance_to_m(truth))
        result |= {
            "synthetic": True,
            "true_latitude_deg": truth.latitude_deg,
            "true_longitude_deg": truth.longitude_deg,
        }
        rows.insert(1, ("True place", f"{words.place(truth)}   {truth.locator}, {away} away"))
    return json.dumps(result, indent=1) if as_json else words.table(rows)


def _report(outcome: Outcome, settings: Settings, command: str, truth: Site | None) -> None:
    from ..report import write_report  # matplotlib takes most of a second to import

    assert settings.report is not None
    write_report(outcome, settings.report, command, truth)
