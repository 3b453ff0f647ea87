"""Echo mode: find the tone in a segment's files, under each setting of the dial that their headers allow."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress, pairwise, starmap

import numpy as np

from moonfix.errors import InputError
from moonfix.model import MAX_SPREAD, Array
from moonfix.model.dials import HELD_FOR_S
from moonfix.model.echo_dials import (
    FROM_HEADERS,
    DialModel,
    Headers,
    chances_of,
    damaged,
    dial_model,
    parts_by_method,
)
from moonfix.model.echo_mode import ECHO_CYCLE_S, ECHO_TONE_HZ, echo_window_s
from moonfix.model.link import LinkGeometry
from moonfix.model.movements import Movements, Pair, Timing

from ..acquisition.echo_search import FEWEST_PERIODS, EchoSearch, flattened_around, strongest_path, whitened
from ..estimation.changes import changes_s
from ..estimation.echo_gate import echo_gate, is_steady_line, received_tone_hz
from ..estimation.following import follow, phase_model_through
from ..estimation.periodic_arc import PeriodicArc
from ..estimation.pulse_limbs import at_limbs
from ..estimation.readings import Readings, measure
from ..front_end.periods import PASSBAND_HZ, Period, Piece, Spectra, pieces
from .contract import EchoSegment, Outcome, PeriodAt, Segment, SegmentDials
from .echo_message import as_one_tone

TRANSFORM_S = 32_768 / 12_000  # holds the longest sound
AUDIO_HZ = (100.0, 4000.0)
TRIES = 6  # steady tones that are taken out before the search gives up
WIDEST_PEAK, LEAST_CORNER_HZ = (
    MAX_SPREAD / 4,
    30.0,
)  # half widths: as a share of the carrier, and in the sound
CHANGE_S = 60.0  # left out on each side of a change: an echo takes about this long to drift off its path
MOST_DAMAGED = 0.2  # of a segment's headers
DAMAGED = (
    "The files' headers are damaged, as when a sound editor has saved them again; use the files as WSJT-X "
    "wrote them."
)
SOME_DAMAGED = "Some files' headers are damaged, and those files are left out."
OUTSIDE = (
    "The Doppler shift puts the echo at {:.0f} Hz in the sound, outside the radio's passband; turn Doppler "
    "tracking on."
)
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
        periods = _undamaged([*filter(None, map(period_at, slots_s))], link, outcome)
        for part, model, chances in self._parts(periods, outcome.refusals):
            found, lines_hz = self._arcs(part, model, chances, last)
            if found:
                arcs, last = [*arcs, *found], found[-1]
                outcome.warnings += [model.warning] if model.warning else []
                outcome.offset_sigma_hz = max(outcome.offset_sigma_hz, model.sigma_hz)
            elif outside := _outside_the_passband(part):
                outcome.refusals.append(outside)
            elif lines_hz:
                outcome.refusals.append(HUM.format(lines_hz[0]))
        return EchoSegment(link, arcs, outcome)

    def _arcs(
        self,
        periods: Sequence[Period],
        model: DialModel,
        chances: dict[Pair, float],
        last: PeriodicArc | None,
    ) -> tuple[list[PeriodicArc], list[float]]:
        """Where the echo leaves its path, or the path has a kink, each part is measured by itself."""
        arc, lines_hz = self._arc(periods, model, chances, last)
        if arc is None:
            return [], lines_hz
        edges_s = [-math.inf, *changes_s(arc.readings, model.own_hz(arc.readings.seconds)), math.inf]

        def between(begin_s: float, end_s: float) -> PeriodicArc | None:
            part = [each for each in periods if begin_s + CHANGE_S < each.slot_s < end_s - CHANGE_S]
            return self._arc(part, model, chances, None)[0] if len(part) >= FEWEST_PERIODS else None

        before, after = between(*edges_s[:2]), between(*edges_s[-2:])
        inner_s = [edges_s[1] if before else -math.inf, *edges_s[2:-2], edges_s[-2] if after else math.inf]
        if inner_s == [-math.inf, math.inf]:
            return [arc], lines_hz
        return [*filter(None, (before, *starmap(between, pairwise(inner_s)), after))], lines_hz

    def _arc(
        self,
        periods: Sequence[Period],
        model: DialModel,
        chances: dict[Pair, float],
        last: PeriodicArc | None,
    ) -> tuple[PeriodicArc | None, list[float]]:
        """The echo on either sideband; and the steady tones that were nearly taken for it."""
        link = self.link
        spectra = whitened(Spectra.of(periods, TRANSFORM_S, AUDIO_HZ), link.carrier_hz)
        # Behind a transverter, WSJT-X's shifts are those of the dial that it knew.
        known = link.dial_stated and model.locator != FROM_HEADERS
        scale = (link.carrier_hz - ECHO_TONE_HZ) / link.dial_hz if known else 1.0

        def expected_hz(seconds: Array) -> Array:
            return scale * model.own_hz(seconds)

        before, heard_hz = last and last.pairs[last.readings.phase_model.pair], list[float]()
        for lower in (link.lower_sideband, not link.lower_sideband):
            seen = {replace(pair, lower=pair.lower != lower): chance for pair, chance in chances.items()}
            movements, delay_s = self._movements(periods, model, seen)
            likely = list(chances).index(before) if before in chances and before.lower == lower else None
            search = EchoSearch(link.carrier_hz, delay_s, movements, expected_hz, link.search_hz, likely)
            ways = as_one_tone(spectra, periods, delay_s, link.carrier_hz)
            tried = [
                _measured(each.mirrored() if lower else each, search, link, len(ways) == 1) for each in ways
            ]
            # A few tones of a message fit the wrong way too, but far less closely.
            readings, lines_hz = max(
                tried, key=lambda each: float(np.sum(each[0].sigma_hz ** -2)) if each[0] else 0.0
            )
            if readings:
                readings = readings.signed(np.array([pair.sign for pair in seen], float))
                return PeriodicArc.of(readings, chances, link, expected_hz), []
            heard_hz += map(abs, lines_hz)
        return None, heard_hz

    def pieces(self, periods: Sequence[Period], dials: SegmentDials | None) -> Iterator[Piece]:
        for part, model, chances in self._parts(_undamaged(list(periods), self.link, Outcome()), []):
            pair = dials.pair if dials and dials.pair in chances else max(chances, key=chances.__getitem__)
            movements, delay_s = self._movements(part, model, {pair: 1.0})
            begin_s, end_s = echo_window_s(delay_s)
            for period in (each for each in part if not (each.header and each.header.message)):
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


def _undamaged(periods: list[Period], link: LinkGeometry, outcome: Outcome) -> list[Period]:
    """Where many headers are plainly wrong, the others' tones may be wrong too, and nothing shows it."""
    headers = Headers.of((each.slot_s, each.header) for each in periods)
    wrong = (
        damaged(headers, np.array([each.tone_hz for each in periods]), link) if periods else np.zeros(0, bool)
    )
    if wrong.sum() > MOST_DAMAGED * len(periods):
        outcome.refusals.append(DAMAGED)
        return []
    outcome.warnings += [SOME_DAMAGED] * bool(wrong.any())
    return list(compress(periods, ~wrong))


def _outside_the_passband(periods: Sequence[Period]) -> str | None:
    """The refusal, if WSJT-X itself expected the echo where a transceiver's filter passes nothing."""
    heard_hz = float(np.median([each.tone_hz + each.header.audio_hz for each in periods if each.header]))
    return None if PASSBAND_HZ[0] < heard_hz < PASSBAND_HZ[1] else OUTSIDE.format(heard_hz)


def _measured(
    spectra: Spectra, search: EchoSearch, link: LinkGeometry, plain: bool
) -> tuple[Readings | None, list[float]]:
    """The echo, if there is one; and the steady tones that were nearly taken for it."""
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
        width_hz = followed.shape.half_width_hz
        corner = _is_corner(np.abs(received_hz), width_hz, stops, search.carrier_hz)
        if not (goes_on or corner) and (stops or not is_steady_line(spectra, followed)):
            near = flattened_around(spectra, received_hz, search.carrier_hz)
            gate = (spectra.slot_s[:, None] + gate_s[0], gate_s[1] - gate_s[0])
            found = follow(near, followed.phase_model, *gate, search.carrier_hz)
            readings = found and measure(near, *found, search.carrier_hz)
            if readings and link.hint and plain:  # a message's keying blurs the limbs
                readings = replace(readings, limbs=at_limbs(near, readings, gate_s, link.spread_hz))
            late_s = gate_s[0] - begin_s if gate_s[1] > end_s else 0.0
            return readings and replace(readings, lag_s=max(late_s, gate_s[1] - end_s, 0.0)), lines_hz
        lines_hz += [] if corner else [float(np.median(received_hz))]
        line = np.abs(spectra.frequencies_hz - received_hz[:, None]) < 4 * width_hz + 1
        spectra.values[line] /= np.maximum(np.abs(spectra.values[line]), 1.0)
    return None, lines_hz


def _is_corner(heard_hz: Array, half_width_hz: float, stops: bool, carrier_hz: float) -> bool:
    """The corner of the radio's filter is a hump that stands still. A click from the relay can light it."""
    inside_hz = min(heard_hz.mean() - PASSBAND_HZ[0], PASSBAND_HZ[1] - heard_hz.mean())
    hump = half_width_hz > max(LEAST_CORNER_HZ, float(np.ptp(heard_hz)) / 2, inside_hz / 2)
    return bool(hump and (half_width_hz > WIDEST_PEAK * carrier_hz or not stops))
