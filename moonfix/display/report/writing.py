"""Filling the template, and putting the file in place."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from datetime import UTC
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from moonfix.formats.text import printable
from moonfix.formats.writing import write_text
from moonfix.model import Site
from moonfix.pipeline.checking import Check
from moonfix.pipeline.planning import ErrorMap, Plan
from moonfix.pipeline.results import RunResult, is_plain_fact
from moonfix.solver.advice import next_step
from moonfix.version import __version__

from ..terminal import words
from ..terminal.check_words import check_rows
from ..terminal.plan_words import growth_table, summary_rows, window_table
from . import panels, wording
from .station_panels import check_panels, plan_panels

NO_FIX_STEP = "Follow the advice at the top. If you know the place, moonfix check finds a far fainter echo."
NO_ECHO_STEP = "Run moonfix plan with the same station, to see when and how strongly the echo should come."
PLAN_STEP = "Start one of the commands above; it waits for the window."
_VERDICTS = {
    "yes": "The echo should be heard",
    "marginal": "The echo is marginal",
    "no": "The echo is too faint",
    None: "When to listen",
}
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
    fix, caveat = outcome.fix, words.unsettled(outcome.fix)
    nomograph = None if caveat else panels.nomograph(fix)
    return _page(
        "report.html",
        wording.input_rows(outcome),
        outcome.options,
        command,
        fix=fix,
        unsettled=caveat,
        place=words.place(fix.site, fix.ellipse).split("  ") if fix.site and not caveat else None,
        sought="receiver" if outcome.assumptions.locate == "rx" else "transmitter",
        synthetic=truth is not None,
        answer=wording.answer_rows(fix, truth),
        warnings=wording.warnings(outcome),
        maps=list(panels.place_panels(outcome, truth)),
        budget=wording.budget_bars(fix),
        nomograph=nomograph and Markup(nomograph),
        signal=[*panels.signal_panels(outcome), *panels.track_panels(outcome)],
        next_step=next_step(fix) or NO_FIX_STEP,
    )


def write_check_report(check: Check, outcome: RunResult, path: Path, command: str | None) -> None:
    page = _page(
        "check.html",
        wording.input_rows(outcome),
        outcome.options,
        command,
        heading="Echo found" if check.calibration else "No echo",
        place=words.place(check.site),
        answer=[row for row in check_rows(check) if row[0] != "To improve"],
        warnings=check.warnings,
        panels=[*check_panels(check), *(() if check.calibration else panels.waterfalls(outcome))],
        next_step=check.outlook.improvement if check.outlook else NO_ECHO_STEP,
    )
    write_text(path, page)


def write_plan_report(
    plan: Plan, errors: ErrorMap | None, options: Mapping[str, Any], path: Path, command: str | None
) -> None:
    zone, best = options.get("timezone", UTC), plan.best
    page = _page(
        "plan.html",
        [],
        options,
        command,
        heading=_VERDICTS[best.verdict] if best else "No window",
        place=words.place(plan.rx),
        answer=summary_rows(plan, zone),
        warnings=plan.warnings,
        tables=[window_table(plan, zone), growth_table(plan)] if best else [],
        panels=list(plan_panels(plan, errors)),
        next_step=plan.reason
        or (
            "Use more gain, or choose a stronger transmitter." if best and best.verdict == "no" else PLAN_STEP
        ),
    )
    write_text(path, page)


def _page(
    template: str, inputs: wording.Rows, options: Mapping[str, Any], command: str | None, **content: Any
) -> str:
    content["warnings"] = [each for each in content["warnings"] if not is_plain_fact(each)]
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
        inputs=inputs,
        settings=wording.setting_rows(options),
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
