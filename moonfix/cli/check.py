"""`moonfix check`: how good a station is, with its place known."""

from __future__ import annotations

from moonfix import api
from moonfix.display.terminal import words
from moonfix.display.terminal.check_words import check_rows
from moonfix.pipeline.checking import Check

from .call import Call
from .console import Console
from .parsing import NO_FIX


def run(inputs: list[str], call: Call) -> int:
    console = _CheckConsole(call)
    console.command = call.line("check", *inputs)
    return 0 if api.check(*inputs, **call.keywords(), on_update=console)["echo_found"] else NO_FIX


class _CheckConsole(Console):
    def __init__(self, call: Call) -> None:
        super().__init__()
        self._call = call

    def checked(self, check: Check) -> None:
        self.display.warn(check.warnings)
        self._call.print(check.to_dict(), lambda: words.table(check_rows(check)))
