"""Filling the template, and putting the file in place."""

from __future__ import annotations

import os
import re
from pathlib import Path

import jinja2
from markupsafe import Markup

from moonfix.formats.text import printable
from moonfix.formats.writing import write_text
from moonfix.model import Site
from moonfix.pipeline.checking import Check
from moonfix.pipeline.results import RunResult
from moonfix.version import __version__

from ..terminal import words
from ..terminal.check_words import check_rows
from . import panels, wording

# An option, a date, or a number and its unit: a line should not break inside these.
_WHOLE = re.compile(
    r"(--[a-z][a-z0-9-]{0,20}|\d{4}-\d\d-\d\d|[±+-]?[\d.]{1,14}°? (?:%|(?:dB-Hz|M?Hz|k?m|[NSEW])\b))"
)


def write_report(
    outcome: RunResult, path: str | os.PathLike[str], command: str | None = None, truth: Site | None = None
) -> None:
    """Write the report, replacing a file at `path` only once the new one is whole.

    The waterfall needs a pipeline that was run with `scope=True`. `command` is quoted as what made the
    outcome. `truth` says that the signal is synthetic, and where its receiver was.
    """
    write_text(Path(path), render(outcome, command, truth))


def render(outcome: RunResult, command: str | None = None, truth: Site | None = None) -> str:
    fix, nomograph = outcome.fix, panels.nomograph(outcome.fix)
    return _page(
        "report.html",
        outcome,
        command,
        fix=fix,
        place=words.place(fix.site).split("  ") if fix.site else None,
        sought="receiver" if outcome.assumptions.locate == "rx" else "transmitter",
        synthetic=truth is not None,
        answer=wording.answer_rows(fix, truth),
        warnings=wording.warnings(outcome),
        maps=list(panels.place_panels(outcome, truth)),
        budget=wording.budget_bars(fix),
        nomograph=nomograph and Markup(nomograph),
        signal=[*panels.signal_panels(outcome), *panels.track_panels(outcome)],
    )


def write_check_report(check: Check, outcome: RunResult, path: Path, command: str | None) -> None:
    page = _page(
        "check.html",
        outcome,
        command,
        heading="Echo found" if check.calibration else "No echo",
        place=words.place(check.site),
        answer=check_rows(check),
        warnings=check.warnings,
        panels=list(panels.check_panels(check)),
    )
    write_text(path, page)


def _page(template: str, outcome: RunResult, command: str | None, **content: object) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["prose"] = _prose
    return templates.get_template(template).render(
        inputs=wording.input_rows(outcome),
        settings=wording.setting_rows(outcome.options),
        command=command,
        version=__version__,
        **content,
    )


def _visible(value: object) -> object:
    """Escaping leaves direction marks and a file name's undecodable bytes, so those are spelt out."""
    return printable(value) if type(value) is str and not value.isprintable() else value


def _prose(text: str | None) -> Markup:
    parts = _WHOLE.split(printable(text or ""))
    span = Markup('<span class="whole">{}</span>')
    return Markup().join(span.format(part) if k % 2 else part for k, part in enumerate(parts))
