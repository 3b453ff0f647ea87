"""When something changed in the middle of a periodic signal: tracking stopped, or a knob was turned."""

from __future__ import annotations

import numpy as np

from moonfix.model import Array

from .readings import Readings

_KINK_CHI2 = 100.0  # that a broken line must gain over a smooth curve; the ionosphere seldom gives so much
_FEWEST_ROWS = 3  # on each side of a kink


def changes_s(readings: Readings, expected_hz: Array) -> list[float]:
    """The times at which the signal may have changed: where it starts, where it ends, and at a kink."""
    seconds, half_s = readings.seconds, readings.interval_s / 2
    left = (readings.doppler_hz[readings.phase_model.pair] - expected_hz) / readings.sigma_hz
    x = (seconds - seconds.mean()) / max(float(np.ptp(seconds)), 1.0)

    def chi2(*columns: Array) -> float:
        design = np.column_stack([np.ones(len(x)), x, *columns]) / readings.sigma_hz[:, None]
        return float(np.square(left - design @ np.linalg.lstsq(design, left)[0]).sum())

    rows = range(_FEWEST_ROWS, len(x) - _FEWEST_ROWS + 1)
    broken = {k: chi2((x >= x[k]) * 1.0, np.maximum(x - x[k], 0.0)) for k in rows}
    at = min(broken, key=broken.__getitem__, default=0)
    kinks_s = [seconds[at] - half_s[at]] if at and chi2(x**2) - broken[at] > _KINK_CHI2 else []
    return [float(each) for each in (seconds[0] - half_s[0], *kinks_s, seconds[-1] + half_s[-1])]
