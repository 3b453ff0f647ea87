"""The commands as functions. Options are the command line's, without the dashes, as text or as values."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, TypeAlias

from . import planning, report1957, solver
from .command_table import COMMANDS
from .fix_files import check_files, write_files
from .hardware import InputError, Source
from .hardware.files import SigmfWriter
from .session.describing import describe
from .session.inputs import Named
from .session.limited import Limited
from .session.moments import moments
from .session.saving import merged
from .session.session import Outcome, Session
from .session.synthetic import simulator_or_1956
from .settings import Settings
from .solver import Fix, Instant, Prediction, Site, Track
from .tracks import TrackFile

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
    return merged(_listen(inputs, _settings("track", options), solve=False))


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
    settings = _settings("record", options)
    opened = Session([source], Settings.of({**settings.given, "record": out})).inputs[0]
    if isinstance(opened.content, TrackFile):
        raise InputError(f"{opened.name} holds no samples; name a radio or a recording.")
    settings, samples = opened.settings, Limited(opened.content, settings.duration, lambda: False)
    with closing(samples):
        from .session.sitting import narrowed

        kept = narrowed(samples, settings, lambda: None) if settings.narrow else samples
        with SigmfWriter(
            Path(out).expanduser(), kept.facts, force=settings.force, ppm=settings.ppm or 0.0
        ) as writer:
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
    return report1957.nomograph(_settings("nomograph", options)).to_dict()


def _listen(inputs: Sequence[Named], settings: Settings, solve: bool) -> Outcome:
    check_files(settings)
    reported = settings.report is not None
    outcome = Session(inputs, settings).run(running_fix=reported, scope=reported, solve=solve)
    write_files(outcome, settings)
    return outcome


def _settings(command: str, options: Mapping[str, Value]) -> Settings:
    settings = Settings.of(options)
    if strange := sorted(options.keys() - ({*COMMANDS[command].options, "config"} - _COMMAND_LINE_ONLY)):
        raise InputError(f"moonfix.{command}() takes no option {strange[0]}; leave it out.")
    return settings
