"""`moonfix simulate`: a synthetic echo, written as SigMF."""

from __future__ import annotations

import threading
from pathlib import Path

from moonfix.formats.settings import Settings
from moonfix.formats.writing import check_new_file
from moonfix.hardware.files import sigmf_paths
from moonfix.pipeline.limited import Limited
from moonfix.pipeline.synthetic import simulator_or_1956

from .copying import Copier
from .signals import stopping_on_signal


def run(arguments: list[str], settings: Settings) -> int:
    path = Path(arguments[0]).expanduser()
    for each in sigmf_paths(path):
        check_new_file(each, settings.force)
    source, stop = simulator_or_1956(settings), threading.Event()
    with stopping_on_signal(stop.set):
        limited = Limited(source, None, stop.is_set)
        Copier(source.warnings).write(limited, path, settings.force, "A synthetic Moon echo.")
    return 0
