"""`moonfix track`: the Doppler measurements."""

from __future__ import annotations

import sys

from ..outputs import check_outputs, for_track, write_outputs
from ..session.saving import header, merged, write_track
from ..session.session import Session
from ..settings import Settings
from ..text import printable
from . import NO_FIX
from .listening import listen


def run(inputs: list[str], settings: Settings) -> int:
    settings = for_track(settings)
    check_outputs(settings, inputs)
    session = Session(inputs, settings)
    outcome = listen(session, solve=False)
    if outcome.silence:
        print(f"moonfix: {printable(outcome.silence)}", file=sys.stderr)
    elif not settings.output and not session.live:
        track = merged(outcome)
        write_track(sys.stdout, track.measurements, header(outcome.settings, track))
    write_outputs(outcome, settings)
    return NO_FIX if outcome.silence else 0
