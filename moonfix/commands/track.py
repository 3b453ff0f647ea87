"""`moonfix track`: the Doppler measurements."""

from __future__ import annotations

import sys
from dataclasses import replace

from ..fix_files import write_files
from ..session.saving import header, merged, write_track
from ..session.session import Session
from ..settings import Settings
from ..text import printable
from ..writing import check_new_file
from . import NO_FIX
from .listening import listen


def run(inputs: list[str], settings: Settings) -> int:
    if settings.output:
        check_new_file(settings.output, settings.force)
    session = Session(inputs, settings)
    outcome = listen(session, solve=False)
    if outcome.silence:
        print(f"moonfix: {printable(outcome.silence)}", file=sys.stderr)
    elif not settings.output and not session.live:
        track = merged(outcome)
        write_track(sys.stdout, track.measurements, header(outcome.settings, track))
    write_files(outcome, replace(settings, export=(), report=None))  # a station's file may name these for fix
    return NO_FIX if outcome.silence else 0
