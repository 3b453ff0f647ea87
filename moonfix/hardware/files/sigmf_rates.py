"""The sample rate of a SigMF recording, which SDRangel and early writers state for each capture."""

from __future__ import annotations

from collections import defaultdict

from .description import MAX_RATE_HZ, MIN_RATE_HZ, Claim, Description
from .sigmf_meta import Fields

RATE = "core:sample_rate"
_SDRANGEL = "sdrangel:sample_rate"


def settle_rate(
    description: Description, top: Fields, captures: list[Fields], size_bytes: int, given_hz: float | None
) -> float:
    """The rate of the captures to read, or 0: the given one if any has it, else the one that lasts longest.

    Where they differ, each capture is left with its own rate under RATE.
    """
    assert description.packing
    rate_hz = overall_hz = _stated(top, RATE)
    ordered = sorted(captures, key=lambda each: each.count("core:sample_start") or 0)
    starts = [each.count("core:sample_start") or 0 for each in ordered]
    ends = [*starts[1:], starts[0] + size_bytes // description.packing.frame_bytes]
    lasting_s: dict[float, float] = defaultdict(float)
    for capture, start, end in zip(ordered, starts, ends, strict=True):
        capture.values[RATE] = rate_hz = _stated(capture, _SDRANGEL) or _stated(capture, RATE) or rate_hz
        lasting_s[rate_hz] += max(end - start, 0) / rate_hz if rate_hz else 0.0
    rate_hz = given_hz if given_hz and given_hz in lasting_s else max(lasting_s, key=lasting_s.__getitem__)
    if rate_hz:
        description.rates.append(
            Claim(rate_hz, f"SigMF {RATE}" if rate_hz == overall_hz else "SigMF's captures")
        )
    if others := [f"{lasting_s[hz]:.3g} s at {hz:.10g}" for hz in lasting_s if hz and hz != rate_hz][:5]:
        description.warnings.append(
            f"The sample rate changes within {description.name}: what is at {rate_hz:.10g} S/s is used, and "
            f"not {', '.join(others)} S/s; choose another part with --rate."
        )
    return rate_hz


def _stated(fields: Fields, key: str) -> float:
    rate_hz = fields.number(key, MAX_RATE_HZ) or 0.0
    return rate_hz if rate_hz >= MIN_RATE_HZ else 0.0
