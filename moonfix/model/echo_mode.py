"""WSJT-X's Echo mode: a tone of 2 s in every 6 s, received by the station that sent it."""

from __future__ import annotations

from dataclasses import dataclass

ECHO_CYCLE_S, ECHO_HALF_S = 6, 3  # sending, then listening
ECHO_TONE_HZ = 1500.0  # before any dither
SENT_S = (0.44, 2.49)  # into the cycle, with the default Tx delay
MESSAGE_TONE_S = 4096 / 12_000
SETTLED_S = 3.15  # until then the dial may still be at its old value


@dataclass(frozen=True, slots=True)
class EchoHeader:
    """The numbers that Echo mode writes over a file's first samples."""

    total_hz: int  # WSJT-X's Doppler shift at second 5 of the cycle
    audio_hz: int  # that, less the receiving dial's correction
    rit_hz: int
    tone_hz: float  # as sent, with the dither
    message: tuple[int, ...] = ()  # MFSK's six tones, in hertz above that. A CW echo's header looks the same


def echo_window_s(delay_s: float) -> tuple[float, float]:
    """When the echo should be heard, from the start of its cycle."""
    return max(SENT_S[0] + delay_s, SETTLED_S), SENT_S[1] + delay_s
