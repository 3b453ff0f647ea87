"""WSJT-X's modes that send one tone at a time, as a table: Q65, JT65 and JT4.

The figures are from its lib/qra/q65/genq65.f90, lib/gen65.f90 and lib/gen4.f90. Tones are numbered from the
lowest, which is the frequency that an operator sets and that a decode reports.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .site import Mask


@dataclass(frozen=True, eq=False)
class Waveform:
    """One mode at one length of period."""

    symbol_s: float
    sent_s: float  # how far into the period the first symbol begins
    spacings: Mapping[str, int]  # by letter, in cycles a symbol
    patterns: tuple[Mask, ...]  # the sync symbols: as usual, then inverted, then in shorthand
    sync_tones: tuple[int, ...]  # a sync symbol has one of these tones
    data_tones: range  # and any other symbol one of these
    transform_symbols: int  # a period fits in so many, and they make a quick FFT at 12 kS/s

    @cached_property
    def orders(self) -> NDArray[np.intp]:
        """For each pattern, the symbols' numbers with its sync symbols first."""
        return np.argsort(~np.array(self.patterns), axis=1, kind="stable")

    @property
    def symbols(self) -> int:
        return len(self.patterns[0])

    @cached_property
    def sync_count(self) -> int:
        return int(min(each.sum() for each in self.patterns))

    @property
    def searched(self) -> range:
        """The patterns that can be found blind. Shorthand repeats itself, so its start cannot be."""
        return range(min(len(self.patterns), 2))


def _bits(number: int, count: int) -> Mask:
    return np.array([number >> k & 1 for k in reversed(range(count))], bool)


def _q65(samples: int, sent_s: float, letters: str) -> Waveform:
    sync = np.isin(
        np.arange(1, 86),
        [1, 9, 12, 13, 15, 22, 23, 26, 27, 33, 35, 38, 46, 50, 55, 60, 62, 66, 69, 74, 76, 85],
    )
    spacings = {letter: 2**k for k, letter in enumerate(letters)}
    return Waveform(samples / 12_000, sent_s, spacings, (sync,), (0,), range(1, 65), 100)


_JT65 = _bits(0x263F516473DBC6ACD5206034B54C90FF, 126)
_JT4 = ~_bits(0x06365018005B5F449F147B23557D5AB96F0D8EEE46C8FCC316F5, 206)  # its sync bit adds 1 to the tone
_SHORTHAND = np.arange(126) // 4 % 2 == 0
WAVEFORMS = {
    ("q65", 15): _q65(1800, 0.5, "ABC"),
    ("q65", 30): _q65(3600, 0.5, "ABCD"),
    ("q65", 60): _q65(7200, 1.0, "ABCDE"),
    ("q65", 120): _q65(16_000, 1.0, "ABCDEF"),  # F from WSJT-X 3.0 on
    ("q65", 300): _q65(41_472, 1.0, "ABCDE"),
    ("jt65", 60): Waveform(
        4096 / 11_025, 1.0, {"A": 1, "B": 2, "C": 4}, (_JT65, ~_JT65, _SHORTHAND), (0,), range(2, 66), 147
    ),
    ("jt4", 60): Waveform(
        2520 / 11_025,
        1.0,
        dict(zip("ABCDEFG", (1, 2, 4, 9, 18, 36, 72), strict=True)),
        (_JT4, ~_JT4),
        (0, 2),
        range(1, 4, 2),
        245,
    ),
}
FAMILIES = tuple(dict.fromkeys(family for family, _ in WAVEFORMS))
PERIODS_S = tuple(period_s for family, period_s in WAVEFORMS if family == "q65")


@dataclass(frozen=True, slots=True)
class Submode:
    """Such as Q65-60C or JT65B. With no letter, the spacing of the tones is not known."""

    period_s: int
    letter: str = ""
    family: str = "q65"

    @classmethod
    def named(cls, name: str) -> Submode | None:
        """From "q65-60C", "q65-60", "jt65B" or "jt4", in any case."""
        found = re.fullmatch(r"(?:Q65-?(\d{2,3})|(JT65|JT4)-?)([A-G]?)", name.upper(), re.A)
        if not found:
            return None
        family, period_s = (found[2] or "q65").lower(), int(found[1] or 60)
        waveform = WAVEFORMS.get((family, period_s))
        return cls(period_s, found[3], family) if waveform and found[3] in ("", *waveform.spacings) else None

    def __str__(self) -> str:
        return f"{self.family}{f'-{self.period_s}' * (self.family == 'q65')}{self.letter}"

    def is_odd(self, slot_s: float) -> bool:
        return round(slot_s / self.period_s) % 2 == 1

    @property
    def name(self) -> str:
        """As WSJT-X names the mode."""
        return self.family.upper()

    @property
    def waveform(self) -> Waveform:
        return WAVEFORMS[self.family, self.period_s]

    @property
    def symbol_s(self) -> float:
        return self.waveform.symbol_s

    @property
    def sent_s(self) -> float:
        return self.waveform.sent_s

    @property
    def length_s(self) -> float:
        """Of one transmission."""
        return self.waveform.symbols * self.symbol_s

    @property
    def transform_s(self) -> float:
        return self.waveform.transform_symbols * self.symbol_s

    @property
    def sync_share(self) -> float:
        """Of a transmission, in which the lowest tone is on."""
        return self.waveform.sync_count / self.waveform.symbols / len(self.waveform.sync_tones)

    @property
    def spacings(self) -> list[int]:
        """The spacings that the tones may have, in cycles a symbol."""
        spacings = self.waveform.spacings
        return [spacings[letter] for letter in self.letter or spacings]

    @property
    def width_hz(self) -> float:
        """From the lowest tone to the highest, at the most."""
        return self.waveform.data_tones[-1] * self.spacings[-1] / self.symbol_s
