"""`moonfix plan`: when to listen, and how good the fix will be."""

from __future__ import annotations

import json
from collections.abc import Sequence
from datetime import UTC, tzinfo

from moonfix.display.charts.error_map import check_map_file, draw_map
from moonfix.display.terminal import words
from moonfix.formats.settings import Settings
from moonfix.formats.text import printable
from moonfix.pipeline.planning import Forecast, Plan, Window, error_map, plan
from moonfix.solver import Instant

from . import NO_FIX

_FORECAST_HEADINGS = ("Noise RMS", "95 % ellipse", "Hemisphere")


def run(_: list[str], settings: Settings) -> int:
    if settings.map:
        check_map_file(settings.map, settings.force)
        if settings.rx is None:  # a map needs no receiver
            errors = error_map(settings)
            words.warn(errors.link.warnings)
            draw_map(errors, settings.map, settings.force)
            drawn = {"map": str(settings.map), "start": str(errors.start), "end": str(errors.end)}
            print(
                json.dumps(drawn, indent=1)
                if settings.json
                else words.table([("Map", printable(drawn["map"]))])
            )
            return 0
    made = plan(settings)
    words.warn(made.warnings)
    print(json.dumps(made.to_dict(), indent=1) if settings.json else _text(made, settings), flush=True)
    if settings.map:
        draw_map(error_map(settings), settings.map, settings.force)
    return NO_FIX if made.reason else 0


def _text(made: Plan, settings: Settings) -> str:
    if made.best_window is None or made.whole is None:
        return words.table([("No window", made.reason or "")])
    zone, best = settings.timezone or UTC, made.windows[made.best_window]
    headings = (f"Opens ({zone})", "Lasts", "Highest", "Doppler, Hz", "Spread, Hz", "S/s", "dB-Hz")
    windows = [(*_window(each, zone), "best" * (each is best)) for each in made.windows]
    growing = [
        (_duration(each.listened_s), *_forecast(each), (each.largest_term or "").replace("_", " "))
        for each in made.by_listening_time
    ]
    after_s = made.hemisphere_settled_after_s
    summary = [
        ("Best window", f"{_time(best.start, zone)} to {_time(best.end, zone)}"),
        ("Tune to", f"{best.center_hz / 1e6:.6f} MHz, at {best.sample_rate_hz:.0f} S/s or more"),
        (
            "Hemisphere",
            f"settled after {_duration(after_s)}" if after_s else "left open; give fix --hemisphere",
        ),
    ]
    if made.reason:
        summary.append(("No fix", made.reason))
    elif len(made.windows) > 1:
        noise, ellipse, _ = _forecast(made.whole)
        summary.append(("All windows", f"{ellipse}; noise RMS {noise}"))
    if settings.transmitter and settings.transmitter.note:
        summary.append(("Transmitter", printable(settings.transmitter.note)))
    return "\n\n".join(
        [
            _columns([(*headings, *_FORECAST_HEADINGS[:2], ""), *windows]),
            words.table(summary),
            _columns([("Listening", *_FORECAST_HEADINGS, "Largest term"), *growing]),
        ]
    )


def _window(window: Window, zone: tzinfo) -> tuple[str, ...]:
    return (
        _time(window.start, zone),
        _duration(window.end - window.start),
        f"{window.highest_elevation_deg:.0f}°",
        "{:+.0f} to {:+.0f}".format(*window.doppler_hz),
        "{:.1f} to {:.1f}".format(*window.spread_hz),
        f"{window.sample_rate_hz:.0f}",
        f"{window.cn0_db_hz:.1f}",
        *_forecast(window.forecast)[:2],
    )


def _forecast(forecast: Forecast) -> tuple[str, str, str]:
    if forecast.noise_rms_m is None or forecast.ellipse is None:
        return "", "no fix", ""
    hemisphere = "settled" if forecast.hemisphere_settled else "open"
    return words.length(forecast.noise_rms_m), words.axes(forecast.ellipse), hemisphere


def _time(time: Instant, zone: tzinfo) -> str:
    return f"{time.to_datetime().astimezone(zone):%Y-%m-%d %H:%M}"


def _duration(seconds: float) -> str:
    hours, minutes = divmod(max(round(seconds / 60), 1), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))


def _columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
