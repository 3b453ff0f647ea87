"""What the listeners to Echo mode and to Q65 have in common."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from moonfix.errors import InputError
from moonfix.hardware.files.save_file import RATE_HZ, SavedFile
from moonfix.receiver.front_end.periods import Period

SAVING_S = 0.05  # from a file's last sample to its time of saving, as seen in real files
LATE_S = 0.35  # real files that began on time seem up to 0.3 s off
SHORTEST_SHARE = 0.25  # of a segment: a last one that is shorter joins the one before


def segments(files: Sequence[SavedFile], length_s: float) -> list[Sequence[SavedFile]]:
    """Counted from the first file, so that more files change only the last of them."""
    since_s = np.array([file.slot_s - files[0].slot_s for file in files])
    numbers = np.minimum(since_s // length_s, max((since_s[-1] - SHORTEST_SHARE * length_s) // length_s, 0))
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(files)]
    return [files[begin:end] for begin, end in pairwise(edges)]


def periods_of(
    files: Sequence[SavedFile],
    epoch_s: float,
    placed: Callable[[SavedFile], tuple[float, float, float]],
    unreadable: set[str],
) -> list[Period]:
    """`placed` gives a file's slot, its start if it is on time, and its tone. A bad file is skipped."""
    periods = []
    for file in files:
        try:
            sound = file.sound()
        except InputError:
            unreadable.add(file.path.name)
            continue
        slot_s, start_s, tone_hz = placed(file)
        if file.saved_s is not None:
            shown_s = file.saved_s - epoch_s - len(sound) / RATE_HZ - SAVING_S
            start_s = shown_s if shown_s > start_s + LATE_S else start_s
        if len(sound) > SHORTEST_SHARE * file.period_s * RATE_HZ:
            periods.append(Period(slot_s, start_s, sound, RATE_HZ, tone_hz))
        else:
            unreadable.add(file.path.name)
    return periods
