"""What WSJT-X's Doppler tracking adds to a receiving and to a sending dial."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .site import Array

METHODS = ("none", "full", "cfom", "own-echo", "on-dx-echo", "call-dx")
STEPS_HZ = (1, 10, 20, 100)  # those that WSJT-X tests a radio for
RADIO_STEPS_HZ = (5, 10, 20, 25, 50, 100)  # to which a radio may cut a dial that WSJT-X sets to the hertz
LARGEST_STEP_HZ = 1000
TICK_S = 0.05  # it computes at the first 0.1 s tick of each second, so this late on average
HELD_FOR_S = 1.5  # into an Echo cycle: the moment that a held sending dial is set for
HEADER_S = 5 + TICK_S  # and that a file's header is computed for
LAG_S = 0.1  # the tick, and a typical radio's time to obey
# Chances before anything is heard. They are guesses at custom, and a few files outweigh them.
COARSE_RADIO = 0.02  # of each of the six kinds that step by more than 1 Hz
DISOBEDIENT_RADIO = 0.001  # of each kind that does so unknown to WSJT-X
FOLLOWING = 0.15  # of a sender that follows while it sends; WSJT-X holds by default


@dataclass(frozen=True, slots=True)
class Dial:
    """One station's tracking. `mine` and `theirs` are WSJT-X's one-way shifts; None for no DX locator."""

    method: str = "none"
    step_hz: int = 1
    rounds: bool = False  # the radio rounds to its step, where others truncate
    follows: bool = False  # while sending; otherwise it holds the value for the period's middle
    by_radio: bool = False  # the steps are the radio's own doing, and WSJT-X thinks that they are 1 Hz

    def receiving_hz(self, mine: Array, theirs: Array | None, echo_mode: bool = False) -> Array:
        own, half, mutual = _two_way_hz(mine, theirs)
        added = {
            "full": 0 * own if echo_mode else mutual,
            "cfom": half,
            "own-echo": own,
            "on-dx-echo": mutual,
        }
        return self._stepped(added.get(self.method, 0 * own))

    def sending_hz(self, mine: Array, theirs: Array | None, echo_mode: bool = False) -> Array:
        own, half, mutual = _two_way_hz(mine, theirs)
        full = -own if echo_mode and not self.follows else -mutual
        added = {"full": full, "cfom": -half, "on-dx-echo": mutual - 2 * half, "call-dx": -own}
        return self._stepped(added.get(self.method, 0 * own))

    def _stepped(self, correction_hz: Array) -> Array:
        """WSJT-X cuts the correction towards zero. A radio cuts the whole frequency, and so downwards."""
        if self.step_hz == 1:
            return correction_hz
        cut = np.floor if self.by_radio else np.trunc
        return self.step_hz * cut((correction_hz + self.rounds * self.step_hz / 2) / self.step_hz)


def radios(
    method: str, stated_hz: int | None = None, follows: bool = False, by_radio: bool = False
) -> list[Dial]:
    """The method on every usual kind of radio, and on those with the stated step. The commonest is first."""
    usual = RADIO_STEPS_HZ if by_radio else STEPS_HZ
    steps = (1,) if method == "none" else dict.fromkeys((*usual, stated_hz or usual[0]))
    return [
        Dial(method, step, rounds, follows, by_radio)
        for step in steps
        for rounds in (False, True)[: 1 + (step > 1)]
        if step > 1 or not by_radio
    ]


def _two_way_hz(mine: Array, theirs: Array | None) -> tuple[Array, Array, Array]:
    own = np.round(2 * mine)
    return own, np.trunc(own / 2), 0 * own if theirs is None else np.round(mine + theirs)


def chance_of(dial: Dial, step_hz: int | None, follows: bool | None) -> float:
    """The prior probability of this kind of radio. None is for what nobody stated, or what cannot matter."""
    coarse = 1.0 if dial.step_hz == (step_hz or 1) else DISOBEDIENT_RADIO if dial.by_radio else COARSE_RADIO
    return coarse * (1.0 if follows is None or dial.follows == follows else FOLLOWING)


def described(dial: Dial) -> str:
    steps = f" in steps of {dial.step_hz} Hz" * (dial.step_hz > 1)
    return f"{dial.method}{steps}{', also while sending' * dial.follows}"
