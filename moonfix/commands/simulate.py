"""`moonfix simulate`: a synthetic echo, written as SigMF."""

from __future__ import annotations

import threading
from pathlib import Path

from ..hardware.files import sigmf_paths
from ..session.limited import Limited
from ..session.synthetic import simulator_or_1956
from ..settings import Settings
from ..terminal.signals import stopping_on_signal
from ..writing import check_new_file
from .copying import Copier


def run(arguments: list[str], settings: Settings) -> int:
    path = Path(arguments[0]).expanduser()
    for each in sigmf_paths(path):
        check_new_file(each, settings.force)
    source, stop = simulator_or_1956(settings), threading.Event()
    with stopping_on_signal(stop.set):
        limited = Limited(source, None, stop.is_set)
        Copier(source.warnings).write(limited, path, settings.force, "A synthetic Moon echo.")
    return 0
