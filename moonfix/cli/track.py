"""`moonfix track`: the Doppler measurements."""

from __future__ import annotations

import sys

from moonfix.api import write_outputs
from moonfix.formats.settings import Settings
from moonfix.formats.text import printable
from moonfix.pipeline.outputs import check_outputs, for_track
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.saving import header, merged, write_track

from . import NO_FIX
from .listening import listen


def run(inputs: list[str], settings: Settings) -> int:
    settings = for_track(settings)
    check_outputs(settings, inputs)
    pipeline = Pipeline(inputs, settings)
    outcome = listen(pipeline, solve=False)
    if outcome.silence:
        print(f"moonfix: {printable(outcome.silence)}", file=sys.stderr)
    elif not settings.output and not pipeline.live:
        track = merged(outcome)
        write_track(sys.stdout, track.measurements, header(outcome.settings, track))
    write_outputs(outcome, settings)
    return NO_FIX if outcome.silence else 0
