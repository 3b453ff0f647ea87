"""Runs of one kind, made into one track. Asked again with more files, it measures only what has changed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.hardware.files.save_file import RATE_HZ, SavedFile
from moonfix.hardware.files.save_folder import Run
from moonfix.model import Track
from moonfix.model.q65 import Submode
from moonfix.model.wsjtx_model import TT_MINUS_UTC_BEFORE_2_6_S, TT_MINUS_UTC_S, as_locator
from moonfix.receiver.demodulators.along_path import Piece
from moonfix.receiver.demodulators.echo_mode import TONE_HZ

from ..configs import SignalConfig
from ..track_facts import empty_track
from .choosing import Choice
from .circumstances import CLOCK_SIGMA_S, LinkGeometry, midnight_before
from .echo_listener import EchoListener
from .listener import segments
from .opening import NO_SENDER, restated
from .q65_listener import Q65Listener
from .q65_survey import sole_station_hz
from .weighing import Heard, Outcome

_NOT_OF_A_FOLDER = ("reference", "pilot", "unstable")


class Reception:
    """`track` has the facts, and no rows."""

    def __init__(self, runs: Sequence[Run], options: Options, signal: SignalConfig, choice: Choice) -> None:
        self._signal, self._choice, self.echo_mode = signal, choice, runs[0].mode == "echo"
        self.epoch = midnight_before(runs[0].start)
        self._warnings: list[str] = []
        self._no_fix_reasons: list[str] = []
        dial_hz = choice.dial_hz(runs[0])
        if self.echo_mode:
            self.options = restated(options, (*_NOT_OF_A_FOLDER, "tx"), frequency=dial_hz + TONE_HZ)
        else:
            self.options = self._of_q65(runs, restated(options, _NOT_OF_A_FOLDER))
        self.facts = Facts(RATE_HZ, dial_hz, self.epoch, "ri16_le", None, "usb", CLOCK_SIGMA_S)
        self.track = empty_track(self.options, self.facts)
        if self.echo_mode:  # one oscillator sends and hears, so its error cancels; so does the sound card's
            stated_hz = self.options.peek("offset_sigma") or 0.0
            self.track = replace(self.track, frequency_basis="shared", offset_sigma_hz=stated_hz)
        self._listeners: dict[SavedFile, EchoListener | Q65Listener] = {}
        self._heard: dict[tuple[SavedFile, SavedFile, int], list[Heard]] = {}

    @property
    def unreadable(self) -> int:
        return sum(len(listener.unreadable) for listener in self._listeners.values())

    def listener(self, run: Run) -> EchoListener | Q65Listener:
        first = run.files[0]
        if first not in self._listeners:
            known = self._known(run, self.track, self.options)
            if self.echo_mode:
                self._listeners[first] = EchoListener(known, self._choice.center_hz is not None)
            else:
                center_hz = self._choice.dial_hz(run) * (1 + self.options.get("ppm", 0.0) * 1e-6)
                self._listeners[first] = Q65Listener(known, self._submode(run), center_hz)
        return self._listeners[first]

    def hear(self, runs: Sequence[Run], go_on: Callable[[Sequence[SavedFile], bool], bool]) -> Outcome:
        """`go_on` is told of each new segment and whether it held a signal, and may stop the listening."""
        outcome = Outcome(warnings=list(self._warnings), no_fix_reasons=list(self._no_fix_reasons))
        before, self._heard, going = self._heard, {}, True
        for tuning, run in enumerate(runs):
            listener, heard = self.listener(run), []
            for files in segments(run.files, listener.segment_s):
                key = (files[0], files[-1], len(files))
                if key not in before and going:
                    before[key] = listener.hear(files)
                    going = go_on(files, bool(before[key]))
                if key in before:
                    heard.append(self._heard.setdefault(key, before[key]))
            listener.conclude(heard, outcome, tuning)
        return outcome

    def pieces(self, runs: Sequence[Run], outcome: Outcome) -> Iterator[Piece]:
        """Their seconds count from `epoch`."""
        for run in runs:
            listener = self.listener(run)
            for files in segments(run.files, listener.segment_s):
                yield from listener.pieces(files, outcome.settled)

    def _of_q65(self, runs: Sequence[Run], options: Options) -> Options:
        stated: dict[str, Any] = {}
        told = {as_locator(run.files[0].dx_locator) for run in runs}
        if options.peek("tx") is None and options.peek("locate") != "tx":
            if len(told) > 1 or None in told:
                self._no_fix_reasons.append(NO_SENDER)
            else:
                stated["tx"] = told.pop()
                self._warnings.append(
                    f"The sender is taken to be in {stated['tx']}, the DX locator in the files; give its "
                    "exact place with --tx."
                )
        if not self._choice.hears(runs[-1]):
            dial_hz = self._choice.dial_hz(runs[-1])
            rough = empty_track(restated(options, (), frequency=dial_hz + TONE_HZ, **stated))
            known = self._known(runs[-1], rough, options)
            sent_hz = sole_station_hz(runs[-1], Q65Listener(known, self._submode(runs[-1]), dial_hz), dial_hz)
            self._warnings.append(
                f"With no --frequency, the one station heard is taken to be near {sent_hz / 1e6:.6f} MHz "
                "and the offset is fitted, which takes hours; give the sender's dial plus its sync tone."
            )
            return restated(options, ("search", "offset_sigma"), frequency=sent_hz, fit_offset=True, **stated)
        return restated(options, (), **stated)

    def _submode(self, run: Run) -> Submode:
        submode, stated = Submode.named(run.mode), Submode.named(self._signal.mode)
        if submode is None:
            raise InputError(
                f"The files say {run.mode}, which WSJT-X does not have; choose others with --mode."
            )
        return stated if stated and stated.letter else submode

    def _known(self, run: Run, track: Track, options: Options) -> LinkGeometry:
        first = run.files[0]
        return LinkGeometry.of(
            self.epoch,
            track,
            self._signal,
            options,
            dial_hz=first.dial_hz or self._choice.dial_hz(run),
            locator=as_locator(first.locator) or self._signal.grid,
            dx_locator=as_locator(first.dx_locator),
            tt_minus_utc_s=TT_MINUS_UTC_S if first.version >= (2, 6) else TT_MINUS_UTC_BEFORE_2_6_S,
        )
