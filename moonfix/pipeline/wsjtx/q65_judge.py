"""Which Q65 station is the one sought, and whether the stated dials fit it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from moonfix.model import MAX_DRIFT_PER_S, Array, Mask
from moonfix.model.movements import Pair
from moonfix.model.q65 import Submode
from moonfix.receiver.demodulators.q65 import Q65Station

from .circumstances import IN_LOCATOR, LinkGeometry
from .q65_pairs import NEEDS_DX, Q65Pairs, methods
from .weighing import SAME_PLACE_M, Heard, Outcome, described, evidence

# In log-weight: what another pair must gain to overrule a stated method, and an unstated one.
OVER_STATED, OVER_UNSTATED = 5.0, -3.0
DECISIVE = 3.0  # between two stations
NEAR = 2.0  # the log-density of a reading that plainly belongs to the locator's surroundings
UNLIKE_AN_ECHO = 5.0  # what a station loses for being steady, or for coming without the Moon's delay
FEW_ROWS = 4  # fewer say too little about the dials to be withheld, but what is in doubt gives no fix
EARLY_S = 1.5
STEADY_SHARE = 0.01  # of the fastest drift
# In Earth radii, 500 and 60 km: a shift so far from the locator's, with a drift so near, is off frequency.
OTHER_FREQUENCY = (0.08, 0.01)


class Q65Judge:
    """`stations` are all that were heard, in even and in odd periods, at their radio frequencies."""

    def __init__(self, known: LinkGeometry, submode: Submode, pairs: Q65Pairs) -> None:
        self.known, self.submode, self._pairs = known, submode, pairs
        self.stations: dict[bool, list[Q65Station]] = {}

    def conclude(self, segments: Sequence[list[Heard]], outcome: Outcome, tuning: int) -> None:
        rows = periods_heard(segments)
        doubts = outcome.no_fix_reasons if rows < FEW_ROWS else outcome.refusals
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
        if self.stations and not any(segments):
            outcome.refusals.append(f"Q65 is heard only at {self.listed()}; check --frequency and --search.")
        elif sum(map(len, self.stations.values())) > 1:
            outcome.warnings.append(
                f"Q65 is heard at {self.listed()}; --frequency or --search chooses among them."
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
            return self._off_frequency(heard, best)
        rival = int(np.where(gains > 0, weights, -np.inf).argmax())
        said, fits = ("--tracking {} --tx-tracking {}".format(*methods(pairs[k])) for k in (best, rival))
        if abs(weights[rival] - weights[best]) < OVER_STATED:
            return f"The signal fits {fits} as well as {said}, at another place; state which is true."
        return f"The signal fits {fits}, not {said}; give those, or check --frequency and --tx."

    def _off_frequency(self, heard: Heard, best: int) -> str | None:
        """A wrong locator would change the drift as well, so this is another station or another tone."""
        known, places, readings = self.known, heard.places, heard.readings
        if places.from_hint is None or not known.on_frequency:
            return None
        (across, along), (far, near) = np.abs(places.from_hint[best]), OTHER_FREQUENCY
        if (
            across < far + 4 * places.sigmas[0]
            or along > near + 2 * places.sigmas[1]
            or places.sigmas[1] > near
        ):
            return None
        off_hz = np.mean(readings.doppler_hz[best] - known.expected_hz(readings.seconds))
        return (
            f"The station heard drifts as it would at your locator, but {off_hz:+.0f} Hz from where "
            "--frequency puts it; correct --frequency, or give --fit-offset."
        )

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


def periods_heard(segments: Sequence[list[Heard]]) -> int:
    return sum(max(map(_periods, each), default=0) for each in segments)


def _periods(heard: Heard) -> int:
    return min(len(heard.readings.seconds), len(heard.readings.slot_s))


def listed(stations: Sequence[Q65Station]) -> str:
    """Their frequencies are radio frequencies."""
    both = len({station.odd for station in stations}) > 1
    ordered = sorted(stations, key=lambda station: station.hz)
    names = [f"{each.hz / 1e6:.7f} MHz" + (" (odd)" if each.odd else " (even)") * both for each in ordered]
    return ", ".join(names)
