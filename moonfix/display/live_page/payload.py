"""The page's state as the JSON that the page draws. All wording is done here, as in the terminal."""

from __future__ import annotations

import base64
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from moonfix.formats.text import printable
from moonfix.model import Measurement, Site
from moonfix.solver import Fix

from ..terminal import words
from .state import Snapshot

if TYPE_CHECKING:
    from moonfix.receiver import SpectrumLine, SpectrumMonitor

STEPS_PER_DB = 4  # a level is sent as one byte
MAX_PHASORS = 64
BLANK = "–"


def state(snapshot: Snapshot, note: str, after_s: float) -> dict[str, Any]:
    """Of the waterfall, only the lines that end after `after_s`."""
    update, scope = snapshot.update, snapshot.scope
    echo = "finished" if snapshot.finished else update.state if update else "starting"
    measurement = snapshot.measurement if echo in ("locked", "coasting", "finished") else None
    counters = update.counters if update else None
    warnings = list(snapshot.warnings)
    if counters and (counters.lost_samples or counters.reconnections):
        warnings.append(f"{counters.lost_samples} samples lost, {counters.reconnections} reconnections.")
    time = update.time if update else measurement.time if measurement else None
    return {
        "echo": echo,
        "text": {
            "name": printable(snapshot.name),
            "note": note,
            "time": f"{time.to_datetime():%Y-%m-%d %H:%M:%S} UTC" if time else "",
            **_counter(measurement),
            **_position(snapshot.fix, snapshot.finished),
        },
        "warnings": [printable(each) for each in warnings],
        "progress": update.heard_s / update.total_s if update and update.total_s else None,
        "doppler_hz": measurement.doppler_hz if measurement else None,
        "lines": [_line(each) for each in scope.recent if each.end_s > after_s] if scope else [],
        "phasors": phasors(scope) if scope else [],
        "ellipses": _ellipses(snapshot),
    }


def _counter(measurement: Measurement | None) -> dict[str, str]:
    def shown(name: str, form: str) -> str:
        value = getattr(measurement, name, None)
        return BLANK if value is None else format(value, form).replace("-", "−")

    return {
        "shift": shown("doppler_hz", "+.3f"),
        "drift": shown("doppler_rate_hz_s", "+.5f"),
        "sigma": shown("doppler_sigma_hz", ".2g"),
        "strength": shown("cn0_db_hz", ".1f"),
        "spread": shown("spread_hz", ".2f"),
        "method": (measurement.method if measurement else None) or BLANK,
    }


def _position(fix: Fix | None, finished: bool) -> dict[str, str]:
    heading = "Final fix" if finished else "Running fix"
    if fix is None or fix.site is None or fix.ellipse is None:
        why = printable(fix.reason or "") if fix and finished else "It takes a few measurements of the echo."
        place = "No fix" if finished else "No fix yet"
        return {"heading": heading, "place": place, "locator": "", "axes": why, "doubt": ""}
    others = "; ".join(value for label, value in words.fix_rows(fix) if label == "Or else")
    cause = f" {fix.doubt}" if fix.doubt else ""
    return {
        "heading": f"{heading}, not settled" if fix.doubt else heading,
        "place": words.place(fix.site),
        "locator": fix.site.locator,
        "axes": f"95 % ellipse {words.axes(fix.ellipse)}",
        "doubt": f"Not settled.{cause} Or else {others or 'another place'}."
        if fix.status == "ambiguous"
        else "",
    }


def _line(line: SpectrumLine) -> dict[str, Any]:
    steps = STEPS_PER_DB * 10 * np.log10(np.maximum(np.nan_to_num(line.over_noise), 1.0))
    return {
        "begin_s": line.begin_s,
        "end_s": line.end_s,
        "low_hz": line.low_hz,
        "high_hz": line.high_hz,
        "levels": base64.b64encode(steps.clip(0, 255).astype(np.uint8).tobytes()).decode("ascii"),
    }


def phasors(scope: SpectrumMonitor) -> list[list[float]]:
    """The echo against the oscillator through the last interval, with a mean power of one.

    The tracking oscillator starts each interval at a phase of its own, so the mean phase is taken out.
    """
    samples = scope.lissajous
    if samples is None or not samples.any():
        return []
    parts = np.array_split(np.nan_to_num(samples).astype(complex), min(MAX_PHASORS, len(samples)))
    means = np.array([part.mean() for part in parts])
    means *= np.exp(-1j * np.angle(means.sum())) / (np.sqrt(np.mean(np.abs(means) ** 2)) or 1.0)
    return [[round(each.real, 3), round(each.imag, 3)] for each in means.tolist()]


def _ellipses(snapshot: Snapshot) -> list[dict[str, float]]:
    """The oldest first and the present one last, each placed from the present fix."""
    fix = snapshot.fix
    if fix is None or fix.site is None:
        return []
    return [placed for each in (*snapshot.earlier, fix) if (placed := _placed(each, fix.site))]


def _placed(fix: Fix, origin: Site) -> dict[str, float] | None:
    site, ellipse = fix.site, fix.ellipse
    if site is None or ellipse is None or origin.distance_to_m(site) > 3 * ellipse.semi_major_m:
        return None  # too far to be the same solution
    east_m, north_m = origin.offset_to_m(site).tolist()
    return {"east_m": east_m, "north_m": north_m, **asdict(ellipse)}
