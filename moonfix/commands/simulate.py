"""`moonfix simulate`: a synthetic echo, written as SigMF."""

from __future__ import annotations

import threading
from pathlib import Path

from ..session.synthetic import simulator_or_1956
from ..settings import Settings
from ..terminal.signals import stopping_on_signal
from .copying import write_sigmf


def run(arguments: list[str], settings: Settings) -> int:
    source, stop = simulator_or_1956(settings), threading.Event()
    with stopping_on_signal(stop.set):
        write_sigmf(source, Path(arguments[0]), None, settings.force, "A synthetic Moon echo.", stop.is_set)
    return 0
