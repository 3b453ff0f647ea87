"""From options to a plan: the windows, what each gives, and how the best one improves with time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moonfix.formats.config import Options
from moonfix.model import Array, Site, Track
from moonfix.model.limits import PLACE_SEARCH_S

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

    span = (link.start, link.duration_s, link.carrier_hz)
    spans = spans_where(is_open, link.duration_s)
    if not spans:
        return Plan(*span, reason=NO_WINDOW, warnings=link.warnings)
    windows = tuple(_window(link, rx, each, forecast(each), bool(options["reference"])) for each in spans)
    best = min(range(len(spans)), key=lambda k: _rank(windows[k].forecast))
    first_s, last_s = spans[best]
    growing = [forecast((first_s, first_s + t)) for t in LISTENING_TIMES_S if 1.1 * t < last_s - first_s]
    growing.append(windows[best].forecast)
    whole = forecast(*spans)
    return Plan(
        *span,
        windows,
        whole,
        best,
        tuple(growing),
        _settling_time_s(forecast, first_s, growing),
        TOO_LITTLE if whole.ellipse is None else None,
        link.warnings + (TOO_FAINT,) * _too_faint(link, windows[best], last_s - first_s, forecast.track),
    )


def _too_faint(link: Link, window: Window, length_s: float, track: Track) -> bool:
    sending = link.sending
    if sending.piece_s is None:
        search_s = PLACE_SEARCH_S if track.is_on_frequency else _SEARCH_S
        sigmas = detection_sigmas(window.cn0_db_hz, window.spread_hz[1], min(length_s, search_s))
        return sigmas * link.duty < _FOUND_SIGMAS
    # The times of sending are known, so the silences add no noise; only Q65's sync symbols are searched.
    on_s = min(length_s, SEGMENT_S) * link.duty * (sending.submode.sync_share if sending.submode else 1.0)
    spread_hz = float(sending.seen_spread_hz(np.array(window.spread_hz[1])))
    return detection_sigmas(window.cn0_db_hz, spread_hz, on_s) < _FOUND_SIGMAS


def _rank(forecast: Forecast) -> tuple[bool, float]:
    return not forecast.hemisphere_settled, forecast.total_rms_m or math.inf


def _window(link: Link, rx: Site, span: Span, forecast: Forecast, reference: bool) -> Window:
    path = link.path(np.linspace(*span, 200), rx)
    doppler_hz, spread_hz = path.doppler_hz(link.carrier_hz), path.spread_hz(link.carrier_hz)
    band_hz = np.concatenate([doppler_hz - spread_hz, doppler_hz + spread_hz, [0.0] * reference])
    return Window(
        link.start + span[0],
        link.start + span[1],
        float(path.down.elevation_deg.max()),
        (float(doppler_hz.min()), float(doppler_hz.max())),
        (float(spread_hz.min()), float(spread_hz.max())),
        float(link.cn0_db_hz(path).mean()),
        float(round(link.carrier_hz + (band_hz.min() + band_hz.max()) / 2)),
        500.0 * math.ceil(np.ptp(band_hz) / USABLE_BAND / 500),
        forecast,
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
