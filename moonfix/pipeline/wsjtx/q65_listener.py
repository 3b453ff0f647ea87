"""Listening to one run of Q65: which station is the one sought, and whether the stated dials fit it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from moonfix.hardware.files.save_file import SavedFile
from moonfix.hardware.q65 import SYNC, Submode
from moonfix.receiver import ReceiverOptions
from moonfix.receiver.periods.pieces import Piece, pieces
from moonfix.receiver.periods.spectra import Period
from moonfix.receiver.signals.q65 import Q65Search, Station, hear_q65
from moonfix.receiver.types import Mask
from moonfix.solver import MAX_DRIFT_PER_S, Array
from moonfix.solver.movements import Movements, Pair, Timing

from .circumstances import IN_LOCATOR, Circumstances
from .listener import periods_of
from .q65_pairs import NEEDS_DX, Q65Pairs, methods
from .weighing import SAME_PLACE_M, Heard, Outcome, Settled, described, evidence, nearest

SEGMENT_S, FEWEST_PERIODS = 1800.0, 12  # a cubic follows the shift for an hour
AUDIO_HZ = (100.0, 5000.0)
# In log-weight: what another pair must gain to overrule a stated method, and an unstated one.
OVER_STATED, OVER_UNSTATED = 5.0, -3.0
DECISIVE = 3.0  # between two stations
NEAR = 2.0  # the log-density of a reading that plainly belongs to the locator's surroundings
UNLIKE_AN_ECHO = 5.0  # what a station loses for being steady, or for coming without the Moon's delay
FEW_ROWS = 4  # fewer say too little about the dials to be withheld, but what is in doubt gives no fix
EARLY_S = 1.5
STEADY_SHARE = 0.01  # of the fastest drift


class Q65Listener:
    """`hear` each segment, then `conclude` from what it returned."""

    def __init__(
        self, known: Circumstances, submode: Submode, center_hz: float, in_folder: bool = True
    ) -> None:
        """`center_hz` is the radio frequency of the receiver's own zero."""
        self.known, self.submode, self._center_hz = known, submode, center_hz
        self.segment_s = max(SEGMENT_S, FEWEST_PERIODS * submode.period_s)
        self.unreadable: set[str] = set()
        self.stations: dict[bool, list[Station]] = {}  # in even and in odd periods
        self._pairs = Q65Pairs.of(known, in_folder)

    def hear(self, files: Sequence[SavedFile]) -> list[Heard]:
        heard = []
        for odd in (False, True):
            half = [file for file in files if file.slot_s // self.submode.period_s % 2 == odd]
            heard += self.hear_periods(self.periods(half), AUDIO_HZ)
        return heard

    def periods(self, files: Sequence[SavedFile]) -> list[Period]:
        epoch_s, tone_hz = self.known.epoch.timestamp(), self.known.carrier_hz - self._center_hz
        return periods_of(
            files, epoch_s, lambda f: (f.slot_s - epoch_s, f.slot_s - epoch_s, tone_hz), self.unreadable
        )

    def movements(self, first_s: float, last_s: float) -> tuple[Movements, float]:
        """Between the starts of those two periods; and the echo's delay."""
        known, middle_s = self.known, (first_s + last_s) / 2
        stretch = float(known.expected_hz(np.array([middle_s]))[0]) / known.carrier_hz
        span_s, delay_s = (first_s, last_s + 1.4 * self.submode.period_s), known.delay_s(middle_s)
        timing = Timing(span_s, self.submode.period_s / 2, delay_s, stretch)
        doubted = np.where(self._pairs.stated, 1.0, np.exp(-OVER_STATED)) * list(self._pairs.chances.values())
        return Movements(
            dict(zip(self._pairs.chances, doubted.tolist(), strict=True)), known.one_way_hz, timing
        ), delay_s

    def hear_periods(self, periods: Sequence[Period], band_hz: tuple[float, float]) -> list[Heard]:
        """All even, or all odd."""
        if not periods:
            return []
        known = self.known
        movements, delay_s = self.movements(periods[0].slot_s, periods[-1].slot_s)
        window_hz = ReceiverOptions(known.carrier_hz, search_hz=known.search_hz).shifts_hz
        wanted = Q65Search(
            known.carrier_hz,
            self.submode,
            delay_s,
            movements,
            self._pairs.searched,
            band_hz,
            window_hz,
            known.expected_hz,
        )
        found, stations = hear_q65(periods, wanted)
        if stations and len(stations) >= len(self.stations.get(stations[0].odd, ())):
            self.stations[stations[0].odd] = [
                replace(each, hz=each.hz + self._center_hz) for each in stations
            ]
        return [
            Heard.of(readings, self._pairs.chances, known, known.expected_hz if known.hint else None)
            for readings in found
        ]

    def pieces(self, files: Sequence[SavedFile], settled: Sequence[Settled]) -> Iterator[Piece]:
        """The sync symbols: as the station showed them, or else by the stated dials and the Moon's delay."""
        periods, submode = self.periods(files), self.submode
        if not periods:
            return
        movements, delay_s = self.movements(periods[0].slot_s, periods[-1].slot_s)
        shown = nearest(settled, periods[len(periods) // 2].slot_s)
        pair = movements.pairs.index(shown.pair) if shown and shown.pair in movements.pairs else 0
        begin_s = submode.sent_s + delay_s + (shown.lag_s if shown else 0.0) + SYNC * submode.symbol_s
        for period in periods:
            if shown is None or round((period.slot_s - shown.slot_s) / submode.period_s) % 2 == 0:
                yield from pieces(period, movements, pair, begin_s, submode.symbol_s)

    def conclude(self, segments: Sequence[list[Heard]], outcome: Outcome, tuning: int) -> None:
        rows = sum(max((_periods(heard) for heard in each), default=0) for each in segments)
        doubts = outcome.bars if rows < FEW_ROWS else outcome.refusals
        chosen = [self._sought(each, doubts, rows < FEW_ROWS) for each in segments if each]
        kept = self._of_one_station([heard for heard in chosen if heard], outcome)
        for heard, weights in zip(kept, evidence(kept), strict=True):
            best = int(np.where(self._pairs.stated, weights, -np.inf).argmax())
            near = heard.places.apart_m(best) < SAME_PLACE_M
            if misfit := self._misfit(heard, weights, best, ~near & ~self._pairs.stated):
                doubts.append(misfit)
                if doubts is outcome.refusals:
                    continue
            overruled = np.where(self._pairs.stated, 0.0, np.where(near, OVER_STATED, np.inf))
            self._remark(heard, outcome.take(heard, weights - overruled, self.known, tuning), outcome)
        listed = self.listed()
        if sum(map(len, self.stations.values())) > 1 or (listed and not any(segments)):
            (outcome.warnings if any(segments) else outcome.refusals).append(
                f"Q65 is heard at {listed}; "
                + (
                    "--frequency or --search chooses among them."
                    if any(segments)
                    else "check --frequency and --search."
                )
            )

    def listed(self) -> str:
        return listed([station for each in self.stations.values() for station in each])

    def fit(self, heard: Heard) -> float:
        """How well the stated dials make this station the one sought."""
        readings, stated = heard.readings, self._pairs.stated
        weights = (readings.log_likelihood + heard.log_prior + heard.places.log_density(IN_LOCATOR))[stated]
        slowest = STEADY_SHARE * MAX_DRIFT_PER_S * self.known.carrier_hz
        steady = abs(readings.mean_rate_hz_s[0]) + readings.rate_sigma_hz_s < slowest
        return float(weights.max()) - UNLIKE_AN_ECHO * (int(steady) + int(readings.lag_s < -EARLY_S))

    def _sought(self, stations: list[Heard], doubts: list[str], few: bool) -> Heard | None:
        if few:  # one period's drift says little, so the frequency chooses
            return min(stations, key=lambda heard: self._miss_hz(heard))
        best, *others = sorted(stations, key=self.fit, reverse=True)
        if others and self.fit(others[0]) > self.fit(best) - DECISIVE:
            doubts.append(
                f"Q65 is heard at {self.listed() or 'several frequencies'}, and more than one may be the "
                "sender; choose with --frequency or --search, or name only the files of its periods."
            )
            return None
        return best

    def _miss_hz(self, heard: Heard) -> float:
        readings = heard.readings
        expected_hz = self.known.expected_hz(readings.seconds)
        return float(min(np.abs(readings.doppler_hz[0] - each).mean() for each in (expected_hz, 0.0)))

    def _of_one_station(self, chosen: list[Heard], outcome: Outcome) -> list[Heard]:
        """While the sender is silent, the best that a segment has to offer is somebody else."""
        if not chosen:
            return []
        best = max(chosen, key=lambda heard: (self.fit(heard) > NEAR, len(heard.readings.seconds)))

        def odd(heard: Heard) -> int:
            return int(heard.readings.slot_s[0] // self.submode.period_s % 2)

        def same(heard: Heard) -> bool:
            if self.fit(best) > NEAR:
                return self.fit(heard) > (NEAR if odd(heard) == odd(best) else self.fit(best) - DECISIVE)
            return odd(heard) == odd(best)

        kept = [heard for heard in chosen if same(heard)]
        if len(kept) < len(chosen):
            outcome.warnings.append(
                "Part of the time only another station or other dials fit; that part is left out."
            )
        return kept

    def _misfit(self, heard: Heard, weights: Array, best: int, rivals: Mask) -> str | None:
        signal, pairs, density = self.known.signal, heard.pairs, heard.places.log_density()
        stated_ends = np.array([signal.tracking is not None, signal.tx_tracking is not None])
        differs = np.array([methods(pair) for pair in pairs]) != np.array(methods(pairs[best]))
        margins = np.where((differs & stated_ends).any(axis=1), OVER_STATED, OVER_UNSTATED)
        gains = np.where(rivals, weights - weights[best] - margins, -np.inf)
        if gains.max() <= 0 and density[best] < 0:
            # Dials so wrong that the path was never held show only in where it would put the station.
            gains = np.where(rivals, density + heard.log_prior - density[best] - 2 * OVER_STATED, -np.inf)
        if gains.max() <= 0:
            return None
        rival = int(np.where(gains > 0, weights, -np.inf).argmax())
        said, fits = ("--tracking {} --tx-tracking {}".format(*methods(pairs[k])) for k in (best, rival))
        if abs(weights[rival] - weights[best]) < OVER_STATED:
            return f"The signal fits {fits} as well as {said}, at another place; state which is true."
        return f"The signal fits {fits}, not {said}; give those, or check --frequency and --tx."

    def _remark(self, heard: Heard, pair: Pair, outcome: Outcome) -> None:
        signal, lag_s = self.known.signal, heard.readings.lag_s
        for whose, dial, step_hz, follows in (
            ("receiver", pair.rx.dial, signal.dial_step_hz, False),
            ("sender", pair.tx.dial, signal.tx_dial_step_hz, signal.tx_follows),
        ):
            if dial.method != "none" and (dial.step_hz, dial.follows) != (step_hz or 1, follows):
                outcome.warnings.append(
                    f"The signal shows that the {whose} tracked by {described(dial)}; that is used."
                )
        if pair.tx.dial.method in NEEDS_DX:
            outcome.warnings.append(
                f"The sender's dial followed its idea of your locator, taken to be {pair.tx.dx_locator}; "
                "if it typed another, the fix is off by as much."
            )
        if abs(lag_s) > EARLY_S:
            outcome.clock_sigma_s = max(outcome.clock_sigma_s, abs(lag_s))
            cause = (
                "it is not off the Moon, or a clock is wrong" if lag_s < 0 else "a clock is probably wrong"
            )
            outcome.warnings.append(
                f"The signal comes {abs(lag_s):.0f} s {'early' if lag_s < 0 else 'late'}, so {cause}."
            )


def _periods(heard: Heard) -> int:
    return min(len(heard.readings.seconds), len(heard.readings.slot_s))


def listed(stations: Sequence[Station]) -> str:
    """Their frequencies are radio frequencies."""
    both = len({station.odd for station in stations}) > 1
    ordered = sorted(stations, key=lambda station: station.hz)
    names = [f"{each.hz / 1e6:.7f} MHz" + (" (odd)" if each.odd else " (even)") * both for each in ordered]
    return ", ".join(names)
