"""The report's words and tables."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime

from moonfix.formats.options import COMMAND_LINE_ONLY, OPTIONS, flag_of
from moonfix.formats.text import format_site
from moonfix.model import Site
from moonfix.pipeline.results import InputResult, RunResult, is_plain_fact
from moonfix.solver import Fix

from ..terminal import words

Rows = list[tuple[str, str]]
_OF_THE_SHOWING = (*COMMAND_LINE_ONLY, "export", "report", "force")


def answer_rows(fix: Fix, truth: Site | None) -> Rows:
    """As the terminal has them, less what the page shows in other ways."""
    if fix.site is None:
        return []
    caveat = words.unsettled(fix)
    shown = ("Largest terms", "Next", caveat.heading.upper() if caveat else "Position")
    rows = [row for row in words.fix_rows(fix) if row[0] not in shown]
    if caveat:
        others = [("Or", value) for label, value in rows if label == "Or else"]
        chance = 1 - sum(each.probability for each in fix.alternatives)
        first = (
            ("Either", f"{rows[0][1]}, with a chance of {100 * chance:.0f} %")
            if others
            else ("Centre", rows[0][1])
        )
        rows = [first, *others, *(row for row in rows[1:] if row[0] != "Or else")]
    if truth:
        away = words.length(fix.site.distance_to_m(truth), bool(truth.motion))
        rows.append(("True place", f"{words.place(truth)}, {away} away"))
    return rows


def budget_bars(fix: Fix) -> list[tuple[str, str, float]]:
    """Name, size in words, and share of the largest."""
    terms = sorted(fix.error_budget_m.items(), key=lambda term: -term[1])
    return [
        (name.replace("_", " ").capitalize(), words.length(metres), metres / (terms[0][1] or 1.0))
        for name, metres in terms
    ]


def warnings(outcome: RunResult) -> list[str]:
    of_tracks = (warning for each in outcome.inputs for warning in each.track.warnings)
    failure = [str(outcome.failure)] if outcome.failure else []
    return list(dict.fromkeys([*outcome.fix.warnings, *of_tracks, *failure]))


def input_rows(outcome: RunResult) -> Rows:
    facts = [("Note", each) for each in warnings(outcome) if is_plain_fact(each)]
    return [(each.name, _heard(each)) for each in outcome.inputs] + facts


def _heard(heard: InputResult) -> str:
    count = len(heard.track.measurements)
    parts = [f"{count} measurement{'s' * (count != 1)} of a {heard.track.carrier_hz / 1e6:.10g} MHz carrier"]
    if first := heard.first_file or heard.start:
        parts.append(
            f"{'files' if heard.first_file else 'samples'} from {first.to_datetime():%Y-%m-%d %H:%M:%S} UTC"
        )
    if heard.searched_hz:
        parts.append(f"searched from {heard.searched_hz[0]:+.0f} to {heard.searched_hz[1]:+.0f} Hz")
    elif heard.start and heard.track.referenced:
        parts.append("no reference was found, so nothing was searched")
    return "; ".join(parts)


def setting_rows(options: Mapping[str, object]) -> Rows:
    """Those that bear on the result, wherever they came from."""
    names = (
        name for name in OPTIONS if name not in _OF_THE_SHOWING and options.get(name, False) is not False
    )
    return [(flag_of(name), _value(options[name])) for name in names]


def _value(value: object) -> str:
    match value:
        case Site():
            return format_site(value)
        case tuple():
            return ", ".join(map(_value, value))
        case bool():
            return "yes" if value else "no"
        case datetime():
            return value.isoformat()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
