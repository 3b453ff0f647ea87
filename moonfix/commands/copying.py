"""What `simulate` and `record` share: a source written as SigMF."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path

from ..hardware import Source
from ..hardware.files import SigmfWriter
from ..session.inputs import until
from ..terminal.words import warn
from ..text import printable


def write_sigmf(
    source: Source,
    path: Path,
    duration_s: float | None,
    force: bool,
    description: str | None,
    stopped: Callable[[], bool],
) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    rate_hz, heard_s, warned = source.facts.sample_rate_hz or 1.0, 0.0, 0
    columns = (BarColumn(), TextColumn("{task.completed:.0f} s"))
    bar = Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with SigmfWriter(path, source.facts, force=force, description=description) as writer, bar:
        task = bar.add_task("", total=duration_s or source.facts.duration_s)
        for block in until(source, duration_s):
            writer.write(block)
            heard_s = block.end_index / rate_hz
            bar.update(task, completed=heard_s)
            warn(source.warnings[warned:])
            warned = len(source.warnings)
            if stopped():
                break
    warn(source.warnings[warned:])
    megabytes = writer.data_path.stat().st_size / 1e6
    print(f"{printable(str(writer.meta_path))}: {heard_s:.1f} s at {rate_hz:.10g} S/s, {megabytes:.1f} MB")
