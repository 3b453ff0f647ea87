"""Setting up the search over all places, for an echo that is too faint to track."""

from __future__ import annotations

from dataclasses import replace

from moonfix.model import Array, Instant, Path, Sky, Track, trace
from moonfix.model.link import POLE
from moonfix.receiver import Outcome
from moonfix.receiver.demodulators.any_place import AnyPlaceDemodulator
from moonfix.receiver.estimation.path_echo import PathArc
from moonfix.solver import Assumptions

SUMMED = (
    "The echo was too faint to track, and was found by summing along every place's path; only that curve "
    "shows that it is the Moon's."
)


def any_place(track: Track, epoch: Instant, assumptions: Assumptions) -> AnyPlaceDemodulator | None:
    """None where the search cannot work: it needs a known frequency, and a receiver at rest."""
    if not (track.is_on_frequency or track.frequency_basis == "shared") or assumptions.is_under_way:
        return None
    ends = assumptions.tx_and_rx(track, POLE)

    def path_at(seconds: Array) -> Path:
        return trace(Sky.at(epoch, seconds), *ends, vacuum=True)

    return AnyPlaceDemodulator(path_at, epoch, track.carrier_hz, 1 if track.far_site else 2)


def or_summed(outcome: Outcome, summed: PathArc | None) -> Outcome:
    """Where nothing was tracked, the measurements of the search over all places."""
    if outcome.measurements or not (summed and summed.measurements):
        return outcome
    return replace(outcome, measurements=list(summed.measurements), warnings=[*outcome.warnings, SUMMED])
