"""What the commands that listen share: the display on standard error, and Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from moonfix.display.terminal.display import Display
from moonfix.display.terminal.words import say
from moonfix.pipeline.monitor import Monitor
from moonfix.pipeline.pipeline import Pipeline

from .first_run import announcing_compilation
from .signals import stopping_on_signal


class Console(Monitor):
    def __init__(self) -> None:
        self.display = Display()
        super().__init__(self.display)

    def note(self, sentence: str) -> None:
        say(sentence)

    @contextmanager
    def watching(self, pipeline: Pipeline, stop: threading.Event) -> Iterator[None]:
        self.live = self.wants_running_fix = pipeline.live
        with closing(self.display), announcing_compilation(), stopping_on_signal(stop.set):
            pipeline.may_spawn = True
            yield
