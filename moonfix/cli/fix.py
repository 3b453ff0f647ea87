"""`moonfix fix`: position from recordings, track files or a radio."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from moonfix import api
from moonfix.display.terminal import words
from moonfix.model import Site
from moonfix.pipeline.inputs import Named
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.results import RunResult, Update

from .call import Call
from .console import Console
from .parsing import NO_FIX
from .servers import ServerConfig, Servers


def run(inputs: list[str], call: Call) -> int:
    return show_fix(inputs, call.keywords(), call, call.line("fix", *inputs))


def show_fix(
    inputs: Sequence[Named], keywords: Mapping[str, Any], call: Call, command: str, truth: Site | None = None
) -> int:
    with Servers(ServerConfig.of(call.options), synthetic=truth is not None) as servers:
        servers.start()
        console = _FixConsole(call, servers)
        console.command, console.truth = command, truth
        fix = api.fix(*inputs, **keywords, on_update=console)
        servers.linger()
    return 0 if fix.site else NO_FIX


class _FixConsole(Console):
    def __init__(self, call: Call, servers: Servers) -> None:
        super().__init__()
        self._call, self._servers, self.wants_scope = call, servers, servers.config.page_port is not None

    @contextmanager
    def watching(self, pipeline: Pipeline, stop: threading.Event) -> Iterator[None]:
        self._servers.watch(pipeline)
        with super().watching(pipeline, stop):
            self.wants_running_fix |= self._servers.config.serving
            yield

    def __call__(self, update: Update) -> None:
        super().__call__(update)
        self._servers.show(update)

    def finished(self, result: RunResult) -> None:
        fix, truth = result.fix, self.truth
        self.display.warn(fix.warnings)
        self._servers.finish(result)
        keys, rows = fix.to_dict(), words.fix_rows(fix)
        if truth and fix.site:
            keys |= {
                "synthetic": True,
                "true_latitude_deg": truth.latitude_deg,
                "true_longitude_deg": truth.longitude_deg,
            }
            away = words.length(fix.site.distance_to_m(truth), bool(truth.motion))
            rows.insert(
                1 + bool(words.unsettled(fix)),
                ("True place", f"{words.place(truth)}   {truth.locator}, {away} away"),
            )
        self._call.print(keys, lambda: words.table(rows))
