"""Listening to one run of Echo mode, and working its method out from the files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from moonfix.errors import InputError
from moonfix.hardware.files.save_file import ECHO_HALF_S, SavedFile
from moonfix.model.dials import HELD_FOR_S
from moonfix.model.limits import SOUND_CARD_ERROR
from moonfix.model.movements import Movements, Pair, Timing
from moonfix.receiver.demodulators.along_path import Piece, pieces
from moonfix.receiver.demodulators.echo_mode import SENT_S, TONE_HZ, EchoSearch, echo_window_s, hear_echoes
from moonfix.receiver.front_end.periods import Period

from .circumstances import LinkGeometry
from .echo_headers import Model, alike, chances_of, cycles_s, model_of
from .listener import periods_of
from .weighing import Heard, Outcome, Settled, described, evidence, nearest

UNSURE_METHOD = 5.0  # log-weight; and the readings of the two lie this far apart:
RIVAL_M = 100e3
STILL_SHARE = 1e-10  # of the carrier: under a second of the usual drift
TRIAL_ROWS = range(3, 10)
HUM = (
    "A steady tone at {:.0f} Hz is heard, and no echo can be told from it; remove the hum, or tick Dither in "
    "WSJT-X."
)
NOT_OFF_THE_MOON = (
    "The tone comes back just as it was sent, so it is not off the Moon; "
    "the shifts given are only the dial's."
)


class EchoListener:
    """`hear` each segment, then `conclude` from what it returned."""

    segment_s = 1200.0  # a cubic follows the shift, and the echo's shape changes little

    def __init__(self, known: LinkGeometry, dial_stated: bool) -> None:
        self.known, self._dial_stated = known, dial_stated
        self.unreadable: set[str] = set()
        # By a segment's first file, so that hearing it again as it grows leaves no trace of before.
        self._shown: dict[int, Pair] = {}
        self._remarks: dict[int, Outcome] = {}

    def hear(self, files: Sequence[SavedFile]) -> list[Heard]:
        first_s, heard = files[0].slot_s, []
        remarks = self._remarks[first_s] = Outcome()
        self._shown = {at_s: pair for at_s, pair in self._shown.items() if at_s < first_s}
        for part, dials in alike(files, self.known):
            try:
                model = model_of(part, self.known, self._dial_stated)
            except InputError as error:
                remarks.refusals.append(str(error))
                continue
            chances = chances_of(dials, model.locator, self.known)
            periods, movements, delay_s = self.prepared(model, chances)
            if not periods:
                continue
            before = next(reversed(self._shown.values()), None)
            likely = movements.pairs.index(before) if before and before in chances else None
            search = EchoSearch(self.known.carrier_hz, delay_s, movements, self.known.search_hz, likely)
            readings, lines_hz = hear_echoes(periods, search)
            if readings:
                heard.append(Heard.of(readings, chances, self.known, model.own_hz))
                self._shown[first_s] = movements.pairs[readings.phase_model.pair]
                remarks.warnings += [model.warning] if model.warning else []
                remarks.offset_sigma_hz = max(remarks.offset_sigma_hz, model.sigma_hz)
            elif lines_hz:
                remarks.refusals.append(HUM.format(lines_hz[0]))
        return heard

    def prepared(self, model: Model, chances: Mapping[Pair, float]) -> tuple[list[Period], Movements, float]:
        """The files' sound, how each pair of dials moves it, and the echo's delay."""
        known, files = self.known, model.agreeing
        first_s, last_s = cycles_s([files[0], files[-1]], known).tolist()
        delay_s, epoch_s = known.delay_s((first_s + last_s) / 2), known.epoch.timestamp()

        def placed(file: SavedFile) -> tuple[float, float, float]:
            assert file.echo is not None
            cycle_s = file.slot_s - ECHO_HALF_S - epoch_s
            waited_s = max(SENT_S[0] + delay_s, ECHO_HALF_S) if file.version >= (3, 0) else ECHO_HALF_S
            return cycle_s, cycle_s + waited_s, file.echo.tone_hz - file.echo.rit_hz

        stretch = np.mean([file.echo.total_hz for file in files if file.echo]) / known.carrier_hz
        timing = Timing((first_s, last_s + 2 * ECHO_HALF_S), HELD_FOR_S, delay_s, float(stretch), True)
        return (
            periods_of(files, epoch_s, placed, self.unreadable),
            Movements(chances, model.one_way, timing),
            delay_s,
        )

    def pieces(self, files: Sequence[SavedFile], settled: Sequence[Settled]) -> Iterator[Piece]:
        """By the dials that the echo showed; with no echo, by the likeliest that the headers allow."""
        for part, dials in alike(files, self.known):
            try:
                model = model_of(part, self.known, self._dial_stated)
            except InputError:  # which `hear` has reported
                continue
            chances = chances_of(dials, model.locator, self.known)
            shown = nearest(settled, float(cycles_s(part, self.known).mean()))
            pair = shown.pair if shown and shown.pair in chances else max(chances, key=chances.__getitem__)
            periods, movements, delay_s = self.prepared(model, {pair: 1.0})
            begin_s, end_s = echo_window_s(delay_s)
            for period in periods:
                yield from pieces(period, movements, 0, np.array([begin_s]), end_s - begin_s)

    def conclude(self, segments: Sequence[list[Heard]], outcome: Outcome, tuning: int) -> None:
        everything, stated = [heard for segment in segments for heard in segment], self.known.signal.tracking
        for heard, weights in zip(everything, evidence(everything), strict=True):
            if _stands_still(heard, self.known.carrier_hz):
                weights = np.where(np.arange(len(weights)), heard.log_prior, -np.inf)
                outcome.no_fix_reasons.append(NOT_OFF_THE_MOON)
            best = int(weights.argmax())
            far = heard.places.apart_m(best) > RIVAL_M
            if far.any() and weights[far].max() > weights[best] - UNSURE_METHOD:
                outcome.refusals.append(
                    "The files do not show whether the dial followed the Doppler shift; state it with "
                    "--tracking, or listen for longer."
                )
                continue
            dial = outcome.take(heard, np.where(far, -np.inf, weights), self.known, tuning).rx.dial
            # The same sound card makes the tone and hears it, so only their difference is in doubt.
            card_hz = SOUND_CARD_ERROR * float(np.abs(heard.readings.received_hz - TONE_HZ).mean())
            outcome.offset_sigma_hz = max(outcome.offset_sigma_hz, card_hz)
            if dial.method != (stated or "none") or dial.step_hz != (self.known.signal.dial_step_hz or 1):
                against = f", not {stated}" if stated and stated != dial.method else ""
                outcome.warnings.append(
                    f"The files show --tracking {described(dial)}{against}; that is used."
                )
        for remarks in self._remarks.values():
            outcome.warnings += remarks.warnings
            outcome.refusals += remarks.refusals
            outcome.offset_sigma_hz = max(outcome.offset_sigma_hz, remarks.offset_sigma_hz)


def _stands_still(heard: Heard, carrier_hz: float) -> bool:
    """In a short trial of the station: the headers claim a moving dial, and the tone shows no sign of one."""
    readings = heard.readings
    steady = np.abs(readings.doppler_hz[0]).max() < STILL_SHARE * carrier_hz
    return bool(steady and len(heard.pairs) > 1 and len(readings.seconds) in TRIAL_ROWS)
