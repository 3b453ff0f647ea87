"""What `fix`, `track` and `demo` share: a session with its display, its signals and its track file."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TextIO

from moonfix.display.terminal.display import Display
from moonfix.display.terminal.words import warn
from moonfix.formats.tracks import TrackWriter
from moonfix.formats.writing import is_special
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.results import RunResult, Update, Watcher
from moonfix.pipeline.saving import header

from .signals import stopping_on_signal


def listen(
    pipeline: Pipeline,
    watchers: Sequence[Watcher] = (),
    *,
    running_fix: bool = False,
    scope: bool = False,
    solve: bool = True,
) -> RunResult:
    """Run a session as a command does. With `solve` the fix's warnings are printed, else the tracks'."""
    output = pipeline.inputs[0].settings.output
    with ExitStack() as stack:
        display = stack.enter_context(closing(Display()))
        stack.enter_context(stopping_on_signal(pipeline.stop))
        watchers = [display, *watchers]
        if pipeline.live and (not is_special(output) if output else not solve):
            watchers.append(stack.enter_context(closing(_Logbook(output))))
        outcome = pipeline.run(watchers, running_fix=running_fix or pipeline.live, scope=scope, solve=solve)
    display.warn(
        outcome.fix.warnings if solve else tuple(w for each in outcome.heard for w in each.track.warnings)
    )
    return outcome


class _Logbook:
    """A radio's measurements as they come. A TDM is CSV until the end, as only that can be cut off."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stream: TextIO | None = path.open("w", encoding="utf-8", newline="") if path else sys.stdout
        self._writer: TrackWriter | None = None

    def __call__(self, update: Update) -> None:
        if self._stream is None:
            return
        try:
            self._writer = self._writer or TrackWriter(self._stream, header(update.settings, update.track))
            for measurement in update.measurements:
                self._writer.write(measurement)
        except OSError as error:
            if self._path is None:  # standard output, whose reader has gone
                raise
            cure = "free some space, and it is written whole at the end"
            warn([f"{self._path} stopped growing ({error.strerror or error}); {cure}."])
            self.close()

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream and self._path:
            with suppress(OSError):  # already reported
                stream.close()
