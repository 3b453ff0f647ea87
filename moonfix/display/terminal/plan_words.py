"""A plan in words."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo

from moonfix.formats.text import printable
from moonfix.model import Instant
from moonfix.pipeline.planning import Forecast, Plan, Window

from . import words

Table = list[tuple[str, ...]]  # its first row holds the headings


def plan_text(plan: Plan, zone: tzinfo) -> str:
    if not plan.windows:
        return words.table(summary_rows(plan, zone))
    return "\n\n".join(
        [
            _columns(window_table(plan, zone)),
            words.table(summary_rows(plan, zone)),
            _columns(growth_table(plan)),
        ]
    )


def summary_rows(plan: Plan, zone: tzinfo) -> list[tuple[str, str]]:
    if (best := plan.best) is None or plan.whole is None:
        return [("No window", plan.reason or "")]
    after_s, named = plan.hemisphere_settled_after_s, plan.link.transmitter
    strength = f"{best.snr_db:+.0f} dB in 2500 Hz ({best.cn0_db_hz:.0f} dB-Hz)"
    strength += " is expected" if best.verdict else " is assumed"
    rows = {
        "Heard?": f"{best.verdict or 'not known'}: {strength}, and {best.needed_snr_db:+.0f} dB is needed",
        "Best window": f"{_time(best.start, zone)} to {_time(best.end, zone)}. {plan.why_best or ''}".rstrip(
            ". "
        ),
        "Least spread": f"{best.spread_hz[0]:.1f} Hz at {_time(best.least_spread_time, zone)}",
        "Hemisphere": f"settled after {duration(after_s)}" if after_s else "left open; give fix --hemisphere",
        "No fix": plan.reason,
        "All windows": None if plan.reason or len(plan.windows) == 1 else _forecast(plan.whole)[1],
        "Assumed": "; ".join(plan.assumed),
        "Transmitter": named and named.note,
        **dict(plan.commands),
    }
    return [(label, printable(text)) for label, text in rows.items() if text]


def window_table(plan: Plan, zone: tzinfo) -> Table:
    headings = (
        f"Opens ({zone})",
        "Lasts",
        "Azimuth",
        "Highest",
        "Doppler, Hz",
        "Spread, Hz",
        "SNR, dB",
        "Heard?",
        "Noise RMS",
        "95 % ellipse",
        "",
    )
    return [headings, *((*_window(each, zone), "best" * (each is plan.best)) for each in plan.windows)]


def growth_table(plan: Plan) -> Table:
    return [
        ("Listening", "Noise RMS", "95 % ellipse", "Hemisphere", "Largest term"),
        *(
            (duration(each.listened_s), *_forecast(each), (each.largest_term or "").replace("_", " "))
            for each in plan.by_listening_time
        ),
    ]


def duration(seconds: float) -> str:
    hours, minutes = divmod(max(round(seconds / 60), 1), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))


def _window(window: Window, zone: tzinfo) -> tuple[str, ...]:
    return (
        _time(window.start, zone),
        duration(window.forecast.listened_s),
        "{:.0f}° to {:.0f}°".format(*window.azimuth_deg),
        f"{window.highest_elevation_deg:.0f}°",
        "{:+.0f} to {:+.0f}".format(*window.doppler_hz),
        "{:.1f} to {:.1f}".format(*window.spread_hz),
        f"{window.snr_db:+.1f}",
        window.verdict or "",
        *_forecast(window.forecast)[:2],
    )


def _forecast(forecast: Forecast) -> tuple[str, str, str]:
    if forecast.ellipse is None or forecast.noise_rms_m is None:
        return "", "no fix", ""
    hemisphere = "settled" if forecast.hemisphere_settled else "open"
    return words.length(forecast.noise_rms_m), words.axes(forecast.ellipse), hemisphere


def _time(time: Instant, zone: tzinfo) -> str:
    return f"{time.to_datetime().astimezone(zone):%Y-%m-%d %H:%M}"


def _columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
