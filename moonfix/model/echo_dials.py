"""What Echo mode's headers say about the dial: which methods they allow, and how to rebuild it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from moonfix.errors import InputError

from .dials import HEADER_S, LARGEST_STEP_HZ, METHODS, Dial, chance_of, radios
from .echo_mode import EchoHeader
from .limits import MAX_DRIFT_PER_S, MAX_SHIFT
from .link import LinkGeometry
from .movements import End, OneWay, Pair
from .site import Array, Mask

HEADER_HZ = 0.6  # its rounding, and a little for the model
HEADER_LATE_S = 0.15  # a busy computer's tick
AGREEING_SHARE = 0.8
STATED = 20.0  # how much likelier the method that the user states is than another
UNSPLIT = 0.03  # the chance that a header claims a correction which never reached the radio
STUCK = 0.005  # and that only the sending dial's correction never did
LOWER_SIDEBAND = 3e-4  # so small that noise all but never outweighs it
RARE_METHODS = {"call-dx": 0.2, "on-dx-echo": 0.1}
MOST_SENT_HZ = 6000.0  # the tone less the RIT box: half of the files' sample rate
FROM_HEADERS = "from headers"  # in place of a locator


@dataclass(frozen=True, slots=True)
class Headers:
    """The headers of consecutive files, as arrays."""

    cycle_s: Array  # when each file's cycle began
    total_hz: Array
    audio_hz: Array

    @classmethod
    def of(cls, cycles: Iterable[tuple[float, EchoHeader | None]]) -> Headers:
        rows = [(cycle_s, header.total_hz, header.audio_hz) for cycle_s, header in cycles if header]
        return cls(*np.array(rows, float).reshape(-1, 3).T)

    def __getitem__(self, files: slice) -> Headers:
        return Headers(self.cycle_s[files], self.total_hz[files], self.audio_hz[files])


@dataclass(frozen=True, slots=True)
class DialModel:
    """WSJT-X's one-way shift, as it was when these files were written."""

    locator: str
    one_way: OneWay
    agrees: Mask  # the files whose headers it explains
    sigma_hz: float = 0.0
    warning: str | None = None

    def own_hz(self, seconds: Array) -> Array:
        return 2 * self.one_way(self.locator, seconds)


def dial_model(headers: Headers, link: LinkGeometry) -> DialModel:
    """Use the first locator that gives the headers' own shifts. Failing that, fit a curve through them."""
    seconds, total_hz = headers.cycle_s + HEADER_S, headers.total_hz
    own, stated = link.saved_locator, link.signal.grid
    for locator in dict.fromkeys(each for each in (own, stated) if each and link.dial_hz):
        model_hz, later_hz = (2 * link.one_way_hz(locator, seconds + by_s) for by_s in (0, HEADER_LATE_S))
        slack_hz = HEADER_HZ + np.abs(later_hz - model_hz)
        agree = np.abs(total_hz - model_hz) < slack_hz
        if agree.mean() >= AGREEING_SHARE:
            unused = f"The files' headers agree with their own locator, {own}, so --grid is not used."
            warning = unused if stated and stated != locator else None
            return DialModel(locator, link.one_way_hz, agree, 0.0, warning)
        scale = float(total_hz @ model_hz / (model_hz @ model_hz))
        scaled = np.all(np.abs(total_hz - scale * model_hz) < slack_hz * max(scale, 1.0))
        if locator == own and scaled and scale > 0 and not link.dial_stated:
            raise InputError(
                f"The headers' shifts are those of a dial near {scale * link.dial_hz / 1e6:.5g} MHz, not "
                f"the {link.dial_hz / 1e6:.6f} MHz that the files state; give the true dial with --center."
            )
    curve = Polynomial.fit(
        seconds, total_hz / 2, min(len(seconds) // 8 + 1, 3, len(seconds) - 1), seconds[[0, -1]] + [-1, 1]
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
    warning = f"{cause}, so the dial is rebuilt from the headers, less exactly; check the date and --grid."

    def one_way(locator: str, at_s: Array) -> Array:
        return np.asarray(curve(at_s)) if locator == FROM_HEADERS else link.one_way_hz(locator, at_s)

    return DialModel(
        FROM_HEADERS, one_way, np.ones(len(seconds), bool), HEADER_HZ / len(seconds) ** 0.5, warning
    )


def parts_by_method(headers: Headers, link: LinkGeometry) -> Iterator[tuple[slice, list[Dial]]]:
    """Cut the files wherever the method must have changed. Each part comes with the dials that fit it."""
    dials = [dial for method in METHODS for dial in radios(method)]
    allowed, begin = np.array([_gives(dial, headers, link) for dial in dials]), 0
    while begin < allowed.shape[1]:
        lasting = np.logical_and.accumulate(allowed[:, begin:], axis=1).sum(axis=1)
        if longest := int(lasting.max()):
            yield slice(begin, begin + longest), [dials[k] for k in np.flatnonzero(lasting == longest)]
        begin += max(longest, 1)


def chances_of(dials: Sequence[Dial], locator: str, link: LinkGeometry) -> dict[Pair, float]:
    """The prior probability of each dial, held or following. An unmoved dial is always first."""
    signal, chances = link.signal, {Pair(): UNSPLIT}
    by_wsjtx = any(each.step_hz == signal.dial_step_hz for each in dials)  # the headers allow the stated step
    for held in dials:
        sends = held.method not in ("none", "own-echo")
        method = STATED if held.method == signal.tracking else RARE_METHODS.get(held.method, 1.0)
        cut = radios(held.method, signal.dial_step_hz, by_radio=True) if held.step_hz == 1 else []
        for dial in [held, *[replace(held, follows=True)] * sends, *cut]:
            stated_hz = None if dial.by_radio and by_wsjtx else signal.dial_step_hz
            chance = method * chance_of(dial, stated_hz, signal.tx_follows if sends else None)
            end = End(dial, locator, link.dx_locator)
            # With no DX locator, these two send something that the echo does not come back from.
            if link.dx_locator or (dial.method, dial.follows) not in (("full", True), ("on-dx-echo", False)):
                chances[Pair(end, end) if dial.method != "none" else Pair()] = chance
            if dial is held and dial.method in ("cfom", "on-dx-echo"):  # these move both dials
                chances[Pair(end, End())] = chance * STUCK
    lower = 1 / LOWER_SIDEBAND if link.lower_sideband else LOWER_SIDEBAND
    obeying = {pair: chance for pair, chance in chances.items() if not pair.rx.dial.by_radio}
    return chances | {replace(pair, lower=True): chance * lower for pair, chance in obeying.items()}


def damaged(headers: Headers, sent_hz: Array, link: LinkGeometry) -> Mask:
    """The headers that no dial could give, and those that fit neither of their neighbours."""
    total_hz, apart_s = headers.total_hz, np.diff(headers.cycle_s)
    # The files' dial may be a transverter's, so the headers' own usual size counts too.
    most_hz = max(MAX_SHIFT * link.carrier_hz, float(np.median(np.abs(total_hz)))) + LARGEST_STEP_HZ
    wrong = (np.maximum(np.abs(total_hz), np.abs(headers.audio_hz)) > 2 * most_hz) | (
        np.abs(sent_hz) > MOST_SENT_HZ
    )
    if len(total_hz) > 2:
        change_hz = np.abs(np.diff(total_hz))
        drift_hz_s = max(MAX_DRIFT_PER_S * link.carrier_hz, float(np.median(change_hz / apart_s)))
        leaps = np.pad(change_hz > 2 * (drift_hz_s * apart_s + 2 * HEADER_HZ), 1, "edge")
        wrong |= leaps[1:] & leaps[:-1]
    return np.asarray(wrong)


def _gives(dial: Dial, headers: Headers, link: LinkGeometry) -> Mask:
    """For each file, whether this dial would have written that header, to within a hertz."""
    total_hz, audio_hz, theirs = headers.total_hz, headers.audio_hz, None
    if dial.method == "on-dx-echo" and link.dx_locator:
        theirs = link.one_way_hz(link.dx_locator, headers.cycle_s + HEADER_S)
    written = [dial.receiving_hz((total_hz + off) / 2, theirs, True) for off in (-1, 0, 1)]
    blanked = (audio_hz == 0) & (dial.method == "cfom") & (link.version >= (2, 7))
    return np.asarray(np.any(written == total_hz - audio_hz, axis=0) | blanked)
