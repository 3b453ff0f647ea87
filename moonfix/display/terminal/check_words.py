"""A check in words."""

from __future__ import annotations

import math
import shlex

from moonfix.formats.text import printable
from moonfix.pipeline.checking import Check
from moonfix.pipeline.checking.results import WSJT_BANDWIDTH_DB
from moonfix.solver import Estimate

from .words import axes


def check_rows(check: Check) -> list[tuple[str, str]]:
    found, ppm, outlook = check.calibration, check.offset_ppm, check.outlook
    if not (found and ppm and outlook):
        return [("No echo", printable(check.reason or ""))]
    echo = "found"
    if strength := check.cn0_db_hz:
        echo = (
            f"{_shown(strength, '')} dB-Hz, which WSJT would call {strength.value - WSJT_BANDWIDTH_DB:+.0f} "
            "dB"
        )
    limbs = (
        f"{_shown(check.spread_hz, '')} Hz from limb to limb" if check.spread_hz else "the limbs do not show"
    )
    rows = [
        ("Echo", echo),
        ("Spread", f"{limbs}; predicted {check.predicted_spread_hz:.3g} Hz"),
        (
            "Frequency",
            f"{_shown(found.offset_hz)} Hz from the prediction, as from a crystal {_shown(ppm)} ppm fast",
        ),
    ]
    if drift := found.drift_hz_s:
        hourly = Estimate(3600 * drift.value, 3600 * drift.sigma)
        rows.append(
            (
                "Drift",
                f"{_shown(hourly)} Hz an hour"
                + f", and wanders by {found.wander_hz:.2g} Hz" * bool(found.wander_hz),
            )
        )
    cure = "give --stability if the oscillator is steady" if found.runs_free else "that takes a longer arc"
    clock = (
        f"{_shown(found.clock_s)} s ahead of UTC"
        if found.clock_s
        else f"cannot be told from the frequency; {cure}"
    )
    blind = f"95 % ellipse {axes(outlook.ellipse)}, from a recording like this" if outlook.ellipse else "none"
    return [
        *rows,
        ("Clock", clock),
        ("Blind fix", blind),
        ("To improve", outlook.improvement),
        ("Options", printable(shlex.join(outlook.options))),
    ]


def _shown(estimate: Estimate, sign: str = "+") -> str:
    """To the second digit of its sigma."""
    decimals = min(max(1 - math.floor(math.log10(max(estimate.sigma, 1e-9))), 0), 7)
    return f"{estimate.value:{sign}.{decimals}f} ± {estimate.sigma:.{decimals}f}"
