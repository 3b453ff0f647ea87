"""`moonfix simulate`: a synthetic echo, written as SigMF, as WAV or as WSJT-X's save folder."""

from __future__ import annotations

import re

from moonfix import api
from moonfix.model.fsk import FAMILIES

from .call import Call
from .record import show_recording


def run(arguments: list[str], call: Call) -> int:
    keywords = call.keywords() | {"force": None}
    is_fsk = (call.options["mode"] or "").lower().startswith(FAMILIES)
    if is_fsk and re.search(r"\.sigmf|\.wav$", arguments[0], re.I):
        keywords["datatype"] = keywords.get("datatype") or "cf32_le"  # which asks for I and Q
    source = api.simulate(**keywords)
    return show_recording(source, arguments[0], {"force": call.options["force"]})
