"""`moonfix plan`: when to listen, and how good the fix will be."""

from __future__ import annotations

from datetime import UTC

from moonfix import api
from moonfix.display.terminal import words
from moonfix.display.terminal.plan_words import plan_text
from moonfix.formats.config import Options
from moonfix.formats.text import printable

from .call import Call
from .parsing import NO_FIX


def run(_: list[str], call: Call) -> int:
    zone = call.options.get("timezone", UTC)
    plan, made = api.planned(Options.of(call.keywords("map")), call.line("plan"))
    words.warn(made["warnings"])
    call.print(
        made, lambda: plan_text(plan, zone) if plan else words.table([("Map", printable(made["map"]))])
    )
    return NO_FIX if made.get("reason") else 0
