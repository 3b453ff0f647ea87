"""The inf1 chunk of Spectrum Lab's WAV files: words such as sr=48000.31 between spaces."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta

from .description import FINE_SIGMA_S, Claim, Description, Stamp

_ORIGIN = "Spectrum Lab's chunk"
_WORD = re.compile(rb"(?<!\w)(sr|rf|ut) ?= ?\+?(\d{1,15}(?:[.,]\d{0,20})?(?:e[+-]?\d\d?)?)(?![^\s\0])", re.I)
_DATES_S = (1e8, 7e9)
CALIBRATION = 0.02  # a sound card's true rate is this near to its nominal one


def add_spectrum_lab(description: Description, payload: bytes) -> None:
    words = {key.lower(): float(value.replace(b",", b".")) for key, value in _WORD.findall(payload)}
    if rate_hz := words.get(b"sr"):
        calibrated = abs(rate_hz - description.rates[0].hz) <= CALIBRATION * rate_hz
        description.rates[: int(calibrated)] = [Claim(rate_hz, _ORIGIN)]
    if b"rf" in words and description.packing and description.packing.is_complex:
        description.centers.append(Claim(words[b"rf"], _ORIGIN))
    if _DATES_S[0] < (time_s := words.get(b"ut", 0.0)) < _DATES_S[1]:
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_s)
        description.stamps.append(
            Stamp(time, _ORIGIN, 0.001, FINE_SIGMA_S) if time_s % 1 else Stamp(time, _ORIGIN)
        )
    if not re.search(rb"\w\s*=", payload) or len(words) < len(
        set(re.findall(rb"(?<!\w)(sr|rf|ut)=", payload))
    ):
        description.warnings.append(
            f"Some of {_ORIGIN} in {description.name} is unreadable, and is not used."
        )
