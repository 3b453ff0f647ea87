"""Mistakes that show in a track without any fit."""

from __future__ import annotations

import math

import numpy as np

from moonfix.model import HORIZON_DEG, MAX_DRIFT_PER_S, Array, Site
from moonfix.model.limits import LUNAR_DRIFT
from moonfix.model.outliers import believable, robust_sigma

from .observations import Observations
from .oscillator import drifting

_ROWS = 200
_CHANGING_SIGMAS = 4.0  # a frequency that changes by less is steady
_USUAL_DRIFT = 0.3  # of the fastest: most echoes drift by more; a guess
_BETWEEN_PASSES_S = 6 * 3600.0  # over a longer gap the curve turns too far for a polynomial
_FEWEST_ROWS, _ROWS_FOR_A_CUBIC = 4, 12

STEADY = (
    "The frequency does not change as an echo's must, so the radio was already following the Doppler or "
    "this is a local signal; record with Doppler tracking off, or for longer."
)
TOO_ROUGH = "The measurements are too short or too uncertain to show an echo's drift; listen for longer."
WRONG_CARRIER = "The Doppler shift is too great for this carrier anywhere on Earth; check --frequency."
TOO_FAST = (
    "The frequency changes faster than any echo of this carrier, as when an oscillator is warming up; let it "
    "settle or record with a reference, and check --frequency."
)


def evident_fault(data: Observations) -> str | None:
    few = data.thinned(_ROWS)
    drift_hz_s, significance = drift(few)
    if significance < _CHANGING_SIGMAS and _same_level_throughout(few):
        return STEADY if _would_show_drift(few) else TOO_ROUGH
    slack = 1 + 3 / max(significance, 1e-9)  # three sigmas of the drift itself
    too_fast = abs(drift_hz_s) > LUNAR_DRIFT * MAX_DRIFT_PER_S * few.carrier_hz.max() * slack
    if too_fast and not data.assumptions.log:  # a turn can be faster
        return TOO_FAST if drifting(data).any() else WRONG_CARRIER
    if far_end_hears(few).mean() < 0.5:
        end = "transmitter" if data.assumptions.locate == "rx" else "receiver"
        return (
            f"The Moon was below the {end}'s horizon at these times, so the time zone is probably wrong; "
            f"check --timezone, --start and the {end}'s place."
        )
    return None


def log_fault(data: Observations) -> str | None:
    """A log of other times says nothing of these."""
    if (log := data.assumptions.log) is None:
        return None
    if not len(log.entries):
        return "The ship's log has given no heading and speed so far; check what sends it."
    first_s, last_s = log.entries[[0, -1], 0] - data.sky.epoch.tt_ns / 1e9
    if first_s < data.seconds.max() and last_s > data.seconds.min():
        return None
    first, last = ((data.sky.epoch + float(each)).to_datetime() for each in (first_s, last_s))
    return (
        f"The ship's log runs from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, which is not when "
        "the echo was heard; check its times and --timezone."
    )


def far_end_hears(data: Observations) -> Array:
    """For each row, whether the known end has the Moon up; an own echo has no known end."""
    return np.concatenate(
        [
            (data.known(path).elevation_deg > HORIZON_DEG) | (track.far_site is None)
            for track, path in data.paths(Site(0.0, 0.0))
        ]
    )


def drift(data: Observations) -> tuple[float, float]:
    """The mean drift of the longest pass, and by how many sigmas its frequency changes at all."""
    data = longest_pass(data)
    if len(data) < _FEWEST_ROWS:
        return 0.0, math.inf
    half_s = max(float(np.ptp(data.seconds)) / 2, 1e-3)
    x = (data.seconds - data.seconds.min()) / half_s - 1
    # A few rows about the turn of the curve have no slope, and yet they bend.
    degree = 3 if len(data) >= _ROWS_FOR_A_CUBIC else 2
    design = np.polynomial.legendre.legvander(x, degree) / data.sigma_hz[:, None]
    values = (data.doppler_hz - np.median(data.doppler_hz)) / data.sigma_hz
    used = believable(design, values, float(data.stated))
    design, values = design[used], values[used]
    fitted = np.linalg.lstsq(design, values)[0]
    left = values - design @ fitted
    level = values - design[:, 0] * (design[:, 0] @ values) / (design[:, 0] @ design[:, 0])
    noise2 = max(float(left @ left) / (len(left) - design.shape[1]), float(data.stated), 1e-18)
    return float(fitted[1]) / half_s, math.sqrt(max(float(level @ level - left @ left), 0.0) / noise2)


def _would_show_drift(data: Observations) -> bool:
    data = longest_pass(data)
    change_hz = _USUAL_DRIFT * MAX_DRIFT_PER_S * data.carrier_hz.max() * (data.seconds - data.seconds.mean())
    return not data.stated or bool(np.linalg.norm(change_hz / data.sigma_hz) > _CHANGING_SIGMAS)


def longest_pass(data: Observations) -> Observations:
    breaks = (np.diff(data.seconds) > _BETWEEN_PASSES_S) | (np.diff(data.tuning) != 0)
    number = np.concatenate([[0], np.cumsum(breaks)])
    return data[number == np.bincount(number).argmax()]


def _same_level_throughout(data: Observations) -> bool:
    """One short look shows no change, but looks on other days may."""
    longest = longest_pass(data)
    level_hz = np.median(longest.doppler_hz)
    scatter_hz = max(
        robust_sigma(longest.doppler_hz - level_hz), float(np.median(longest.sigma_hz)) * data.stated
    )
    others = data[~np.isin(data.row, longest.row) & ~data.free]
    return bool(np.all(np.abs(others.doppler_hz - level_hz) <= 3 * _CHANGING_SIGMAS * scatter_hz))
