"""The layout of a Q65 transmission, from WSJT-X's lib/qra/q65/genq65.f90 and its user guide."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

SYMBOLS = 85
DATA_TONES = 64  # at 1 to 64 spacings above the sync tone
SYNC = np.array([1, 9, 12, 13, 15, 22, 23, 26, 27, 33, 35, 38, 46, 50, 55, 60, 62, 66, 69, 74, 76, 85]) - 1
DATA = np.setdiff1d(np.arange(SYMBOLS), SYNC)
# By period, in seconds: a symbol's samples at 12 kS/s, the second at which sending starts, the submodes.
_PERIODS = {
    15: (1800, 0.5, "ABC"),
    30: (3600, 0.5, "ABCD"),
    60: (7200, 1.0, "ABCDE"),
    120: (16_000, 1.0, "ABCDEF"),  # F from WSJT-X 3.0 on
    300: (41_472, 1.0, "ABCDE"),
}
PERIODS_S = tuple(_PERIODS)


@dataclass(frozen=True, slots=True)
class Submode:
    """Such as 60C. With no letter, the spacing of the tones is not known."""

    period_s: int
    letter: str = ""

    @classmethod
    def named(cls, name: str) -> Submode | None:
        """From "q65-60C" or "q65-60", in any case."""
        found = re.fullmatch(r"Q65-?(\d{2,3})([A-F]?)", name.upper(), re.A)
        if not found or int(found[1]) not in _PERIODS or found[2] not in _PERIODS[int(found[1])][2]:
            return None
        return cls(int(found[1]), found[2])

    def __str__(self) -> str:
        return f"q65-{self.period_s}{self.letter}"

    def is_odd(self, slot_s: float) -> bool:
        return round(slot_s / self.period_s) % 2 == 1

    @property
    def symbol_s(self) -> float:
        return _PERIODS[self.period_s][0] / 12_000

    @property
    def sent_s(self) -> float:
        """How far into the period the first symbol begins."""
        return _PERIODS[self.period_s][1]

    @property
    def spacings(self) -> list[int]:
        """The spacings that the tones may have, in cycles a symbol."""
        return [2 ** "ABCDEF".index(letter) for letter in self.letter or _PERIODS[self.period_s][2]]

    @property
    def width_hz(self) -> float:
        """From the sync tone to the highest tone, at the most."""
        return DATA_TONES * self.spacings[-1] / self.symbol_s
