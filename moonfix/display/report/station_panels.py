"""The charts of a check's report and of a plan's."""

from __future__ import annotations

from collections.abc import Iterator

from moonfix.pipeline.checking import Check
from moonfix.pipeline.planning import ErrorMap, Plan

from ..charts.curves import against_model, strength_chart
from ..charts.error_map import map_figure
from ..charts.planning import growth_chart, sky_chart, windows_chart
from ..charts.spectra import path_sum
from ..charts.style import chart
from .panels import Panel
from .series import residual_curve


def check_panels(check: Check) -> Iterator[Panel]:
    if search := check.search:
        is_echo = bool(search.echo and check.calibration)
        if is_echo:
            reading = "The echo is the peak in the middle."
        elif search.echo:
            reading = "The peak was not taken for an echo; the reason is at the top."
        elif check.calibration:
            reading = "The signal that was tracked lies outside this span."
        else:
            reading = (
                "An echo would be a peak above the dashed line, and would move with the Moon; a steady "
                "line does not."
            )
        yield Panel(
            "Along the predicted path",
            f"The spectrum of all the samples, with the predicted Doppler shift taken out. {reading}",
            path_sum(
                search.offsets_hz,
                search.over_noise,
                (check.predicted_spread_hz or 0.0) / 2 if is_echo else None,
                search.threshold_sigmas,
            ),
        )
    if any(each.snr_db is not None for each in check.strengths):
        yield Panel(
            "Strength",
            "The echo in 2500 Hz, as WSJT-X states it. One that is weak only while the Moon is low "
            "points to the ground’s noise, or to trees.",
            strength_chart(check.strengths),
        )
    if check.calibration:
        slope = "" if check.frequency_cancels else " A slope in the residuals is the oscillator’s drift."
        yield Panel(
            "Measured against predicted Doppler shift",
            f"The model is the prediction with the measured offset added.{slope}",
            against_model(residual_curve(check.calibration.residuals), "Δf", "Hz"),
        )


def plan_panels(plan: Plan, errors: ErrorMap | None) -> Iterator[Panel]:
    shaded = "In the shaded windows, both antennas reach it." if plan.windows else "There is no window."
    yield Panel("The windows", f"The Moon’s height in the sky. {shaded}", windows_chart(plan))
    if plan.best is None:
        return
    yield Panel(
        "The Moon’s path", "Where to point through the best window, in UTC.", sky_chart(plan, plan.best)
    )
    if plan.best.forecast.ellipse:
        yield Panel(
            "Error against listening time", "From the opening of the best window.", growth_chart(plan)
        )
    if errors:
        yield Panel(
            "Other places",
            "The same station anywhere else, at the times of the best window. The colour at the "
            "receiver is that window’s noise RMS.",
            chart(map_figure)(errors),
        )
