"""The page's state as the JSON that the page draws. All wording is done here, as in the terminal."""

from __future__ import annotations

import base64
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from moonfix.formats.text import printable
from moonfix.model import Measurement, Site
from moonfix.pipeline.results import is_plain_fact
from moonfix.solver import Fix

from ..terminal import words
from .state import EARLIER_EVERY_S, MAX_EARLIER, Snapshot

if TYPE_CHECKING:
    from moonfix.receiver import SpectrumLine, SpectrumMonitor

STEPS_PER_DB = 4  # a level is sent as one byte
MAX_PHASORS = 64
BLANK = "–"
MOST_AROUND, _TRACK_POINTS = 80, 30
_SAILED_M = 100e3  # an earlier fix of a ship may lie so much further off
STALLED_S, STALLED_LINES = 10.0, 3  # a live source has stalled after this, and so many of its frames or files
TUMBLES = "The echo against the tracking oscillator. A coherent echo stands still; a fading one tumbles."
NO_FIGURE = "Not shown: this signal is sent in separate pieces, so it has no steady phase to draw."


def state(snapshot: Snapshot, note: str, after_s: float) -> dict[str, Any]:
    """Of the waterfall, only the lines that end after `after_s`."""
    update, scope, fix = snapshot.update, snapshot.scope, snapshot.fix
    echo, alert = _standing(snapshot)
    measurement = snapshot.measurement if echo in ("locked", "coasting", "finished") else None
    counters = update.counters if update else None
    beside = [each for each in fix.warnings if not is_plain_fact(each)] if fix else []
    warnings = [each for each in snapshot.warnings if each not in beside and not is_plain_fact(each)]
    if counters and (counters.lost_samples or counters.reconnections):
        warnings.append(f"{counters.lost_samples} samples lost, {counters.reconnections} reconnections.")
    now = update.time if update else measurement.time if measurement else None
    around, dots = scope.around if scope else None, phasors(scope) if scope else []
    pieces = around is not None or (echo == "locked" and not dots)
    return {
        "echo": echo,
        "text": {
            "name": printable(snapshot.name),
            "note": note,
            "alert": printable(alert),
            "time": f"{now.to_datetime():%Y-%m-%d %H:%M:%S} UTC" if now else "",
            "age": _age(snapshot),
            "axis": "by Doppler shift" if around is None else "by audio frequency",
            "figure": NO_FIGURE if pieces else TUMBLES,
            **_counter(measurement),
            **_position(fix, snapshot.finished),
        },
        "warnings": [printable(each) for each in dict.fromkeys(warnings)],
        "fix_warnings": [printable(each) for each in dict.fromkeys(beside)],
        "progress": update.heard_s / update.total_s if update and update.total_s else None,
        "doppler_hz": measurement.doppler_hz if measurement else None,
        "lines": [_line(each) for each in scope.recent if each.end_s > after_s] if scope else [],
        "around": None if around is None else [_line(each) for each in around[-MOST_AROUND:]],
        "phasors": dots,
        "has_figure": not pieces,
        "ellipses": _ellipses(snapshot),
        "track": _track(snapshot),
    }


def _standing(snapshot: Snapshot) -> tuple[str, str]:
    """The word in the header, and a sentence if something is wrong."""
    update, scope = snapshot.update, snapshot.scope
    if snapshot.failure:
        return "finished" if snapshot.finished else "failed", f"moonfix failed: {snapshot.failure}"
    if snapshot.finished or update is None:
        return "finished" if snapshot.finished else "starting", ""
    line_s = scope.recent[-1].end_s - scope.recent[-1].begin_s if scope and scope.recent else 0.0
    age_s = time.monotonic() - snapshot.advanced_s
    if update.facts.live and update.heard_s and age_s > STALLED_S + STALLED_LINES * line_s:
        what = "file" if scope and scope.around is not None else "sample"
        return "stalled", f"No {what} has come for {_span(age_s)}; check the source."
    return update.state, ""


def _age(snapshot: Snapshot) -> str:
    update = snapshot.update
    if snapshot.finished or update is None or update.measured is None:
        return ""
    stalled_s = (time.monotonic() - snapshot.advanced_s) * update.facts.live
    return f"last measured {_span(update.time - update.measured + stalled_s)} ago"


def _span(seconds: float) -> str:
    return f"{max(seconds, 0):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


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
        why = printable(fix.reason or "") if fix else "It takes a few measurements of the echo."
        place = "No fix" if finished else "No fix yet"
        return {"heading": heading, "place": place, "locator": "", "axes": why, "doubt": ""}
    others = "; ".join(value for label, value in words.fix_rows(fix) if label == "Or else")
    place, caveat = words.place(fix.site, fix.ellipse), words.unsettled(fix)
    doubt = ""
    if caveat:
        another = f"; another is {others}" if others else ""
        doubt = f"{caveat.sentence} One place is {place} {fix.site.locator}{another}."
    return {
        "heading": heading,
        "place": caveat.heading if caveat else place,
        "locator": "" if caveat else fix.site.locator,
        "axes": f"95 % ellipse {words.axes(fix.ellipse, fix.site)}",
        "doubt": doubt,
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


def _track(snapshot: Snapshot) -> list[list[float]]:
    """A ship's, in metres east and north of the present fix."""
    fix = snapshot.fix
    if not (fix and fix.site and fix.time and snapshot.began):
        return []
    length_s = min(fix.time - snapshot.began, MAX_EARLIER * EARLIER_EVERY_S)
    return [fix.site.offset_to_m(each).round().tolist() for each in fix.sailed(length_s, _TRACK_POINTS)]


def _placed(fix: Fix, origin: Site) -> dict[str, float] | None:
    site, ellipse = fix.site, fix.ellipse
    if (
        site is None
        or ellipse is None
        or origin.distance_to_m(site) > 3 * ellipse.semi_major_m + _SAILED_M * bool(origin.motion)
    ):
        return None  # too far to be the same solution
    east_m, north_m = origin.offset_to_m(site).tolist()
    return {"east_m": east_m, "north_m": north_m, **asdict(ellipse)}
