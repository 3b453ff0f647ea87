"""Which of a save folder's runs to take, and a few lines that say so."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from moonfix.formats.config import Options
from moonfix.hardware.files.save_file import SavedFile
from moonfix.hardware.files.save_folder import Run, runs_of
from moonfix.model import MAX_SHIFT, Site
from moonfix.model.fsk import Submode
from moonfix.model.link import SignalConfig
from moonfix.model.wsjtx_model import as_locator, locator_site

from ..results import FILES_USED

SAME_BAND = 0.01  # of the dial: --frequency 1296M chooses Echo mode on 1296.065 MHz
AUDIO_HZ = 5000.0
OTHER_STATION_M = 500e3  # a DX locator this far from --tx is somebody else's
MOST_NAMED = 3


@dataclass(frozen=True, slots=True)
class Choice:
    """The options that choose."""

    mode: str
    frequency_hz: float | None
    tx: Site | None
    insisted: bool  # the frequency or the sender was given for this job, and is not just the station's custom
    sender_named: bool
    center_hz: float | None
    start: datetime | None
    skip_s: float
    duration_s: float

    @classmethod
    def of(cls, options: Options, signal: SignalConfig) -> Choice:
        frequency_hz = options["frequency"]
        return cls(
            signal.mode,
            frequency_hz,
            options.peek("tx"),
            frequency_hz is not None and bool({"frequency", "tx"} & options.given.keys()),
            "tx" in options.given or "tx_tracking" in options.given or options.peek("locate") == "tx",
            options["center"] if "center" in options.given else None,
            options["start"],
            options.get("skip", 0.0),
            options.get("duration", math.inf),
        )

    def dial_hz(self, run: Run) -> float:
        return self.center_hz or run.files[0].dial_hz

    def among(self, runs: list[Run], left_out: Counter[str], newest: bool = False) -> list[Run]:
        """Files that are not chosen are added to `left_out`. With `newest`, only the latest kind is taken."""

        def keep(reason: str, wanted: Callable[[Run], bool], unless_all: bool = False) -> None:
            nonlocal runs
            kept = [run for run in runs if wanted(run)]
            if kept or not unless_all:
                left_out[reason] += sum(len(run.files) for run in runs) - sum(len(run.files) for run in kept)
                runs = kept

        if self.start:
            runs = _between(runs, self.start.timestamp() + self.skip_s, self.duration_s, left_out)
        keep(
            "in another mode than --mode",
            lambda run: self.mode in ("auto", run.mode) or _submode(run, self.mode),
        )
        keep("with no dial frequency (give --center)", lambda run: self.dial_hz(run) > 0)
        if self.insisted:
            keep("on another dial than --frequency (for a transverter, give --center)", self._in_band)
            keep("on another dial than --frequency", self.hears, unless_all=True)
        if self.sender_named:
            keep("in Echo mode, which has no --tx", lambda run: run.mode != "echo", unless_all=True)
        keep("of other stations (give --tx and --frequency)", lambda run: run.mode == "echo", unless_all=True)
        keep("on another dial", lambda run: run.mode == "echo" or self.hears(run), unless_all=True)
        keep("of contacts with other stations", self._with_sender, unless_all=True)
        if runs:
            last = max(runs, key=lambda run: run.files[-1].slot_s)
            keep(
                "with another locator (choose with --start and --duration)",
                lambda run: _same_place(run, last),
            )
            if newest or (last.mode != "echo" and not self.hears(last)):
                keep("of an earlier mode or dial", lambda run: self.kind(run) == self.kind(last))
        if runs and not self.start:
            first = runs[-1] if newest and self.duration_s < math.inf else runs[0]
            runs = _between(runs, first.files[0].slot_s + self.skip_s, self.duration_s, left_out)
        return runs

    def kind(self, run: Run) -> tuple[bool, float]:
        """Runs of one kind make one track."""
        echo = run.mode == "echo"
        return echo, self.frequency_hz if self.frequency_hz and not echo and self.hears(
            run
        ) else self.dial_hz(run)

    def _in_band(self, run: Run) -> bool:
        assert self.frequency_hz is not None
        return (
            abs(self.frequency_hz / self.dial_hz(run) - 1) < SAME_BAND
            if run.mode == "echo"
            else self.hears(run)
        )

    def hears(self, run: Run) -> bool:
        """Whether --frequency could be in this run's sound."""
        slack_hz = MAX_SHIFT * self.dial_hz(run) * (run.mode != "echo")
        return -slack_hz <= (self.frequency_hz or 0.0) - self.dial_hz(run) <= AUDIO_HZ + slack_hz

    def _with_sender(self, run: Run) -> bool:
        locator = as_locator(run.files[0].dx_locator)
        if run.mode == "echo" or self.tx is None or locator is None:
            return True
        return locator_site(locator).distance_to_m(self.tx) < OTHER_STATION_M


def sifted(
    runs: Sequence[Run], reason: str, wanted: Callable[[SavedFile], bool], left_out: Counter[str]
) -> list[Run]:
    """The runs with only their wanted files. The others are added to `left_out`."""
    kept = [tuple(filter(wanted, run.files)) for run in runs]
    left_out[reason] += sum(len(run.files) for run in runs) - sum(map(len, kept))
    return [Run(files) for files in kept if files]


def used(runs: Sequence[Run]) -> str:
    names = [f"{len(run.files)} of {named(run)}" for run in runs[:MOST_NAMED]]
    rest = runs[MOST_NAMED:]
    more = [f"{sum(len(run.files) for run in rest)} in {len(rest)} more runs"] if rest else []
    return f"{FILES_USED}{'; '.join(names + more) or 'none'}."


def named(run: Run) -> str:
    mode = "Echo mode" if run.mode == "echo" else run.mode.upper()
    return f"{mode} on {run.files[0].dial_hz / 1e6:.9g} MHz from {run.start:%Y-%m-%d %H:%M} UTC"


def not_used(left_out: Counter[str]) -> str:
    return "; ".join(f"{count} {reason}" for reason, count in left_out.most_common() if count)


def _submode(run: Run, mode: str) -> bool:
    """Old files state no letter, and neither need --mode."""
    saved, stated = Submode.named(run.mode), Submode.named(mode)
    if saved is None or stated is None:
        return saved is not None and mode == saved.family
    return saved.waveform is stated.waveform and not (saved.letter and stated.letter)


def _same_place(run: Run, other: Run) -> bool:
    """One may be the other's first four characters, or empty."""
    one, two = (as_locator(each.files[0].locator) or "" for each in (run, other))
    return one.startswith(two) or two.startswith(one)


def _between(runs: list[Run], begin_s: float, length_s: float, left_out: Counter[str]) -> list[Run]:
    files = [file for run in runs for file in run.files]
    kept = [file for file in files if begin_s - file.period_s / 2 < file.slot_s < begin_s + length_s]
    left_out["outside --start and --duration"] += len(files) - len(kept)
    return runs_of(sorted(kept, key=lambda file: file.slot_s)) if len(kept) < len(files) else runs
