"""Progress on standard error: a bar for a file, a panel for a radio, and plain lines with no terminal."""

from __future__ import annotations

import math
import os
import sys
import time
from typing import Any

import numpy as np

from moonfix.formats.text import printable
from moonfix.model import Measurement, Sky, trace
from moonfix.pipeline.results import Update

from . import words

_REDRAW_S = 0.5
_OLD_S = 120.0  # the age of the last measurement is shown once it is older than this
_PLAIN_LINE_S = 60.0  # of signal, between lines while nothing changes


class Display:
    """A watcher. It prints each warning once, as it arises."""

    def __init__(self) -> None:
        self._warned: set[str] = set()
        self._latest: Measurement | None = None
        self._live: Any = None
        self._drawn_at = -math.inf
        self._on_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._line: tuple[object, float] = (None, -math.inf)  # the last plain line's news and signal time

    def __call__(self, update: Update) -> None:
        self.warn(update.warnings)
        self._latest = update.measurements[-1] if update.measurements else self._latest
        # The first measurement may come between changes of state, and so may a loss.
        lost = update.counters and (update.counters.lost_samples > 0, update.counters.reconnections)
        news = (update.state, self._latest is None, lost)
        if self._on_terminal:
            if time.monotonic() - self._drawn_at > _REDRAW_S:
                self._drawn_at = time.monotonic()
                self._draw(update)
        elif update.facts.live and (news != self._line[0] or update.heard_s - self._line[1] >= _PLAIN_LINE_S):
            self._line = (news, update.heard_s)
            print(
                "; ".join(f"{label} {value}" for label, value in self._rows(update)),
                file=sys.stderr,
                flush=True,
            )

    def warn(self, warnings: tuple[str, ...]) -> None:
        words.warn(each for each in warnings if each not in self._warned)
        self._warned.update(warnings)

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None

    def _draw(self, update: Update) -> None:
        from rich.console import Console, Group
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.text import Text

        if self._live is None:
            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=sys.stdout.isatty(),
            )
            self._live.start()
        heard = f"{printable(update.name)}: {update.heard_s:.0f} s" + (
            f" of {update.total_s:.0f} s" if update.total_s else ""
        )
        parts: list[Any] = [Text(words.table(self._rows(update)))] if update.facts.live else []
        parts.append(Text(heard if update.facts.live else f"{heard}, {update.state}"))
        parts += [ProgressBar(update.total_s, update.heard_s, width=50)] if update.total_s else []
        self._live.update(Group(*parts), refresh=True)

    def _rows(self, update: Update) -> list[tuple[str, str]]:
        rows = [("Time", f"{update.time.to_datetime():%H:%M:%S} UTC"), ("Echo", update.state)]
        fix, latest, counters = update.fix and update.fix.at(update.time), self._latest, update.counters
        if site := update.site:
            elevation_deg = trace(Sky.at(update.time, np.zeros(1)), site, site).down.elevation_deg[0]
            rows.append(("Moon", f"{elevation_deg:.1f}° high"))
        if latest and update.state in ("locked", "coasting"):
            rows.append(("C/N0", f"{latest.cn0_db_hz:.1f} dB-Hz"))
            rows.append(("Δf", f"{latest.doppler_hz:+.3f} ± {latest.doppler_sigma_hz:.2g} Hz"))
            rows.append(("Δḟ", f"{latest.doppler_rate_hz_s:+.5f} Hz/s"))
        if fix and fix.site and fix.ellipse:
            rows += [("NOT SETTLED", fix.doubt)] if fix.doubt else []
            mirrored = fix.status == "ambiguous" and not fix.doubt
            rows.append(("Position", words.place(fix.site, fix.ellipse) + ", hemisphere open" * mirrored))
            rows.append(("95 % ellipse", words.axes(fix.ellipse, fix.site)))
        elif fix and fix.reason:
            rows.append(("No fix", printable(fix.reason)))
        if update.measured and (age_s := update.time - update.measured) > _OLD_S:
            rows.append(("Last echo", f"{age_s / 60:.0f} min ago"))
        if counters and (counters.lost_samples or counters.overruns or counters.reconnections):
            causes = f"{counters.overruns} overruns, {counters.reconnections} reconnections"
            rows.append(("Lost", f"{counters.lost_samples} samples, {causes}"))
        return rows
