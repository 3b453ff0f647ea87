"""What a WSJT-X station can get wrong without WSJT-X knowing. Seconds count from the start."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Mistakes:
    """A radio that rounds its dial, or ignores the sending one, is given as a pair of dials instead."""

    rit_hz: float = 0.0  # what the radio's own knob adds to the receiving dial
    rit_from_s: float = -math.inf
    clock_s: float = 0.0  # the computer's clock less UTC
    latency_s: float = 0.0  # by which the sound reaches WSJT-X late
    latency_growth: float = 0.0  # in seconds a second, as in a buffer that fills
    lower_sideband: bool = False
    tracking_stops_s: float = math.inf  # from then on the dials stay where they were
    resaved: bool = False  # an editor added one bit of noise, to the header too
    neighbour_hz: float = 0.0  # a second sender this much higher, and twice as strong
