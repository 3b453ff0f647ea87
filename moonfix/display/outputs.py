"""Writing the files that a job was asked for. matplotlib is imported only when one of them needs it."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.formats.exports import export
from moonfix.formats.writing import check_new_file, write_text
from moonfix.model import Site
from moonfix.pipeline.checking import Check
from moonfix.pipeline.configs import OutputConfig
from moonfix.pipeline.nomograph import NomographReading
from moonfix.pipeline.planning import Plan, Window, error_map
from moonfix.pipeline.results import RunResult
from moonfix.pipeline.saving import save_track

from .charts.error_map import check_map_file, draw_map
from .charts.nomograph import nomograph_svg


def write_outputs(result: RunResult, output: OutputConfig, command: str | None, truth: Site | None) -> None:
    """Then own up to anything that broke on the way."""
    # Run last to first, and each whatever became of the others: one full disk must not lose the rest.
    with ExitStack() as steps:
        if output.report:
            from .report import write_report

            steps.callback(write_report, result, output.report, command, truth)
        for path in output.exports:
            steps.callback(export, result.fix, path, output.force, output.nmea_limit_m)
        if output.track and result.track and not result.silence:
            steps.callback(save_track, output.track, result.track, result.header)
    if result.failure:
        raise result.failure


def write_check(check: Check, result: RunResult, path: Path | None, command: str | None) -> None:
    if path:
        from .report import write_check_report

        write_check_report(check, result, path, command)


def write_plan(plan: Plan, options: Options, path: Path, command: str | None) -> None:
    from .report import write_plan_report

    errors = error_map(options, window=plan.best) if plan.best else None
    write_plan_report(plan, errors, options.taken, path, command)


def draw_error_map(options: Options, window: Window | None) -> dict[str, Any]:
    """It returns what `plan --json` prints when there is no receiver."""
    path, force = options["map"], bool(options["force"])
    check_map_file(path, force)
    errors = error_map(options, window=window)
    draw_map(errors, path, force)
    return {
        "map": str(path),
        "start": str(errors.start),
        "end": str(errors.end),
        "warnings": errors.link.warnings,
    }


def draw_nomograph(reading: NomographReading, path: Path, force: bool) -> None:
    if path.suffix.lower() != ".svg":
        raise InputError(f"The chart is drawn as SVG; end the name {path.name} with .svg.")
    check_new_file(path, force)
    write_text(path, nomograph_svg(reading.latitude_deg, reading.local_hour_angle_deg))
