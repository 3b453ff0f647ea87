"""`moonfix record`: a radio's samples, written as SigMF."""

from __future__ import annotations

import sys
import threading
from contextlib import closing
from pathlib import Path

from ..hardware import InputError, Source
from ..hardware.devices import Radio
from ..session.limited import Limited
from ..session.session import Session
from ..settings import Settings
from ..terminal.signals import stopping_on_signal
from ..tracks import TrackFile
from . import NO_FIX
from .copying import Copier


def run(arguments: list[str], settings: Settings) -> int:
    named, path = arguments[0], Path(arguments[1]).expanduser()
    session, stopped = Session([named], Settings.of({**settings.given, "record": path})), threading.Event()
    content, settings = session.inputs[0].content, session.inputs[0].settings
    if isinstance(content, TrackFile):
        raise InputError(f"{named} holds no samples; name a radio or a recording.")

    def stop() -> None:
        stopped.set()
        session.stop()

    with closing(content), stopping_on_signal(stop):
        copier = Copier(content.warnings)
        if isinstance(content, Radio):
            content.when_idle = copier.tell
        source: Source = Limited(content, settings.duration, stopped.is_set)
        if settings.narrow:
            from ..session.sitting import narrowed  # a full-rate recording needs none of the receiver

            source = narrowed(source, settings, copier.tell)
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
