"""The commands as functions. Options are the command line's, without the dashes, as text or as values."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, TypeAlias

from . import solver
from .errors import InputError
from .formats.command_table import COMMANDS
from .formats.exports import export
from .formats.settings import Settings
from .hardware import Source
from .hardware.files import SigmfWriter
from .pipeline import planning
from .pipeline.describing import describe
from .pipeline.inputs import Named, open_inputs
from .pipeline.limited import Limited
from .pipeline.moments import moments
from .pipeline.nomograph import nomograph as read_nomograph
from .pipeline.outputs import check_outputs, for_record, for_track
from .pipeline.pipeline import Pipeline
from .pipeline.recorder import as_recorded, samples_of
from .pipeline.results import RunResult
from .pipeline.saving import merged, save_track
from .pipeline.synthetic import simulator_or_1956
from .solver import Fix, Instant, Prediction, Site, Track

Value: TypeAlias = (
    str | float | bool | datetime | tzinfo | Instant | Site | os.PathLike[str] | Sequence[Any] | None
)
_COMMAND_LINE_ONLY = {"json", "serve", "nmea_port", "bind", "map", "chart"}


def fix(*inputs: Named, **options: Value) -> Fix:
    """The position from recordings, track files, Tracks, Sources or one radio.

    Sound input that gives no position is no error: the Fix then has the status "no_fix" and a `reason`.
    """
    return _listen(inputs, _settings("fix", options), solve=True).fix


def track(*inputs: Named, **options: Value) -> Track:
    """The echo's Doppler measurements. With no echo there are none."""
    return merged(_listen(inputs, for_track(_settings("track", options)), solve=False))


def predict(**options: Value) -> Prediction:
    """What a receiver at `rx` should hear, every `step` seconds from `start` to the end of `duration`."""
    settings = _settings("predict", options)
    start, seconds = moments(settings)
    return solver.predict(
        start, seconds, settings.carrier_hz, settings.receiver_site, settings.tx, settings.vacuum
    )


def simulate(**options: Value) -> Source:
    """A synthetic echo, made as it is read. Hand it to `fix`, `track` or `record`, or read its blocks."""
    return simulator_or_1956(_settings("simulate", options))


def record(source: str | os.PathLike[str] | Source, out: str | os.PathLike[str], **options: Value) -> Path:
    """Write a radio, recording or Source as SigMF, and return the path of the metadata."""
    path = Path(out).expanduser()
    settings = for_record(_settings("record", options), path)
    check_outputs(settings, [source])
    (opened,) = open_inputs([source], settings)
    with closing(Limited(samples_of(opened), settings.duration)) as samples:
        kept = as_recorded(samples, opened.settings)
        with SigmfWriter(path, kept.facts, force=settings.force, ppm=opened.settings.ppm or 0.0) as writer:
            for block in kept.blocks():
                writer.write(block)
    return writer.meta_path


def info(path: str | os.PathLike[str], **options: Value) -> dict[str, Any]:
    """What `moonfix info --json` prints."""
    return describe(Path(path), _settings("info", options))


def plan(**options: Value) -> dict[str, Any]:
    """What `moonfix plan --json` prints."""
    return planning.plan(_settings("plan", options)).to_dict()


def nomograph(**options: Value) -> dict[str, Any]:
    """What `moonfix nomograph --json` prints."""
    return read_nomograph(_settings("nomograph", options)).to_dict()


def _listen(inputs: Sequence[Named], settings: Settings, solve: bool) -> RunResult:
    check_outputs(settings, inputs)
    reported = settings.report is not None
    outcome = Pipeline(inputs, settings).run(running_fix=reported, scope=reported, solve=solve)
    write_outputs(outcome, settings)
    return outcome


def _settings(command: str, options: Mapping[str, Value]) -> Settings:
    settings = Settings.of(options)
    if strange := sorted(options.keys() - ({*COMMANDS[command].options, "config"} - _COMMAND_LINE_ONLY)):
        raise InputError(f"moonfix.{command}() takes no option {strange[0]}; leave it out.")
    return settings


def write_outputs(
    outcome: RunResult, settings: Settings, command: str | None = None, truth: Site | None = None
) -> None:
    """Then own up to anything that broke on the way."""
    # Run last to first, and each whatever became of the others: one full disk must not lose the rest.
    with ExitStack() as steps:
        if settings.report:
            from .display.report import write_report  # matplotlib takes most of a second to import

            steps.callback(write_report, outcome, settings.report, command, truth)
        for path in settings.export:
            steps.callback(export, outcome.fix, path, settings.force)
        if settings.output and not outcome.silence:
            steps.callback(save_track, settings.output, outcome)
    if outcome.failure:
        raise outcome.failure
