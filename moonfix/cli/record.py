"""`moonfix record`: a radio's samples, written as SigMF."""

from __future__ import annotations

import sys
import threading
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from moonfix import api
from moonfix.display.terminal.words import say, warn
from moonfix.formats.text import printable
from moonfix.hardware import Source
from moonfix.hardware.files import sigmf_paths
from moonfix.pipeline.monitor import Monitor
from moonfix.pipeline.results import Update

from .call import Call
from .signals import stopping_on_signal


def run(arguments: list[str], call: Call) -> int:
    return show_recording(arguments[0], arguments[1], call.keywords())


def show_recording(source: str | Source, out: str, keywords: Mapping[str, Any]) -> int:
    columns, stop = (BarColumn(), TextColumn("{task.completed:.0f} s")), threading.Event()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("")

    def show(update: Update) -> None:
        warn(update.warnings)
        bar.update(task, completed=update.heard_s, total=update.total_s)

    with bar if sys.stderr.isatty() else nullcontext(), stopping_on_signal(stop.set):
        path = api.record(source, out, **keywords, on_update=_Noting(show), stop=stop)
    if path.is_dir():
        print(f"{printable(str(path))}: {sum(1 for _ in path.glob('*.wav'))} files, as WSJT-X saves them")
        return 0
    files = [path] if path.suffix.lower() == ".wav" else sigmf_paths(path)
    facts, megabytes = api.info(path), sum(each.stat().st_size for each in files) / 1e6
    length = f"{facts['duration_s']:.1f} s at {facts['sample_rate_hz']:.10g} S/s"
    print(f"{printable(str(path))}: {length}, {megabytes:.1f} MB")
    return 0


class _Noting(Monitor):
    def note(self, sentence: str) -> None:
        say(sentence)
