"""How much a fading echo says about its own frequency: Whittle's bound on the default lunar surface.

Frequencies `x` are in units of the limb's Doppler shift, and lengths of time in cycles of it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from moonfix.hardware.simulator import Surface
from moonfix.model import Array
from moonfix.model.line_shape import TERRAIN_SIGMA

# How the receiver's refinement works. Importing these would load numba; a test holds them equal.
MAX_SEGMENT_S = 3700.0  # it fits one spectrum to no more than this
SEEN_CHI2 = 12.0  # an edge must beat a gentle slope by this much
ALIKE_CHI2 = 2.0  # of the edges that fit within this, it takes the softest
SPECULAR_CORE = 0.85  # without limbs, it uses the spectrum inside this
GENTLE_SLOPE = 0.05
EDGE_VALUES = 6.0  # it resolves an edge no finer than this many independent values
TALLEST = 300.0  # it buries the foot of an edge that is taller than this
FEW_VALUES = 3.0  # and trusts an edge less that rests on few independent values
SHARP_PULSE, WINDOW_SIGMA = 0.07, 0.35  # the shortest pulse that shows limbs, and how far it blurs them

_STEP = 0.001
_X = np.linspace(-1.5, 1.5, round(3 / _STEP) + 1, dtype=np.float64)
_LOG_STRENGTHS = np.arange(-8.0, 30.0, 1.0)  # of the echo's power over the noise in a unit of x
_RELIEFS = Surface().limb_relief * 2.0 ** np.arange(0, 6, 0.5)


@dataclass(frozen=True, slots=True)
class Information:
    """For each moment."""

    per_hz2_s: Array  # the inverse variance that a second of echo gives its frequency
    terrain_sigma_hz: Array
    limbs_show: Array


def information(
    cn0_db_hz: Array | float,
    spread_hz: Array,
    listened_s: float,
    keyed: bool = False,
    pulse_s: float | None = None,
) -> Information:
    """`listened_s` is the length of the listening.

    Keying blurs the limbs away, unless its pulses last `pulse_s` and that is long enough.
    """
    limb_hz = np.maximum(spread_hz / 2, 1e-3)
    log_strength = cn0_db_hz * np.log(10) / 10 - np.log(limb_hz)
    pedestal = float(np.interp(0.9, _X, _density(_RELIEFS[0])))
    log_strength = -np.logaddexp(-log_strength, np.log(pedestal / TALLEST))
    cycles = limb_hz * listened_s / np.ceil(listened_s / MAX_SEGMENT_S)
    peak_table, whole_table, blur_table = _tables()
    place = np.interp(log_strength, _LOG_STRENGTHS, np.arange(len(_LOG_STRENGTHS)))
    peak = np.exp(_between(peak_table, place) + 2 * np.minimum(log_strength - _LOG_STRENGTHS[0], 0))
    blur_chi2 = cycles[:, None] * np.exp(_between(blur_table, place))  # for each relief, at one edge
    alike = np.clip(np.log(ALIKE_CHI2 / 2 / blur_chi2[:, :-1]) / np.diff(np.log(blur_chi2)), 0, 1).sum(axis=1)
    blur = WINDOW_SIGMA / (pulse_s * limb_hz) if pulse_s else 0.0
    resolved = np.interp(
        np.log(np.maximum(EDGE_VALUES / cycles, blur)), np.log(_RELIEFS), np.arange(len(_RELIEFS))
    )
    nearness = np.maximum(1 - np.abs(np.maximum(alike, resolved)[:, None] - np.arange(len(_RELIEFS))), 0)
    whole = np.exp(np.sum(nearness * _between(whole_table, place), axis=1))
    whole = whole / (1 + FEW_VALUES / (cycles * (nearness @ _RELIEFS)))
    evidence = blur_chi2[:, np.abs(_RELIEFS - GENTLE_SLOPE).argmin()]
    limbs_show = (evidence > SEEN_CHI2) & ((pulse_s * limb_hz > 1 / SHARP_PULSE) if pulse_s else not keyed)
    per_cycle = np.where(limbs_show, np.maximum(whole, peak), peak)
    # Terrain pulls only the peak's share of the estimate.
    return Information(per_cycle / limb_hz, TERRAIN_SIGMA * limb_hz * peak / per_cycle, limbs_show)


def detection_sigmas(cn0_db_hz: float, spread_hz: float, listened_s: float) -> float:
    """How far the echo stands out of the noise for a detector that knows its shape and its path."""
    mean_square = float(np.sum(_density(_RELIEFS[0]) ** 2)) * _STEP
    return float(10 ** (cn0_db_hz / 10) * np.sqrt(listened_s * mean_square / max(spread_hz / 2, 1e-3)))


@cache
def _density(relief: float) -> Array:
    return Surface(limb_relief=relief).spectrum(_X) / _STEP


def _over_noise(relief: float) -> Array:
    """The spectrum, with a row for each strength."""
    return np.asarray(1 + np.exp(_LOG_STRENGTHS)[:, None] * _density(relief))


def _between(table: Array, place: Array) -> Array:
    """The rows of a table at fractional places."""
    row = np.minimum(place.astype(int), len(table) - 2)
    return np.asarray(table[row] + ((place - row) * (table[row + 1] - table[row]).T).T)


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Logarithms, by strength and for one cycle.

    They are of the peak's information; and for each relief, of the whole echo's, and of the χ² by which
    an edge so blurred misfits the true one.
    """
    edge, sharp = np.flatnonzero((_X > 0.65) & (_X < 1.3)), _over_noise(_RELIEFS[0])
    peak = (np.gradient(np.log(sharp), _STEP, axis=1)[:, np.abs(_X) < SPECULAR_CORE] ** 2).sum(axis=1) * _STEP
    whole, blur = [], []
    for relief in _RELIEFS:
        soft = _over_noise(relief)
        whole.append((np.gradient(np.log(soft), _STEP, axis=1) ** 2).sum(axis=1) * _STEP)
        # The blurred edge that fits best lies further in, the stronger the echo.
        shifts = np.unique(np.linspace(0, 5 * relief / _STEP, 11).astype(int))
        ratios = (sharp[:, edge] / soft.take(edge + by, axis=1, mode="clip") for by in shifts)
        blur.append(np.min([2 * _STEP * np.sum(each - 1 - np.log(each), axis=1) for each in ratios], axis=0))
    least = 1e-12 * _RELIEFS[:, None]  # keeps the logarithms finite, and rising with the relief
    return np.log(peak), np.log(whole).T, np.log(np.maximum(blur, 0) + least).T
