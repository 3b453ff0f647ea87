"""The maps of the ionosphere that a job was given, and whether they cover it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moonfix.errors import OutOfRangeError
from moonfix.formats.config import Options
from moonfix.formats.ionex import read_ionex
from moonfix.hardware import Facts
from moonfix.model import Instant, Ionosphere, Track
from moonfix.solver import Assumptions


def ionosphere(options: Options) -> Ionosphere | None:
    paths = None if options.peek("vacuum") else options["ionex"]
    return read_ionex(paths) if paths else None


def check_covered(maps: Ionosphere | None, facts: Facts, length_s: float) -> None:
    """Refuse now what would be refused after the listening."""
    if maps and facts.start:
        maps.check_covers(Instant.from_datetime(facts.start), np.array([0.0, length_s]))


def unless_outrun(assumptions: Assumptions, tracks: Sequence[Track]) -> tuple[Assumptions, tuple[str, ...]]:
    """A radio may play on past the maps, and a night's listening must not end in a refusal."""
    try:
        for row in (row for track in tracks for row in track.measurements[-1:]):
            if assumptions.ionosphere:
                assumptions.ionosphere.check_covers(row.time, np.zeros(1))
    except OutOfRangeError as error:
        return replace(assumptions, ionosphere=None), (f"The ionosphere is not corrected. {error}",)
    return assumptions, ()
