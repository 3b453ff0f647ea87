"""What is known of the receiver, and so which flaws of an arc it can be blamed for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..types import RawObservable


@dataclass(frozen=True, slots=True)
class Station:
    """`corrected` takes out what the mixer missed of a scattered reference; None is for an unusable one."""

    steady: bool  # its oscillator is locked, or a reference takes the wander out
    gain_control: bool  # the samples are a transceiver's sound, which may have been levelled
    corrected: Callable[[RawObservable], RawObservable | None]
