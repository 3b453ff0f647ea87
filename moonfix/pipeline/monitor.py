"""How a caller follows a run."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from moonfix.model import Site

from .checking import Check
from .pipeline import Pipeline
from .results import RunResult, Update, Watcher


class Monitor:
    """An `on_update` callback with more to it. The commands subclass it to print, serve and catch Ctrl-C."""

    wants_scope = False
    command: str | None = None  # quoted in the report
    truth: Site | None = None  # of a synthetic signal: shown beside the fix, and seen by nothing else

    def __init__(self, on_update: Watcher | None = None) -> None:
        self._on_update, self.wants_running_fix = on_update, on_update is not None
        self.notes: list[str] = []

    @staticmethod
    def of(on_update: Watcher | None) -> Monitor:
        return on_update if isinstance(on_update, Monitor) else Monitor(on_update)

    @contextmanager
    def watching(self, pipeline: Pipeline, stop: threading.Event) -> Iterator[None]:
        """Entered when the inputs are open, and left when there is a result."""
        yield

    def __call__(self, update: Update) -> None:
        if self._on_update:
            self._on_update(update)

    def note(self, sentence: str) -> None:
        """News from outside the listening, as of the rotator. Any thread may call it."""
        self.notes.append(sentence)

    def finished(self, result: RunResult) -> None:
        """Called before the files are written, which may take a while, or fail."""

    def checked(self, check: Check) -> None:
        """The same, for a check."""
