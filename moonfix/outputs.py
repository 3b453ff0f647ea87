"""The files that a fix may be asked to write: exports, the track and the report."""

from __future__ import annotations

from contextlib import ExitStack

from .exports import check_export, export
from .hardware import InputError
from .session.saving import save_track
from .session.session import Outcome
from .settings import Settings
from .solver import Site
from .writing import check_new_file


def check_files(settings: Settings) -> None:
    """Refuse now what could not be written after a night's work."""
    for path in settings.export:
        check_export(path, settings.force)
    # `fix --report *.wav` would otherwise take the first recording for the report.
    if settings.report and settings.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report writes a web page, not {settings.report.name}; end its name in .html.")
    for path in filter(None, (settings.output, settings.report)):
        check_new_file(path, settings.force)


def write_files(
    outcome: Outcome, settings: Settings, command: str | None = None, truth: Site | None = None
) -> None:
    """Then own up to anything that broke on the way."""
    # Run last to first, and each whatever became of the others: one full disk must not lose the rest.
    with ExitStack() as steps:
        if settings.report:
            from .report import write_report  # matplotlib takes most of a second to import

            steps.callback(write_report, outcome, settings.report, command, truth)
        for path in settings.export:
            steps.callback(export, outcome.fix, path, settings.force)
        if settings.output and not outcome.silence:
            steps.callback(save_track, settings.output, outcome)
    if outcome.failure:
        raise outcome.failure
