"""Whether a sync pattern is sure, which station is the one sought, and whether the stated dials fit it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import timedelta

import numpy as np

from moonfix.model import Array, Mask
from moonfix.model.dials import described
from moonfix.model.fsk import Submode
from moonfix.model.fsk_dials import NEEDS_DX, OVER_STATED, OVER_UNSTATED, methods
from moonfix.model.line_shape import TYPICAL_WIDTH
from moonfix.model.link import LinkGeometry
from moonfix.model.movements import Pair

from ..acquisition.fsk_sync import listed
from ..demodulators.contract import FskSegment, Outcome
from ..demodulators.fsk import busiest
from ..estimation.changes import changes_s
from ..estimation.neighbour import NEIGHBOUR, neighbour_hz, neighbour_sigma_hz
from ..estimation.periodic_arc import EARLY_S, PeriodicArc
from ..estimation.readings import Readings
from .dials import NEAR, dial_weights, take

SURE_PERIODS = 4  # chance does not make the sync pattern in so many
NOT_FOUND = "No {} was found; check --frequency, and that WSJT-X decodes the station, or listen for longer."
CHANGES = (
    "The signal's path breaks near {:%H:%M} UTC, as when a knob is turned or tracking stops; keep the right "
    "part with --start and --duration."
)
# At half power, an echo has less than this share of the limbs' width, on bands where the Moon is smooth.
WIDEST_PEAK, ROUGH_ABOVE_HZ = 0.6, 3e9
BLURS, SHOWS_WIDTH = 3.0, 10.0  # a symbol's own width, in reciprocal lengths; and the SNR that shows a width
TOO_WIDE = (
    "The tone is {:.0f} Hz wide, more than the Moon makes it, as when a second station lies on it, so the "
    "ellipse was widened; choose a clear frequency."
)
SPLIT_HZ = (2.3e9, 2.45e9)  # 13 cm, where countries have different parts of the band
SPLIT_BAND = (
    "On 13 cm a sender often listens on another band, such as 2304 MHz, and its tracking is then computed "
    "for that; give its receiving dial with --tx-dial."
)
SAME_PLACE_M = 10e3  # pairs of dials whose places lie closer than this only widen the ellipse
DECISIVE = 3.0  # between two stations
FEW_ROWS = 4  # fewer say too little about the dials to be withheld, but what is in doubt gives no fix


def is_fsk(segments: Sequence[FskSegment]) -> bool:
    """True if one station's sync pattern shows in four periods, or in all in which it could have sent."""
    for odd in (False, True):
        synced = sum(
            max((arc.readings.synced_periods for arc in each.arcs if _is_odd(arc, each) == odd), default=0)
            for each in segments
        )
        if synced and synced >= min(SURE_PERIODS, sum(each.periods.get(odd, 0) for each in segments)):
            return True
    return False


def select_fsk(segments: Sequence[FskSegment], recognised: bool) -> Outcome:
    """`recognised` means that nobody named the mode, so the user is told."""
    outcome = Outcome(
        nothing_found=NOT_FOUND.format(mode := segments[0].submode.name if segments else "station")
    )
    if not segments:
        return outcome
    link, stated, period_s = segments[0].link, segments[0].pairs.stated, segments[0].submode.period_s
    outcome.warnings += [f"The signal is {mode}, in periods of {period_s} s."] * recognised
    stations = busiest([found for each in segments for found in each.stations.items()])
    few = sum(max(map(_periods, each.arcs), default=0) for each in segments) < FEW_ROWS
    objections = outcome.no_fix_reasons if few else outcome.refusals
    fits = {arc: arc.sender_fit(stated, link.carrier_hz) for each in segments for arc in each.arcs}
    chosen = []
    for arcs in (each.arcs for each in segments if each.arcs):
        # One period's drift says little, so among few periods the frequency chooses.
        first, *others = sorted(arcs, key=lambda arc: _miss_hz(link, arc) if few else -fits[arc])
        if others and not few and fits[others[0]] > fits[first] - DECISIVE:
            objections.append(
                f"{mode} is heard at {listed(stations) or 'several frequencies'}, and more than one may be "
                "the sender; choose with --frequency or --search, or name only the files of its periods."
            )
        else:
            chosen.append(first)
    if len(kept := _of_one_station(chosen, fits, segments[0])) < len(chosen):
        outcome.warnings.append(
            "Part of the time only another station or other dials fit; that part is left out."
        )
    for arc, weights in zip(kept, dial_weights(kept), strict=True):
        best = int(np.where(stated, weights, -np.inf).argmax())
        near = arc.places.apart_m(best) < SAME_PLACE_M
        misfit, better = _misfit(link, arc, weights, best, ~near & ~stated)
        objections += [misfit] if misfit else []
        outcome.better_dials += [better] if better else []
        if few or not misfit:
            penalties = np.where(stated, 0.0, np.where(near, OVER_STATED, np.inf))
            _remark(link, arc, take(arc, weights - penalties, link.start, outcome), outcome)
            outcome.add(_company(link, arc.readings, segments[0].submode))
    if stations and not fits:
        outcome.refusals.append(
            f"{mode} is heard only at {listed(stations)}; check --frequency and --search."
        )
    elif len(stations) > 1:
        outcome.warnings.append(
            f"{mode} is heard at {listed(stations)}; --frequency or --search chooses among them."
        )
    return outcome


def _is_odd(arc: PeriodicArc, segment: FskSegment) -> bool:
    return segment.submode.is_odd(arc.readings.slot_s[0])


def _periods(arc: PeriodicArc) -> int:
    return min(len(arc.readings.seconds), len(arc.readings.slot_s))


def _miss_hz(link: LinkGeometry, arc: PeriodicArc) -> float:
    expected_hz = link.expected_hz(arc.readings.seconds)
    return float(min(np.abs(arc.readings.doppler_hz[0] - each).mean() for each in (expected_hz, 0.0)))


def _of_one_station(
    chosen: list[PeriodicArc], fits: Mapping[PeriodicArc, float], segment: FskSegment
) -> list[PeriodicArc]:
    """Keep the arcs of the best station. While it is silent, a segment's best arc is somebody else's."""
    best = max(chosen, key=lambda arc: (fits[arc] > NEAR, len(arc.readings.seconds)), default=None)

    def same(arc: PeriodicArc, best: PeriodicArc) -> bool:
        same_periods = _is_odd(arc, segment) == _is_odd(best, segment)
        if fits[best] > NEAR:
            return fits[arc] > (NEAR if same_periods else fits[best] - DECISIVE)
        return same_periods

    return [arc for arc in chosen if best and same(arc, best)]


def _misfit(
    link: LinkGeometry, arc: PeriodicArc, weights: Array, best: int, rivals: Mask
) -> tuple[str | None, tuple[str, str] | None]:
    """The refusal if a rival fits better than the stated pair `best` does, and that rival's methods."""
    signal, pairs, density = link.signal, arc.pairs, arc.places.log_density()
    stated_ends = np.array([signal.tracking is not None, signal.tx_tracking is not None])
    differs = np.array([methods(pair) for pair in pairs]) != np.array(methods(pairs[best]))
    margins = np.where((differs & stated_ends).any(axis=1), OVER_STATED, OVER_UNSTATED)
    gains = np.where(rivals, weights - weights[best] - margins, -np.inf)
    if gains.max() <= 0 and density[best] < 0:
        # Dials so wrong that the path was never held show only in where it would put the station.
        gains = np.where(rivals, density + arc.log_prior - density[best] - 2 * OVER_STATED, -np.inf)
    # Other dials that also put the station far away explain nothing. The solver looks for the true mistake.
    if arc.places.from_hint is not None and link.on_frequency and density[best] < NEAR:
        heard = arc.readings.log_likelihood - arc.readings.log_likelihood[best] > 2 * OVER_STATED
        gains = np.where((density > NEAR / 2) | heard, gains, -np.inf)
    if gains.max() <= 0:
        return None, None
    rival = int(np.where(gains > 0, weights, -np.inf).argmax())
    said, fits = ("--tracking {} --tx-tracking {}".format(*methods(pairs[k])) for k in (best, rival))
    if abs(weights[rival] - weights[best]) < OVER_STATED:
        return f"The signal fits {fits} as well as {said}, at another place; state which is true.", None
    return f"The signal fits {fits}, not {said}; give those, or check --frequency and --tx.", methods(
        pairs[rival]
    )


def _company(link: LinkGeometry, readings: Readings, submode: Submode) -> Outcome:
    """A second station shows as a second peak or, if it drifts across the first, as one that is too wide."""
    if readings.phase_model.twin_hz:  # JT4's own tones make such peaks
        return Outcome()
    blur_hz = 1 / submode.symbol_s
    usual_hz = min(readings.spread_hz, max(TYPICAL_WIDTH * link.carrier_hz, blur_hz))
    if apart_hz := neighbour_hz(
        readings.spectrum, usual_hz, submode.sync_share * submode.length_s / (2 * submode.period_s)
    ):
        return Outcome(warnings=[NEIGHBOUR.format(apart_hz)], offset_sigma_hz=neighbour_sigma_hz(apart_hz))
    share = WIDEST_PEAK if link.carrier_hz < ROUGH_ABOVE_HZ else 1.0
    widest_hz = share * float(link.spread_hz(readings.seconds).max()) + BLURS * blur_hz
    if (
        link.hint
        and readings.spread_hz > widest_hz
        and np.median(readings.cn0_hz) > SHOWS_WIDTH * readings.spread_hz
    ):
        return Outcome(warnings=[TOO_WIDE.format(readings.spread_hz)], offset_sigma_hz=readings.spread_hz / 2)
    return Outcome()


def _remark(link: LinkGeometry, arc: PeriodicArc, pair: Pair, outcome: Outcome) -> None:
    signal, lag_s = link.signal, arc.readings.lag_s
    for whose, dial, step_hz, follows in (
        ("receiver", pair.rx.dial, signal.dial_step_hz, False),
        ("sender", pair.tx.dial, signal.tx_dial_step_hz, signal.tx_follows),
    ):
        if dial.method != "none" and (dial.step_hz, dial.follows) != (step_hz or 1, follows):
            outcome.warnings.append(
                f"The signal shows that the {whose} tracked by {described(dial)}; that is used."
            )
    if (
        pair.tx.dial.method != "none"
        and not signal.tx_dial_hz
        and SPLIT_HZ[0] < link.carrier_hz < SPLIT_HZ[1]
    ):
        outcome.warnings.append(SPLIT_BAND)
    if pair.tx.dial.method in NEEDS_DX:
        outcome.warnings.append(
            f"The sender's dial followed its idea of your locator, taken to be {pair.tx.dx_locator}; "
            "if it typed another, the fix is off by as much."
        )
    kinks_s = changes_s(arc.readings, link.expected_hz(arc.readings.seconds))[1:-1]
    if kinks_s and link.on_frequency:
        outcome.warnings.append(CHANGES.format(link.epoch + timedelta(seconds=kinks_s[0])))
    if abs(lag_s) > EARLY_S:
        outcome.clock_sigma_s = max(outcome.clock_sigma_s, abs(lag_s))
        cause = "it is not off the Moon, or a clock is wrong" if lag_s < 0 else "a clock is probably wrong"
        outcome.warnings.append(
            f"The signal comes {abs(lag_s):.0f} s {'early' if lag_s < 0 else 'late'}, so {cause}."
        )
