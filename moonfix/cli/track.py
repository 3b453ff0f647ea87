"""`moonfix track`: the Doppler measurements."""

from __future__ import annotations

import sys

from moonfix import api
from moonfix.formats.text import printable
from moonfix.formats.tracks import TrackWriter
from moonfix.pipeline.results import RunResult, Update
from moonfix.pipeline.saving import write_track

from .call import Call
from .console import Console
from .parsing import NO_FIX


def run(inputs: list[str], call: Call) -> int:
    console = _TrackConsole(printing=call.options["output"] is None)
    return 0 if api.track(*inputs, **call.keywords(), on_update=console).measurements else NO_FIX


class _TrackConsole(Console):
    """A radio's rows are printed as they come, and a recording's once they have been refined."""

    def __init__(self, printing: bool) -> None:
        super().__init__()
        self._printing = printing
        self._writer: TrackWriter | None = None

    def __call__(self, update: Update) -> None:
        super().__call__(update)
        if self._printing and self.live and update.header:
            self._writer = self._writer or TrackWriter(sys.stdout, update.header)
            for measurement in update.measurements:
                self._writer.write(measurement)

    def finished(self, result: RunResult) -> None:
        assert result.track is not None
        self.display.warn(result.track.warnings)
        if result.silence:
            print(f"moonfix: {printable(result.silence)}", file=sys.stderr)
        elif self._printing and not self.live:
            write_track(sys.stdout, result.track.measurements, result.header)
