"""`moonfix plan`: when to listen, and how good the fix will be."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any

from moonfix import api
from moonfix.display.terminal import words
from moonfix.formats.text import Transmitter, printable
from moonfix.solver import Ellipse

from .call import Call
from .parsing import NO_FIX

_FORECAST_HEADINGS = ("Noise RMS", "95 % ellipse", "Hemisphere")


def run(_: list[str], call: Call) -> int:
    zone = call.options.get("timezone", UTC)
    made = api.plan(**call.keywords("map"))
    words.warn(made["warnings"])
    call.print(made, lambda: _text(made, zone, call.options.transmitter))
    return NO_FIX if made.get("reason") else 0


def _text(made: dict[str, Any], zone: tzinfo, transmitter: Transmitter | None) -> str:
    if "windows" not in made:
        return words.table([("Map", printable(made["map"]))])
    if not made["windows"]:
        return words.table([("No window", made["reason"])])
    best = made["windows"][made["best_window"]]
    headings = (f"Opens ({zone})", "Lasts", "Highest", "Doppler, Hz", "Spread, Hz", "S/s", "dB-Hz")
    windows = [(*_window(each, zone), "best" * (each is best)) for each in made["windows"]]
    growing = [
        (_duration(each["listened_s"]), *_forecast(each), (each["largest_term"] or "").replace("_", " "))
        for each in made["by_listening_time"]
    ]
    after_s = made["hemisphere_settled_after_s"]
    summary = [
        ("Best window", f"{_time(best['start'], zone)} to {_time(best['end'], zone)}"),
        ("Tune to", f"{best['center_hz'] / 1e6:.6f} MHz, at {best['sample_rate_hz']:.0f} S/s or more"),
        (
            "Hemisphere",
            f"settled after {_duration(after_s)}" if after_s else "left open; give fix --hemisphere",
        ),
    ]
    if made["reason"]:
        summary.append(("No fix", made["reason"]))
    elif len(windows) > 1:
        noise, ellipse, _ = _forecast(made)
        summary.append(("All windows", f"{ellipse}; noise RMS {noise}"))
    if transmitter and transmitter.note:
        summary.append(("Transmitter", printable(transmitter.note)))
    return "\n\n".join(
        [
            _columns([(*headings, *_FORECAST_HEADINGS[:2], ""), *windows]),
            words.table(summary),
            _columns([("Listening", *_FORECAST_HEADINGS, "Largest term"), *growing]),
        ]
    )


def _window(window: dict[str, Any], zone: tzinfo) -> tuple[str, ...]:
    return (
        _time(window["start"], zone),
        _duration(window["listened_s"]),
        f"{window['highest_elevation_deg']:.0f}°",
        "{:+.0f} to {:+.0f}".format(*window["doppler_hz"]),
        "{:.1f} to {:.1f}".format(*window["spread_hz"]),
        f"{window['sample_rate_hz']:.0f}",
        f"{window['cn0_db_hz']:.1f}",
        *_forecast(window)[:2],
    )


def _forecast(forecast: dict[str, Any]) -> tuple[str, str, str]:
    if forecast["ellipse_95"] is None:
        return "", "no fix", ""
    hemisphere = "settled" if forecast["hemisphere_settled"] else "open"
    return words.length(forecast["noise_rms_m"]), words.axes(Ellipse(**forecast["ellipse_95"])), hemisphere


def _time(iso: str, zone: tzinfo) -> str:
    minute = datetime.fromisoformat(iso[:16]).replace(tzinfo=UTC)
    return f"{minute.astimezone(zone):%Y-%m-%d %H:%M}"


def _duration(seconds: float) -> str:
    hours, minutes = divmod(max(round(seconds / 60), 1), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))


def _columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
