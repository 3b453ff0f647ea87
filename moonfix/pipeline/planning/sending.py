"""What is sent: for how much of the time it can be measured, and in how short pieces."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.text import Transmitter
from moonfix.hardware.simulator import Surface
from moonfix.model import Array
from moonfix.model.echo_mode import ECHO_CYCLE_S
from moonfix.model.fsk import FAMILIES, Submode

ECHO_HEARD_S = 1.85  # the echo's start is lost to the changeover
SEGMENT_S = 1200.0  # of WSJT-X's periods, which are searched and measured together
LOBE_HALF_WIDTH = 0.443  # over a piece's length: a pure tone's, at half power
# Q65's data tones count once they are this many peak widths apart, and a symbol this far over the noise.
TOLD_APART, TOLD_STRENGTH = 1.5, 8.0


@dataclass(frozen=True, slots=True)
class Sending:
    """A plain carrier, unless it has a `piece_s`."""

    duty: float = 1.0
    piece_s: float | None = None
    submode: Submode | None = None

    @classmethod
    def of(cls, mode: str, transmitter: Transmitter | None, own_echo: bool) -> Sending:
        if mode == "echo":
            if not own_echo:
                raise InputError("In Echo mode a station hears itself; leave --tx out.")
            return cls(ECHO_HEARD_S / ECHO_CYCLE_S, ECHO_HEARD_S)
        usual = transmitter.mode if transmitter and mode in ("auto", "q65") else None
        submode = Submode.named(usual or mode)
        if mode.startswith(FAMILIES) and not (submode and submode.letter):
            raise InputError("A plan needs the whole submode; give --mode such as q65-60C or jt65B.")
        if submode is None:
            return cls((transmitter and transmitter.duty) or 1.0)
        return cls(submode.length_s / (2 * submode.period_s), submode.symbol_s, submode)

    @property
    def is_echo_mode(self) -> bool:
        return self.piece_s is not None and self.submode is None

    def seen_spread_hz(self, spread_hz: Array) -> Array:
        """Short pieces widen the peak, as a greater spread would."""
        if self.piece_s is None:
            return spread_hz
        return np.hypot(spread_hz, 2 * LOBE_HALF_WIDTH / self.piece_s / Surface().peak_width)

    def share(self, cn0_db_hz: Array, spread_hz: Array) -> Array | float:
        """Of the duty: in Q65, the sync symbols, and the others as far as their tones can be told."""
        if self.submode is None:
            return 1.0
        width_hz, symbol_s = Surface().peak_width * spread_hz, self.submode.symbol_s
        strength = 10 ** (cn0_db_hz / 10) * symbol_s / np.hypot(1.0, width_hz * symbol_s) ** 0.5
        apart = self.submode.spacings[0] / symbol_s / np.maximum(width_hz, 1e-3)
        told = 1 / (1 + (TOLD_STRENGTH / strength) ** 2) / (1 + (TOLD_APART / apart) ** 4)
        return np.asarray(
            self.submode.sync_share
            + (1 - self.submode.waveform.sync_count / self.submode.waveform.symbols) * told
        )
