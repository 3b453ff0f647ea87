"""From options to a plan: the windows, what each gives, and how the best one improves with time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moonfix.formats.config import Options
from moonfix.model import Array, Site, Track
from moonfix.model.limits import PLACE_SEARCH_S
from moonfix.model.link_budget import WSJT_BANDWIDTH_DB, LinkBudget

from .commands import commands
from .config import forecaster_of, link_of
from .forecast import Forecast, Forecaster
from .information import detection_sigmas
from .link import Link
from .results import Plan, Window
from .sending import SEGMENT_S
from .windows import Span, spans_where

LISTENING_TIMES_S = (300.0, 600.0, 1800.0, 3600.0, 7200.0, 14_400.0, 28_800.0)
USABLE_BAND = 0.8  # of a radio's sample rate
_SEARCH_S = 256.0  # about as long as the tracker's search can follow one straight line
_FOUND_SIGMAS = 10.0  # its threshold over millions of paths, with a little to spare
# A budget is good to about the first. An estimated power, or Faraday rotation below 1 GHz, adds the second.
MARGIN_DB, MORE_MARGIN_DB, FARADAY_BELOW_HZ = 3.0, 3.0, 1e9
_SETTLING_WORTH = 3.0  # a window that settles the hemisphere is best if its error is within this of the least
DIRECT_M, SCATTERED_M = 100e3, 700e3  # about how far a ground wave, and then troposcatter, can be heard

NO_WINDOW = (
    "The Moon is never within reach of both ends in that time; give a longer --duration, another --start "
    "or wider --elevation limits."
)
TOO_LITTLE = "That listening leaves the position open by more than 1500 km; give a longer --duration."
TOO_FAINT = "The echo may be too faint for the search to find; the forecast holds only once it is found."


def plan(options: Options) -> Plan:
    """For the receiver `rx`, from `start` (or now) through `duration` (or a week)."""
    link = link_of(options)
    forecast = forecaster_of(link, options)
    rx = forecast.rx
    options["timezone"]  # the command shows the windows in it

    def is_open(seconds: Array) -> NDArray[np.bool_]:
        path = link.path(seconds, rx)
        return link.lit(path) & link.seen(path)

    spans = spans_where(is_open, link.duration_s)
    if not spans:
        return Plan(link, rx, reason=NO_WINDOW, warnings=link.warnings)
    reference = bool(options["reference"])
    windows = tuple(_window(link, forecast, each, reference) for each in spans)
    best, why_best = _best(windows)
    first_s, last_s = spans[best]
    growing = [forecast((first_s, first_s + t)) for t in LISTENING_TIMES_S if 1.1 * t < last_s - first_s]
    growing.append(windows[best].forecast)
    whole = forecast(*spans)
    return Plan(
        link,
        rx,
        windows,
        whole,
        best,
        tuple(growing),
        _settling_time_s(forecast, first_s, growing),
        TOO_LITTLE if whole.ellipse is None else None,
        (
            *link.warnings,
            *[TOO_FAINT] * (windows[best].snr_db < windows[best].needed_snr_db),
            *_out_of_range(link, rx) * reference,
        ),
        why_best,
        _assumed(link, forecast.track),
        commands(options, link, rx, windows[best]),
    )


def _needed_cn0_db_hz(link: Link, spread_hz: float, length_s: float, track: Track) -> float:
    sending = link.sending
    if sending.piece_s is None:
        search_s = PLACE_SEARCH_S if track.is_on_frequency else _SEARCH_S
        sigmas = detection_sigmas(0.0, spread_hz, min(length_s, search_s)) * link.duty
    else:  # the times of sending are known, so the silences add no noise; only sync symbols are searched
        on_s = min(length_s, SEGMENT_S) * link.duty * (sending.submode.sync_share if sending.submode else 1.0)
        sigmas = detection_sigmas(0.0, float(sending.seen_spread_hz(np.array(spread_hz))), on_s)
    return 10 * math.log10(_FOUND_SIGMAS / sigmas)


def _verdict(link: Link, spare_db: float) -> str | None:
    if link.strength is None:
        return None
    doubts = (
        (link.strength.estimated, link.carrier_hz < FARADAY_BELOW_HZ)
        if isinstance(link.strength, LinkBudget)
        else ()
    )
    margin_db = math.hypot(MARGIN_DB, *(MORE_MARGIN_DB * each for each in doubts))
    return "yes" if spare_db > margin_db else "marginal" if spare_db > -margin_db else "no"


def _best(windows: Sequence[Window]) -> tuple[int, str | None]:
    """The best window's index, and the reason for it if another has a smaller ellipse."""
    axes_m = [each.forecast.ellipse.semi_major_m if each.forecast.ellipse else math.inf for each in windows]
    verdicts = [("yes", None, "marginal", "no").index(each.verdict) for each in windows]
    heard = [k for k in range(len(windows)) if verdicts[k] == min(verdicts)]
    least, tightest = min(range(len(windows)), key=axes_m.__getitem__), min(heard, key=axes_m.__getitem__)
    settled = [
        k
        for k in heard
        if windows[k].forecast.hemisphere_settled and axes_m[k] <= _SETTLING_WORTH * axes_m[tightest]
    ]
    best = min(settled or heard, key=axes_m.__getitem__)
    if axes_m[best] <= axes_m[least]:
        return best, None
    flaw = "leaves the hemisphere open" if least in heard else "is less sure to hear the echo"
    return best, f"Another window has a smaller ellipse, but {flaw}."


def _out_of_range(link: Link, rx: Site) -> list[str]:
    away_m = rx.distance_to_m(link.tx) if link.tx else 0.0
    heard = (
        "too far for its direct signal to be heard"
        if away_m > SCATTERED_M
        else "so its direct signal may be too weak"
    )
    return [
        f"The transmitter is {away_m / 1000:.0f} km away, {heard}. Without that reference, this "
        "forecast needs --pilot or a receiver locked to GPS."
    ] * (away_m > DIRECT_M)


def _assumed(link: Link, track: Track) -> tuple[str, ...]:
    if link.sending.is_echo_mode:
        frequency = "one oscillator sends and receives, so its error cancels"
    elif track.referenced:
        frequency = "the transmitter's direct signal is the frequency reference"
    elif track.fit_offset:
        frequency = "the receiver is steady but off frequency"
    else:
        frequency = "both ends are locked to GPS (if not, plan with --reference or --fit-offset)"
    if not isinstance(budget := link.strength, LinkBudget):
        return (frequency,)
    return (
        frequency,
        f"{budget.power_w:g} W into {budget.tx_gain_dbi:.1f} dBi" + " (an estimate)" * budget.estimated,
        f"received on {budget.rx_gain_dbi:.1f} dBi with {budget.noise_temperature_k:.0f} K of noise",
        "matched polarisation",
    )


def _window(link: Link, forecast: Forecaster, span: Span, reference: bool) -> Window:
    path = link.path(seconds := np.linspace(*span, 200), forecast.rx)
    doppler_hz, spread_hz = path.doppler_hz(link.carrier_hz), path.spread_hz(link.carrier_hz)
    band_hz = np.concatenate([doppler_hz - spread_hz, doppler_hz + spread_hz, [0.0] * reference])
    cn0_db_hz = float(link.cn0_db_hz(path).mean())
    needed_db_hz = _needed_cn0_db_hz(link, float(spread_hz.max()), span[1] - span[0], forecast.track)
    return Window(
        link.start + span[0],
        link.start + span[1],
        float(path.down.elevation_deg.max()),
        (float(doppler_hz.min()), float(doppler_hz.max())),
        (float(spread_hz.min()), float(spread_hz.max())),
        cn0_db_hz,
        float(round(link.carrier_hz + (band_hz.min() + band_hz.max()) / 2)),
        500.0 * math.ceil(np.ptp(band_hz) / USABLE_BAND / 500),
        forecast(span),
        (float(path.down.azimuth_deg[0]), float(path.down.azimuth_deg[-1])),
        link.start + round(seconds[spread_hz.argmin()]),
        needed_db_hz - WSJT_BANDWIDTH_DB,
        _verdict(link, cn0_db_hz - needed_db_hz),
    )


def _settling_time_s(forecast: Forecaster, first_s: float, growing: Sequence[Forecast]) -> float | None:
    """To within about a tenth."""
    if not growing[-1].hemisphere_settled:
        return None
    too_short_s = max((each.listened_s for each in growing if not each.hemisphere_settled), default=30.0)
    enough_s = min(each.listened_s for each in growing if each.listened_s > too_short_s)
    while enough_s > 1.1 * too_short_s:
        middle_s = float(round(math.sqrt(too_short_s * enough_s)))
        if forecast((first_s, first_s + middle_s)).hemisphere_settled:
            enough_s = middle_s
        else:
            too_short_s = middle_s
    return enough_s
