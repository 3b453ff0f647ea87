"""What a run tells its watchers on the way, and what it leaves behind."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from moonfix.errors import DeviceError
from moonfix.hardware import Facts
from moonfix.hardware.devices import Counters
from moonfix.model import Instant, Measurement, Site, Track
from moonfix.solver import Assumptions, Fix

if TYPE_CHECKING:
    from moonfix.receiver import EchoSpectrum, Outcome, SpectrumMonitor
    from moonfix.receiver.estimation.path_echo import PathArc


FILES_USED = "Files used: "
_METHODS_FOUND = r"The (files show|signal fits) --tracking (?!.*, not ).*; that is used\.$"
_PLAIN_FACT = re.compile(f"{FILES_USED}|With no --rx, the place is|{_METHODS_FOUND}")


def is_plain_fact(warning: str) -> bool:
    """Whether this entry of `warnings` is only an account, which asks nothing of the user."""
    return _PLAIN_FACT.match(warning) is not None


@dataclass(frozen=True, slots=True)
class Update:
    """How things stand after a block of samples."""

    name: str
    state: str  # as Receiver.state, "reconnecting" or "recording"
    heard_s: float
    total_s: float | None
    facts: Facts
    warnings: tuple[str, ...] = ()  # new since the last update
    measurements: tuple[Measurement, ...] = ()  # likewise
    fix: Fix | None = None  # the running fix, where one was asked for
    counters: Counters | None = None
    scope: SpectrumMonitor | None = None
    site: Site | None = None  # roughly where the receiver is, if anyone knows yet
    header: Mapping[str, str] = field(default_factory=dict)  # of a track of these measurements
    measured: Instant | None = None  # when the echo was last measured
    standing: tuple[str, ...] = ()  # all the listener's warnings that are true now

    @property
    def time(self) -> Instant:
        assert self.facts.start is not None
        return Instant.from_datetime(self.facts.start) + self.heard_s


Watcher = Callable[[Update], None]


@dataclass(frozen=True, slots=True)
class InputResult:
    """One input after the listening. What needs samples is missing for a track file."""

    name: str
    track: Track
    start: Instant | None = None  # the origin of the scope's times
    scope: SpectrumMonitor | None = None
    searched_hz: tuple[float, float] | None = None
    spectra: tuple[EchoSpectrum, ...] = ()
    running: tuple[Fix, ...] = ()
    passed_over: int = 0  # signals that were tracked, and not taken for the echo
    silence: str | None = None  # why there are no measurements if there are none, where the listener knows
    no_fix_reason: str | None = None  # why its measurements must give no fix
    summed: PathArc | None = None  # for a check: the power along the known path, over all inputs so far
    rival_reference_hz: float = 0.0  # from the line used to another that may be the true reference; or 0
    first_file: Instant | None = None  # of a save folder, whose `start` is the midnight before

    @classmethod
    def of(
        cls, name: str, track: Track, start: Instant, scope: SpectrumMonitor | None, outcome: Outcome
    ) -> InputResult:
        return cls(
            name,
            outcome.filled(track),
            start,
            scope,
            spectra=tuple(outcome.spectra),
            silence=outcome.silence,
            no_fix_reason=next(iter(outcome.no_fix_reasons), None),
        )


@dataclass(frozen=True, slots=True)
class RunResult:
    """Everything that a report or a track file is made from."""

    fix: Fix
    inputs: tuple[InputResult, ...]
    assumptions: Assumptions
    options: Mapping[str, Any] = field(default_factory=dict)  # those that had an effect, wherever stated
    silence: str | None = None  # why there are no measurements, if there are none
    failure: DeviceError | None = None  # something broke on the way, but there is still a result
    track: Track | None = None  # all inputs as one, where that was asked for
    header: Mapping[str, str] = field(default_factory=dict)  # of that track


def why_silent(result: InputResult, listened: bool) -> str:
    if not listened:
        return f"{result.name} holds no measurements; make a track of a recording that has an echo."
    if result.searched_hz is None and result.track.referenced:
        return (
            "No reference was found within 100 ppm of where it should be; check --frequency and --center, "
            "or leave the reference out."
        )
    if result.searched_hz is None:
        return "No samples arrived; listen for longer."
    low_hz, high_hz = result.searched_hz
    cure = (
        "that the strongest line is really the reference"
        if result.track.referenced
        else "for a receiver far off frequency give --ppm or --search"
    )
    own = " With no --tx, an own echo was assumed." if result.track.far_site is None else ""
    others = " What was heard did not both fade and drift as the Moon's echo does." * bool(result.passed_over)
    return (
        f"No echo was found between {low_hz:+.0f} and {high_hz:+.0f} Hz from the carrier; listen for "
        f"longer, check --frequency, and {cure}.{others}{own}"
    )
