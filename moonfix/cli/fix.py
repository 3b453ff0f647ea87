"""`moonfix fix`: position from recordings, track files or a radio."""

from __future__ import annotations

import json
import shlex
from collections.abc import Sequence

from moonfix.api import write_outputs
from moonfix.display.terminal import words
from moonfix.formats.options import flag_of
from moonfix.formats.settings import Settings
from moonfix.pipeline.inputs import Named
from moonfix.pipeline.outputs import check_outputs
from moonfix.pipeline.pipeline import Pipeline
from moonfix.solver import Fix, Site

from . import NO_FIX
from .listening import listen
from .showing import Showing


def run(
    inputs: Sequence[Named], settings: Settings, truth: Site | None = None, command: str | None = None
) -> int:
    """`truth` is shown beside the fix of a synthetic signal; nothing else sees it."""
    check_outputs(settings, inputs)
    with Showing(settings, synthetic=truth is not None) as showing:
        showing.start()
        pipeline = Pipeline(inputs, settings)
        showing.watch(pipeline)
        scope = settings.serve is not None or settings.report is not None
        outcome = listen(pipeline, showing.watchers, running_fix=bool(showing.watchers), scope=scope)
        showing.finish(outcome)
        try:
            print(_result(outcome.fix, settings.json, truth), flush=True)
        finally:
            write_outputs(
                outcome, settings, command or command_line(["fix", *map(str, inputs)], settings), truth
            )
        showing.linger()
    return 0 if outcome.fix.site else NO_FIX


def command_line(start: list[str], settings: Settings) -> str:
    """The command again, from the options as they were typed."""
    parts = ["moonfix", *start]
    for name, given in settings.given.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            parts += [flag_of(name)] if value is True else [flag_of(name), str(value)]
    return shlex.join(parts)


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
