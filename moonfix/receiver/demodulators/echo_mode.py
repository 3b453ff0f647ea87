"""Echo mode: find the tone in a segment's files, under each setting of the dial that their headers allow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from moonfix.errors import InputError
from moonfix.model.dials import HELD_FOR_S
from moonfix.model.echo_dials import DialModel, Headers, chances_of, dial_model, parts_by_method
from moonfix.model.echo_mode import ECHO_CYCLE_S, echo_window_s
from moonfix.model.link import LinkGeometry
from moonfix.model.movements import Movements, Pair, Timing

from ..acquisition.echo_search import EchoSearch, flattened_around, strongest_path, whitened
from ..estimation.echo_gate import echo_gate, is_steady_line, received_tone_hz
from ..estimation.following import follow, phase_model_through
from ..estimation.periodic_arc import PeriodicArc
from ..estimation.readings import Readings, measure
from ..front_end.periods import Period, Piece, Spectra, pieces
from .contract import EchoSegment, Outcome, PeriodAt, Segment, SegmentDials

TRANSFORM_S = 32_768 / 12_000  # holds the longest sound
AUDIO_HZ = (100.0, 4000.0)
TRIES = 6  # steady tones that are taken out before the search gives up
HUM = (
    "A steady tone at {:.0f} Hz is heard, and no echo can be told from it; remove the hum, or tick Dither in "
    "WSJT-X."
)


class EchoDemodulator:
    """The SegmentDemodulator for Echo mode."""

    segment_s = 1200.0  # a cubic follows the shift, and the echo's shape changes little

    def __init__(self, link: LinkGeometry) -> None:
        self.link = link

    def demodulate(
        self, slots_s: Sequence[float], period_at: PeriodAt, earlier: Sequence[Segment]
    ) -> EchoSegment:
        link, outcome, arcs = self.link, Outcome(), list[PeriodicArc]()
        last = next((each.arcs[-1] for each in reversed(earlier) if each.arcs), None)
        for periods, model, chances in self._parts(
            [*filter(None, map(period_at, slots_s))], outcome.refusals
        ):
            movements, delay_s = self._movements(periods, model, chances)
            before = last and last.pairs[last.readings.phase_model.pair]
            likely = movements.pairs.index(before) if before and before in chances else None
            search = EchoSearch(link.carrier_hz, delay_s, movements, link.search_hz, likely)
            readings, lines_hz = _measured(periods, search)
            if readings:
                arcs.append(last := PeriodicArc.of(readings, chances, link, model.own_hz))
                outcome.warnings += [model.warning] if model.warning else []
                outcome.offset_sigma_hz = max(outcome.offset_sigma_hz, model.sigma_hz)
            elif lines_hz:
                outcome.refusals.append(HUM.format(lines_hz[0]))
        return EchoSegment(link, arcs, outcome)

    def pieces(self, periods: Sequence[Period], dials: SegmentDials | None) -> Iterator[Piece]:
        for part, model, chances in self._parts(periods, []):
            pair = dials.pair if dials and dials.pair in chances else max(chances, key=chances.__getitem__)
            movements, delay_s = self._movements(part, model, {pair: 1.0})
            begin_s, end_s = echo_window_s(delay_s)
            for period in part:
                yield from pieces(period, movements, 0, np.array([begin_s]), end_s - begin_s)

    def _parts(
        self, periods: Sequence[Period], refusals: list[str]
    ) -> Iterator[tuple[list[Period], DialModel, dict[Pair, float]]]:
        """The periods of each tracking method, with their dial's model and the chance of each setting."""
        headers = Headers.of((each.slot_s, each.header) for each in periods)
        for part, dials in parts_by_method(headers, self.link):
            try:
                model = dial_model(headers[part], self.link)
            except InputError as error:
                refusals.append(str(error))
            else:
                chances = chances_of(dials, model.locator, self.link)
                yield list(compress(periods[part], model.agrees)), model, chances

    def _movements(
        self, periods: Sequence[Period], model: DialModel, chances: Mapping[Pair, float]
    ) -> tuple[Movements, float]:
        """How each pair of dials moves the tone, and the echo's delay."""
        first_s, last_s = periods[0].slot_s, periods[-1].slot_s
        delay_s = self.link.delay_s((first_s + last_s) / 2)
        stretch = np.mean([each.header.total_hz for each in periods if each.header]) / self.link.carrier_hz
        timing = Timing((first_s, last_s + ECHO_CYCLE_S), HELD_FOR_S, delay_s, float(stretch), True)
        return Movements(chances, model.one_way, timing), delay_s


def _measured(periods: Sequence[Period], search: EchoSearch) -> tuple[Readings | None, list[float]]:
    """The echo, if there is one; and the steady tones that were nearly taken for it."""
    spectra = whitened(Spectra.of(periods, TRANSFORM_S, AUDIO_HZ), search.carrier_hz)
    lines_hz: list[float] = []
    begin_s, end_s = echo_window_s(search.delay_s)
    nominal = (spectra.slot_s[:, None] + begin_s, end_s - begin_s)
    for _ in range(TRIES):
        if not (path := strongest_path(spectra, search, nominal[0][:, 0], nominal[1])):
            break
        phase_model = phase_model_through(search.movements, path[0], nominal[0] + nominal[1] / 2, path[1])
        found = follow(spectra, phase_model, *nominal, search.carrier_hz)
        if not found:
            break
        followed, received_hz = found[0], received_tone_hz(spectra, found[0])
        gate_s, stops, goes_on = echo_gate(spectra, followed, (begin_s, end_s))
        if not goes_on and (stops or not is_steady_line(spectra, followed)):
            near = flattened_around(spectra, received_hz, search.carrier_hz)
            gate = (spectra.slot_s[:, None] + gate_s[0], gate_s[1] - gate_s[0])
            found = follow(near, followed.phase_model, *gate, search.carrier_hz)
            return found and measure(near, *found, search.carrier_hz), lines_hz
        lines_hz.append(float(np.median(received_hz)))
        line = np.abs(spectra.frequencies_hz - received_hz[:, None]) < 4 * followed.shape.half_width_hz + 1
        spectra.values[line] /= np.maximum(np.abs(spectra.values[line]), 1.0)
    return None, lines_hz
