"""Every way that a Q65 listener's and sender's dials may have been set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moonfix.errors import InputError

from .dials import chance_of, radios
from .link import LinkGeometry
from .movements import End, Pair
from .wsjtx_model import locator_site

# The methods that differ at each end, and what the others come to there.
RECEIVING = {
    "none": "none",
    "full": "full",
    "cfom": "cfom",
    "own-echo": "own-echo",
    "on-dx-echo": "full",
    "call-dx": "none",
}
SENDING = {
    "none": "none",
    "full": "full",
    "cfom": "cfom",
    "own-echo": "none",
    "on-dx-echo": "on-dx-echo",
    "call-dx": "call-dx",
}
NEEDS_DX = ("full", "on-dx-echo")
OTHER_LOCATOR = 0.2  # the chance that a locator was typed in its second likeliest form
SAME_STATION_M = 300e3
# In log-weight: what another pair must gain to overrule a stated method, and an unstated one.
OVER_STATED, OVER_UNSTATED = 5.0, -3.0


@dataclass(frozen=True, slots=True)
class FskPairs:
    """The stated pair on the commonest radios comes first."""

    chances: dict[Pair, float]
    stated: np.typing.NDArray[np.bool_]
    searched: list[int]

    @classmethod
    def of(cls, link: LinkGeometry, in_folder: bool) -> FskPairs:
        signal = link.signal
        said = (RECEIVING[signal.tracking or "none"], SENDING[signal.tx_tracking or "none"])
        listeners, senders = dict(_listeners(link, said[0], in_folder)), dict(_senders(link, said[1]))
        chances = {Pair(rx, tx): a * b for rx, a in listeners.items() for tx, b in senders.items()}
        stated = {pair: methods(pair) == said for pair in chances}
        pairs = sorted(chances, key=lambda pair: (not stated[pair], -chances[pair]))
        fine = [pair.rx.dial.step_hz == pair.tx.dial.step_hz == 1 for pair in pairs]
        searched = [k for k, pair in enumerate(pairs) if stated[pair] or fine[k]]
        return cls(
            {pair: chances[pair] for pair in pairs}, np.array([stated[pair] for pair in pairs]), searched
        )


def methods(pair: Pair) -> tuple[str, str]:
    return pair.rx.dial.method, pair.tx.dial.method


def _sender_locators(link: LinkGeometry) -> list[str]:
    """By its place, and as the listener was told it."""
    site, told = link.far_site, link.dx_locator
    if link.locating_tx or site is None:
        return [told] if told else []
    credible = told and len(told) > 4 and locator_site(told).distance_to_m(site) < SAME_STATION_M
    return list(dict.fromkeys([site.locator, *([told] if told and credible else [])]))


def _listeners(link: LinkGeometry, said: str, in_folder: bool) -> Iterator[tuple[End, float]]:
    yield End(), 1.0
    dx_locator = link.dx_locator or next(iter(_sender_locators(link)), None)
    for method in ("full", "cfom", "own-echo"):
        if method == said and not link.locator:
            raise InputError("--tracking needs the locator that WSJT-X computed with; give it with --grid.")
        if method == said == "full" and not dx_locator:
            raise InputError("--tracking full needs the sender's locator; give --tx.")
        if method == said == "full" and in_folder and not link.dx_locator:  # then the dial does not move
            yield End(radios(method)[0], link.locator), 1.0
        if link.locator and (dx_locator or method not in NEEDS_DX):
            for dial in radios(method, link.signal.dial_step_hz):
                yield End(dial, link.locator, dx_locator), chance_of(dial, link.signal.dial_step_hz, None)


def _senders(link: LinkGeometry, said: str) -> Iterator[tuple[End, float]]:
    yield End(), 1.0
    signal, own = link.signal, _sender_locators(link)
    # A message carries only four characters of the listener's locator, so the sender may have no more.
    theirs = list(dict.fromkeys([link.locator, link.locator[:4]])) if link.locator else []
    if said != "none" and not own:
        raise InputError("--tx-tracking needs the sender's place; give --tx.")
    if said in NEEDS_DX and not theirs:
        raise InputError(
            f"--tx-tracking {said} needs the locator that the sender aimed at; give it with --grid."
        )
    for method in ("full", "cfom", "on-dx-echo", "call-dx"):
        aimed: list[str | None] = [*theirs] if method in NEEDS_DX else [None]
        places = [(a, b, OTHER_LOCATOR ** (j + k)) for j, a in enumerate(own) for k, b in enumerate(aimed)]
        for locator, dx_locator, chance in places[: None if method == said else 1]:
            step_hz = signal.tx_dial_step_hz
            for dial in (*radios(method, step_hz), *radios(method, step_hz, follows=True)):
                yield (
                    End(dial, locator, dx_locator),
                    chance * chance_of(dial, step_hz, signal.tx_follows),
                )
