"""How far a synthesiser's step leaves the true centre from the one reported, as one sigma in hertz."""

from __future__ import annotations

import math

R820T_LOWEST_VCO_HZ = 1.77e9  # of the R828D too
RTL_CRYSTAL_HZ = 28_800_000
AIRSPY_CRYSTAL_HZ = 25_000_000  # the R2's; a Mini's is 24 MHz
RTL_ERROR_STEPS = 1.5  # rms with librtlsdr 0.6.0; later ones round better, but none says which it is
HACKRF_STEP_HZ = 28.61  # the fraction is cut, not rounded


def exact(center_hz: float) -> float:
    return 0.0


def rtl_sdr(center_hz: float) -> float:
    return RTL_ERROR_STEPS * _r820t_step_hz(center_hz, RTL_CRYSTAL_HZ)


def airspy(center_hz: float) -> float:
    # The R2's steps are 24, 48 and 191 Hz at 144, 432 and 1296 MHz, and its firmware rounds to them.
    return _r820t_step_hz(center_hz, AIRSPY_CRYSTAL_HZ / 2) / math.sqrt(12)


def hackrf(center_hz: float) -> float:
    return HACKRF_STEP_HZ / math.sqrt(3)


def _r820t_step_hz(center_hz: float, clock_hz: float) -> float:
    """One count of the 16-bit fraction, after the divider."""
    divider = min(64, max(2, 2 ** math.ceil(math.log2(R820T_LOWEST_VCO_HZ / max(center_hz, 1.0)))))
    return float(2 * clock_hz / (65536 * divider))
