"""What `simulate` and `record` share: a source written as SigMF, with a progress bar."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from moonfix.display.terminal.words import warn
from moonfix.formats.text import printable
from moonfix.hardware import Source
from moonfix.hardware.files import SigmfWriter


class Copier:
    """`tell` prints the source's new warnings, and may be called while the source keeps us waiting."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings, self._told = warnings, 0

    def tell(self) -> None:
        new = self._warnings[self._told :]
        self._told += len(new)
        warn(new)

    def write(
        self, source: Source, path: Path, force: bool, description: str | None = None, ppm: float = 0.0
    ) -> bool:
        """Whether there were any samples. With none, no file is touched."""
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        facts, blocks = source.facts, source.blocks()
        rate_hz, heard_s = facts.sample_rate_hz or 1.0, 0.0
        columns = (BarColumn(), TextColumn("{task.completed:.0f} s"))
        bar = Progress(
            *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
        )
        with ExitStack() as stack:
            stack.callback(self.tell)
            if (first := next(blocks, None)) is None:
                return False
            writer = stack.enter_context(
                SigmfWriter(path, facts, force=force, description=description, ppm=ppm)
            )
            task = stack.enter_context(bar).add_task("", total=facts.duration_s)
            for block in chain([first], blocks):
                writer.write(block)
                heard_s = block.end_index / rate_hz
                bar.update(task, completed=heard_s)
                self.tell()
        megabytes = writer.data_path.stat().st_size / 1e6
        print(
            f"{printable(str(writer.meta_path))}: {heard_s:.1f} s at {rate_hz:.10g} S/s, {megabytes:.1f} MB"
        )
        return True
