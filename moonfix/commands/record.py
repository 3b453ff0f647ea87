"""`moonfix record`: a radio's samples, written as SigMF."""

from __future__ import annotations

import threading
from contextlib import closing
from pathlib import Path

from ..hardware import InputError
from ..session.session import Session
from ..settings import Settings
from ..terminal.signals import stopping_on_signal
from ..tracks import TrackFile
from .copying import write_sigmf


def run(arguments: list[str], settings: Settings) -> int:
    session, stopped = Session(arguments[:1], settings), threading.Event()
    source, settings = session.inputs[0].content, session.inputs[0].settings
    if isinstance(source, TrackFile) or len(session.inputs) > 1:
        raise InputError(f"{arguments[0]} is not one source of samples; name a radio or a single recording.")

    def stop() -> None:
        stopped.set()
        session.stop()

    with closing(source), stopping_on_signal(stop):
        if settings.narrow:
            from ..session.sitting import to_record  # a full-rate recording needs none of the receiver

            source = to_record(source, settings)
        write_sigmf(source, Path(arguments[1]), settings.duration, settings.force, None, stopped.is_set)
    return 0
