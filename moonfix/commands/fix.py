"""`moonfix fix`: position from recordings, track files or a radio."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from ..exports import NmeaServer, check_export, export
from ..session.inputs import Named
from ..session.saving import check_new_file
from ..session.session import Session
from ..settings import Settings
from ..solver import Site
from ..terminal import words
from . import NO_FIX
from .listening import conclude, listen

if TYPE_CHECKING:
    from ..session.sitting import Watcher


def run(inputs: Sequence[Named], settings: Settings, truth: Site | None = None) -> int:
    """`truth` is shown beside the fix of a synthetic signal; nothing else sees it."""
    for path in settings.export:
        check_export(path, settings.force)
    if settings.output:
        check_new_file(settings.output, settings.force)
    with ExitStack() as stack:
        watchers: list[Watcher] = []
        nmea = (
            None
            if settings.nmea_port is None
            else stack.enter_context(NmeaServer(settings.nmea_port, settings.bind))
        )
        if nmea:
            watchers.append(
                lambda update: nmea.publish(update.fix) if update.fix and update.measurements else None
            )
        outcome = listen(Session(inputs, settings), watchers, running_fix=bool(watchers))
        fix = outcome.fix
        if nmea:
            nmea.publish(fix)

        result, rows = fix.to_dict(), words.fix_rows(fix)
        if truth and fix.site:
            error_m = fix.site.distance_to_m(truth)
            result |= {
                "synthetic": True,
                "true_latitude_deg": truth.latitude_deg,
                "true_longitude_deg": truth.longitude_deg,
            }
            rows.insert(
                1, ("True place", f"{words.place(truth)}   {truth.locator}, {words.length(error_m)} away")
            )
        print(json.dumps(result, indent=1) if settings.json else words.table(rows), flush=True)
        for path in settings.export:
            export(fix, path, settings.force)
        conclude(outcome)
    return 0 if fix.site else NO_FIX
