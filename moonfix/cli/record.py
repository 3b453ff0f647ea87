"""`moonfix record`: a radio's samples, written as SigMF."""

from __future__ import annotations

import sys
import threading
from contextlib import closing
from pathlib import Path

from moonfix.formats.settings import Settings
from moonfix.hardware.devices import Radio
from moonfix.pipeline.limited import Limited
from moonfix.pipeline.outputs import check_outputs, for_record
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.recorder import as_recorded, samples_of

from . import NO_FIX
from .copying import Copier
from .signals import stopping_on_signal


def run(arguments: list[str], settings: Settings) -> int:
    named, path = arguments[0], Path(arguments[1]).expanduser()
    settings = for_record(settings, path)
    check_outputs(settings, [named])
    pipeline, stopped = Pipeline([named], settings), threading.Event()
    content, settings = samples_of(pipeline.inputs[0]), pipeline.inputs[0].settings

    def stop() -> None:
        stopped.set()
        pipeline.stop()

    with closing(content), stopping_on_signal(stop):
        copier = Copier(content.warnings)
        if isinstance(content, Radio):
            content.when_idle = copier.tell
        source = as_recorded(Limited(content, settings.duration, stopped.is_set), settings, copier.tell)
        if copier.write(source, path, settings.force, ppm=settings.ppm or 0.0):
            return 0
    if settings.narrow and (settings.reference or settings.pilot):
        reason = (
            "no reference was found within 100 ppm of its place; check --frequency, or leave out --narrow"
        )
    else:
        reason = "no samples arrived; listen for longer"
    print(f"moonfix: Nothing was recorded, as {reason}.", file=sys.stderr)
    return NO_FIX
