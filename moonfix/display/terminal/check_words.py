"""A check in words."""

from __future__ import annotations

import math
import shlex

from moonfix.formats.text import printable
from moonfix.model.link_budget import WSJT_BANDWIDTH_DB
from moonfix.pipeline.checking import Check
from moonfix.solver import Estimate

from .words import axes

AS_EXPECTED_DB = 3.0  # a link budget is no better than this
_PARTS_SHOWN = 4


def check_rows(check: Check) -> list[tuple[str, str]]:
    found, ppm, outlook = check.calibration, check.offset_ppm, check.outlook
    if not (found and ppm and outlook):
        return [("No echo", printable(check.reason or "").removeprefix("No echo found. ")), *_expected(check)]
    echo = "found"
    if strength := check.cn0_db_hz:
        echo = (
            f"{strength.value - WSJT_BANDWIDTH_DB:+.0f} dB as WSJT-X states it, or "
            f"{_shown(strength, '')} dB-Hz"
        )
    parts = [each for each in check.strengths if each.snr_db is not None]
    by_time = "; ".join(
        f"{each.snr_db:+.0f} dB at {each.time.to_datetime():%H:%M}, Moon {each.elevation_deg:.0f}° high"
        for each in parts[:: -(-len(parts) // _PARTS_SHOWN) or 1]
    )
    spread = (
        f"{_shown(check.spread_hz, '')} Hz from edge to edge"
        if check.spread_hz
        else "not measured, as the echo's edges are too faint"
    )
    frequency = f"{_shown(found.offset_hz)} Hz from the prediction"
    if check.frequency_cancels:
        frequency += ". The radio's own error cancels in Echo mode, so this does not test it"
    else:
        frequency += f", as from a crystal {_shown(ppm)} ppm fast"
    rows = [
        ("Echo", echo),
        *_expected(check),
        *[("By time", by_time)] * (len(parts) > 1),
        ("Spread", f"{spread}; predicted {check.predicted_spread_hz:.3g} Hz"),
        ("Delay", f"{check.delay_s:.3f} s to the Moon and back, as predicted from the place"),
        ("Frequency", frequency),
    ]
    if (drift := found.drift_hz_s) and not check.frequency_cancels:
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


def _expected(check: Check) -> list[tuple[str, str]]:
    if check.expected_cn0_db_hz is None or check.budget is None:
        cure = (
            "not known; give --dish or --rx-gain, and --power, to learn whether the echo is as strong "
            "as it should be"
        )
        return [("Expected", cure)] * bool(check.cn0_db_hz)
    said = (
        f"{check.expected_cn0_db_hz - WSJT_BANDWIDTH_DB:+.0f} dB"
        + ", from an estimated power" * check.budget.estimated
    )
    if check.cn0_db_hz:
        short_db = check.expected_cn0_db_hz - check.cn0_db_hz.value
        if short_db > AS_EXPECTED_DB:
            said += (
                f". The echo is {short_db:.0f} dB weaker; check the pointing, the polarisation and the "
                "preamplifier"
            )
        else:
            said += ". The echo is " + (
                f"{-short_db:.0f} dB stronger" if short_db < -AS_EXPECTED_DB else "as strong as it should be"
            )
    return [("Expected", said)]


def _shown(estimate: Estimate, sign: str = "+") -> str:
    """To the second digit of its sigma."""
    decimals = min(max(1 - math.floor(math.log10(max(estimate.sigma, 1e-9))), 0), 7)
    return f"{estimate.value:{sign}.{decimals}f} ± {estimate.sigma:.{decimals}f}"
