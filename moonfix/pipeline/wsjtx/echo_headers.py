"""What Echo mode's headers say about the dial: which methods they allow, and how to rebuild it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.polynomial import Polynomial

from moonfix.errors import InputError
from moonfix.hardware.files.save_file import ECHO_HALF_S, SavedFile
from moonfix.model import Array
from moonfix.model.dials import HEADER_S, METHODS, Dial, radios
from moonfix.model.movements import End, OneWay, Pair
from moonfix.model.wsjtx_model import as_locator

from .circumstances import LinkGeometry
from .weighing import chance_of

HEADER_HZ = 0.6  # its rounding, and a little for the model
HEADER_LATE_S = 0.15  # a busy computer's tick
AGREEING_SHARE = 0.8
STATED = 20.0  # how much likelier the method that the user states is than another
UNSPLIT = 0.03  # the chance that a header claims a correction which never reached the radio
RARE_METHODS = {"call-dx": 0.2, "on-dx-echo": 0.1}
FROM_HEADERS = "from headers"  # in place of a locator


@dataclass(frozen=True, slots=True)
class Model:
    """WSJT-X's one-way shift as these files had it."""

    locator: str
    one_way: OneWay
    agreeing: list[SavedFile]
    sigma_hz: float = 0.0
    warning: str | None = None

    def own_hz(self, seconds: Array) -> Array:
        return 2 * self.one_way(self.locator, seconds)


def cycles_s(files: Sequence[SavedFile], known: LinkGeometry) -> Array:
    return np.array([file.slot_s - ECHO_HALF_S - known.epoch.timestamp() for file in files])


def model_of(files: Sequence[SavedFile], known: LinkGeometry, dial_stated: bool) -> Model:
    """By the first locator that gives the headers' own figures; failing that, by a curve through those."""
    seconds = cycles_s(files, known) + HEADER_S
    total_hz = np.array([file.echo.total_hz for file in files if file.echo], float)
    own, stated = as_locator(files[0].locator), known.signal.grid
    for locator in dict.fromkeys(each for each in (own, stated) if each and known.dial_hz):
        model_hz, later_hz = (2 * known.one_way_hz(locator, seconds + by_s) for by_s in (0, HEADER_LATE_S))
        slack_hz = HEADER_HZ + np.abs(later_hz - model_hz)
        agree = np.abs(total_hz - model_hz) < slack_hz
        if agree.mean() >= AGREEING_SHARE:
            unused = f"The files' headers agree with their own locator, {own}, so --grid is not used."
            warning = unused if stated and stated != locator else None
            return Model(locator, known.one_way_hz, list(compress(files, agree)), 0.0, warning)
        scale = float(total_hz @ model_hz / (model_hz @ model_hz))
        scaled = np.all(np.abs(total_hz - scale * model_hz) < slack_hz * max(scale, 1.0))
        if locator == own and scaled and scale > 0 and not dial_stated:
            raise InputError(
                f"The headers' shifts are those of a dial near {scale * known.dial_hz / 1e6:.5g} MHz, not "
                f"the {known.dial_hz / 1e6:.6f} MHz that the files state; give the true dial with --center."
            )
    curve = Polynomial.fit(
        seconds, total_hz / 2, min(len(files) // 8 + 1, 3, len(files) - 1), seconds[[0, -1]] + [-1, 1]
    )
    if np.abs(2 * curve(seconds) - total_hz).max() > 2 * HEADER_HZ:
        raise InputError(
            "The Doppler shifts in the files' headers follow no one path; check --start and --duration."
        )
    tried = " or ".join(dict.fromkeys(each for each in (own, stated) if each))
    cause = (
        f"WSJT-X's model for {tried} does not give the headers' shifts"
        if tried
        else "The files name no locator"
    )
    warning = f"{cause}, so the dial is rebuilt from the headers, a little less exactly; check --grid."

    def one_way(locator: str, at_s: Array) -> Array:
        return np.asarray(curve(at_s)) if locator == FROM_HEADERS else known.one_way_hz(locator, at_s)

    return Model(FROM_HEADERS, one_way, list(files), HEADER_HZ / len(files) ** 0.5, warning)


def alike(files: Sequence[SavedFile], known: LinkGeometry) -> Iterator[tuple[list[SavedFile], list[Dial]]]:
    """Cut wherever the method must have changed: each part, and the dials that give all of its headers."""
    dials = [dial for method in METHODS for dial in radios(method)]
    allowed, begin = np.array([_gives(dial, files, known) for dial in dials]), 0
    while begin < len(files):
        lasting = np.logical_and.accumulate(allowed[:, begin:], axis=1).sum(axis=1)
        if lasting.max():
            yield (
                list(files[begin : begin + lasting.max()]),
                [dials[k] for k in np.flatnonzero(lasting == lasting.max())],
            )
        begin += max(int(lasting.max()), 1)


def chances_of(dials: Sequence[Dial], locator: str, known: LinkGeometry) -> dict[Pair, float]:
    """Each dial, held or following. An unmoved one comes first, and is always possible."""
    signal, chances = known.signal, {Pair(): UNSPLIT}
    for held in dials:
        sends = held.method not in ("none", "own-echo")
        for dial in [held, replace(held, follows=True)][: 1 + sends]:
            chance = chance_of(dial, signal.dial_step_hz, signal.tx_follows if sends else None)
            chance *= STATED if dial.method == signal.tracking else RARE_METHODS.get(dial.method, 1.0)
            end = End(dial, locator, known.dx_locator)
            # With no DX locator, these two send something that the echo does not come back from.
            if known.dx_locator or (dial.method, dial.follows) not in (("full", True), ("on-dx-echo", False)):
                chances[Pair(end, end) if dial.method != "none" else Pair()] = chance
    return chances


def _gives(dial: Dial, files: Sequence[SavedFile], known: LinkGeometry) -> Array:
    """For each file: whether this dial would have written that header, or one a hertz from it."""
    total_hz, audio_hz = np.array([(f.echo.total_hz, f.echo.audio_hz) for f in files if f.echo], float).T
    theirs = None
    if dial.method == "on-dx-echo" and known.dx_locator:
        theirs = known.one_way_hz(known.dx_locator, cycles_s(files, known) + HEADER_S)
    written = [dial.receiving_hz((total_hz + off) / 2, theirs, True) for off in (-1, 0, 1)]
    blanked = (audio_hz == 0) & (dial.method == "cfom") & (files[0].version >= (2, 7))
    return np.asarray(np.any(written == total_hz - audio_hz, axis=0) | blanked)
