"""Turning a save folder's runs of one kind into periods for the demodulator, and its results into a track."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import Facts
from moonfix.hardware.files.save_file import RATE_HZ, SavedFile
from moonfix.hardware.files.save_folder import Run
from moonfix.model import Track
from moonfix.model.echo_mode import ECHO_TONE_HZ, SENT_S
from moonfix.model.fsk import Submode
from moonfix.model.fsk_dials import RECEIVING, SENDING
from moonfix.model.link import LinkGeometry, SignalConfig, midnight_before
from moonfix.model.wsjtx_model import as_locator
from moonfix.receiver import Outcome
from moonfix.receiver.demodulators.contract import PeriodAt, Segment, SegmentDemodulator
from moonfix.receiver.demodulators.echo_mode import EchoDemodulator
from moonfix.receiver.demodulators.fsk import FskDemodulator
from moonfix.receiver.demodulators.periodic import SHORTEST_SHARE
from moonfix.receiver.front_end.periods import PASSBAND_HZ, Period, Piece
from moonfix.receiver.selection import select

from ..configs import link_geometry
from ..track_facts import WSJTX_CLOCK_SIGMA_S, empty_track
from .choosing import Choice
from .opening import NO_SENDER, restated

SAVING_S = 0.05  # from a file's last sample to its time of saving, as seen in real files
LATE_S = 0.35  # real files that began on time seem up to 0.3 s off
LEAST_SOUND = 0.25  # of a period: a file with less is damaged
MOST_TRIED = 3  # pairs of tracking methods
SAME_DIAL_HZ = 1.0  # the files state it to the hertz
_NOT_OF_A_FOLDER = ("reference", "pilot", "unstable")


class Reception:
    """`track` has the facts, and no rows. Asked again with more files, it measures only what has changed."""

    def __init__(self, runs: Sequence[Run], options: Options, signal: SignalConfig, choice: Choice) -> None:
        self._signal, self._choice, self.echo_mode = signal, choice, runs[0].mode == "echo"
        self.epoch = midnight_before(runs[0].start)
        self.unreadable: set[str] = set()  # the names of files
        self._before_listening = Outcome()
        dial_hz = choice.dial_hz(runs[0])
        if self.echo_mode:
            self.options = restated(options, (*_NOT_OF_A_FOLDER, "tx"), frequency=dial_hz + ECHO_TONE_HZ)
        else:
            self.options = self._of_fsk(runs, restated(options, _NOT_OF_A_FOLDER))
        self.facts = Facts(RATE_HZ, dial_hz, self.epoch, "ri16_le", None, "usb", WSJTX_CLOCK_SIGMA_S)
        self.track = replace(
            empty_track(self.options, self.facts), rate_sigma=0.0
        )  # each file is dated afresh
        if (
            self.echo_mode
        ):  # one oscillator sends and receives, so its error cancels; so does the sound card's
            stated_hz = self.options.peek("offset_sigma") or 0.0
            self.track = replace(self.track, frequency_basis="shared", offset_sigma_hz=stated_hz)
        link = self._link(runs[-1], self.track, self.options)
        self.track = replace(self.track, locator=link.dx_locator if link.locating_tx else link.locator)
        if (
            choice.center_hz
            and (own_hz := runs[0].files[0].dial_hz)
            and abs(choice.center_hz - own_hz) > SAME_DIAL_HZ
        ):
            self._before_listening.warnings.append(
                f"--center says {choice.center_hz / 1e6:.9g} MHz and the files say {own_hz / 1e6:.9g} MHz; "
                "leave it out, unless WSJT-X did not know the true dial, as with a transverter."
            )
        self._segments: dict[tuple[SavedFile, SavedFile, int], Segment] = {}

    def outcome(self, runs: Sequence[Run], go_on: Callable[[Sequence[SavedFile], bool], bool]) -> Outcome:
        """`go_on` is told of each new segment and whether it held a signal, and may stop the listening."""
        outcome = self._outcome(runs, go_on)
        if not outcome.better_dials or outcome.measurements:
            return outcome
        # A search under wrong dials holds the path poorly, so the methods that it names may be wrong too.
        stated, segments, tried, found = self._signal, self._segments, list[tuple[str, str]](), outcome
        while found.better_dials and not found.measurements and len(tried) < MOST_TRIED:
            tried.append(Counter(found.better_dials).most_common(1)[0][0])
            self._signal = replace(stated, tracking=tried[-1][0], tx_tracking=tried[-1][1])
            self._segments = {}
            found = self._outcome(runs, lambda *_: True)
        fits = "--tracking {} --tx-tracking {}".format(*tried[-1])
        said = (RECEIVING.get(stated.tracking or ""), SENDING.get(stated.tx_tracking or ""))
        if found.measurements and all(
            own in (None, other) for own, other in zip(said, tried[-1], strict=True)
        ):
            self._before_listening.warnings.append(f"The signal fits {fits}; that is used.")
            return self._outcome(runs, lambda *_: True)
        self._signal, self._segments = stated, segments
        if found.measurements:
            wrong = outcome.silence or ""
            outcome.refusals = [
                f"The signal fits {fits}, not {wrong.partition(', not ')[2]}" if ", not " in wrong else wrong
            ]
        return outcome

    def _outcome(self, runs: Sequence[Run], go_on: Callable[[Sequence[SavedFile], bool], bool]) -> Outcome:
        outcome, kept, self._segments, going = Outcome(), self._segments, {}, True
        outcome.add(self._before_listening)
        for tuning, run in enumerate(runs):
            demodulator, segments = self._demodulator(run), list[Segment]()
            for files in _cut(run.files, demodulator.segment_s):
                key = (files[0], files[-1], len(files))
                if key not in kept and going:
                    kept[key] = demodulator.demodulate(*self._periods(files, demodulator.link), segments)
                    going = go_on(files, bool(kept[key].arcs))
                if key in kept:
                    segments.append(self._segments.setdefault(key, kept[key]))
            outcome.add(select(segments, "echo" if self.echo_mode else "fsk").periodic or Outcome(), tuning)
        return outcome

    def pieces(self, runs: Sequence[Run], outcome: Outcome) -> Iterator[Piece]:
        """The tone in every file, by the dials of the nearest segment. Seconds count from `epoch`."""
        for run in runs:
            demodulator = self._demodulator(run)
            for files in _cut(run.files, demodulator.segment_s):
                slots_s, period_at = self._periods(files, demodulator.link)
                if periods := [*filter(None, map(period_at, slots_s))]:
                    apart_s = [abs(each.slot_s - np.mean(slots_s)) for each in outcome.dials]
                    yield from demodulator.pieces(
                        periods, outcome.dials[np.argmin(apart_s)] if apart_s else None
                    )

    def _demodulator(self, run: Run) -> SegmentDemodulator:
        link = self._link(run, self.track, self.options)
        if self.echo_mode:
            return EchoDemodulator(link)
        return FskDemodulator(link, self._submode(run), self._center_hz(run.files[0]), in_folder=True)

    def _center_hz(self, file: SavedFile) -> float:
        return (self._choice.center_hz or file.dial_hz) * (1 + float(self.options.get("ppm", 0.0)) * 1e-6)

    def _periods(self, files: Sequence[SavedFile], link: LinkGeometry) -> tuple[list[float], PeriodAt]:
        tone_hz = 0.0 if self.echo_mode else link.carrier_hz - self._center_hz(files[0])
        return periods_of(files, link, tone_hz, self.unreadable)

    def _of_fsk(self, runs: Sequence[Run], options: Options) -> Options:
        """The options, with the sender and its frequency taken from the files where they were left out."""
        stated: dict[str, Any] = {}
        told, warnings = (
            {as_locator(run.files[0].dx_locator) for run in runs},
            self._before_listening.warnings,
        )
        if options.peek("tx") is None and options.peek("locate") != "tx":
            if len(told) > 1 or None in told:
                self._before_listening.no_fix_reasons.append(NO_SENDER)
            else:
                stated["tx"] = told.pop()
                warnings.append(
                    f"The sender is taken to be in {stated['tx']}, the DX locator in the files; give its "
                    "exact place with --tx."
                )
        run, dial_hz = runs[-1], self._choice.dial_hz(runs[-1])
        is_dial = abs((self._choice.frequency_hz or 0.0) - dial_hz) <= SAME_DIAL_HZ
        is_dial &= options.peek("search") is None  # whoever names the shifts knows what they count from
        if self._choice.hears(run) and not is_dial:
            return restated(options, (), **stated)
        rough = empty_track(restated(options, (), frequency=dial_hz + ECHO_TONE_HZ, **stated))
        fsk = FskDemodulator(self._link(run, rough, options), self._submode(run), dial_hz, in_folder=True)
        # On a high band, the Doppler shift alone can carry a beacon on the dial into the passband.
        slots_s = np.array([float(run.files[0].slot_s - self.epoch.timestamp())])
        if is_dial and fsk.expected_hz(slots_s)[0] > PASSBAND_HZ[0]:
            return restated(options, (), **stated)
        sent_hz = fsk.sole_station_hz(*periods_of(run.files, fsk.link, 0.0, set()))
        warnings.append(
            f"{'As --frequency is only the dial' if is_dial else 'With no --frequency'}, the one station "
            f"heard is taken to be near {sent_hz / 1e6:.6f} MHz and the offset is fitted, which takes "
            "hours; give the sender's dial plus its sync tone."
        )
        return restated(options, ("search", "offset_sigma"), frequency=sent_hz, fit_offset=True, **stated)

    def _submode(self, run: Run) -> Submode:
        submode, stated = Submode.named(run.mode), Submode.named(self._signal.mode)
        if submode is None:
            raise InputError(
                f"The files say {run.mode}, which WSJT-X does not have; choose others with --mode."
            )
        return stated if stated and stated.letter else submode

    def _link(self, run: Run, track: Track, options: Options) -> LinkGeometry:
        first = run.files[0]
        return replace(
            link_geometry(options, track, self.epoch, first.dial_hz or self._choice.dial_hz(run)),
            signal=self._signal,
            saved_locator=as_locator(first.locator),
            dx_locator=as_locator(first.dx_locator),
            version=first.version,
            lower_sideband=self.echo_mode and options["sideband"] == "lsb",
            dial_stated=self._choice.center_hz is not None,
        )


def periods_of(
    files: Sequence[SavedFile], link: LinkGeometry, tone_hz: float, unreadable: set[str]
) -> tuple[list[float], PeriodAt]:
    """The files' slots, and a function that reads one. An Echo file's own tone replaces `tone_hz`."""
    epoch_s = link.epoch.timestamp()
    by_slot = {file.cycle_s - epoch_s: file for file in files}
    begins_s = float(files[0].slot_s - files[0].cycle_s)
    if files[0].echo and link.version >= (3, 0):  # it waits for the echo before it records
        begins_s = max(SENT_S[0] + link.delay_s(float(np.mean([*by_slot]))), begins_s)

    def period_at(slot_s: float) -> Period | None:
        file, sound = by_slot[slot_s], np.zeros(0, np.float32)
        with suppress(InputError):
            sound = file.sound()
        if len(sound) <= LEAST_SOUND * file.period_s * RATE_HZ:
            unreadable.add(file.path.name)
            return None
        start_s = slot_s + begins_s
        if file.saved_s is not None:  # a late start shows only in the time of saving
            shown_s = file.saved_s - epoch_s - len(sound) / RATE_HZ - SAVING_S
            start_s = shown_s if shown_s > start_s + LATE_S else start_s
        sent_hz = file.echo.tone_hz - file.echo.rit_hz if file.echo else tone_hz
        return Period(slot_s, start_s, sound, RATE_HZ, sent_hz, file.echo)

    return list(by_slot), period_at


def _cut(files: Sequence[SavedFile], length_s: float) -> list[Sequence[SavedFile]]:
    """Segments are counted from the first file, so that more files change only the last of them."""
    since_s = np.array([file.slot_s - files[0].slot_s for file in files])
    numbers = np.minimum(since_s // length_s, max((since_s[-1] - SHORTEST_SHARE * length_s) // length_s, 0))
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(files)]
    return [files[begin:end] for begin, end in pairwise(edges)]
