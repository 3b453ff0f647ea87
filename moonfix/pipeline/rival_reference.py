"""A second line beside the reference may be the true one, and would give another place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from moonfix.solver import Alternative, Assumptions, Fix, locate

from .results import InputResult

TWO_REFERENCES = "Two lines could be the reference, and each gives a place."
CURE = "Listen for longer, or turn the antenna so that the direct signal is the stronger by far."
RIVAL_CHANCE = 0.25  # a guess, since the stronger line is usually the right one


def against_rival_reference(fix: Fix, inputs: Sequence[InputResult], assumptions: Assumptions) -> Fix:
    """The fix is not settled if the echo, measured against the other line, fits a place as well."""
    if fix.site is None or fix.doubt or not any(each.rival_reference_hz for each in inputs):
        return fix
    tracks = [
        replace(
            each.track,
            measurements=tuple(
                replace(row, doppler_hz=row.doppler_hz - each.rival_reference_hz)
                for row in each.track.measurements
            ),
        )
        for each in inputs
    ]
    other = locate(tracks, assumptions, diagnose=False)
    if other.site is None or len(other.warnings) > len(fix.warnings):
        return fix
    return fix.doubted(TWO_REFERENCES, f"{TWO_REFERENCES} {CURE}", Alternative(other.site, RIVAL_CHANCE))
