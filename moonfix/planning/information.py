"""How much a fading echo says about its own frequency: Whittle's bound on the default lunar surface.

Frequencies `x` are in units of the limb's Doppler shift, and lengths of time in cycles of it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..hardware.simulator import Surface
from ..solver import TERRAIN_SIGMA, Array

# How the receiver's second look works. Tests hold these to its own.
LONGEST_STRETCH_S = 3700.0  # it fits one spectrum to no more than this
SEEN_CHI2 = 12.0  # an edge must beat a gentle slope by this much
GLINT_CORE = 0.85  # without limbs, it uses the spectrum inside this
GENTLE_SLOPE = 0.05
EDGE_VALUES = 6.0  # it resolves an edge no finer than this many independent values

_STEP = 0.0005
_X = np.linspace(-1.5, 1.5, round(3 / _STEP) + 1, dtype=np.float64)
_LOG_STRENGTHS = np.arange(-8.0, 30.0, 0.5)  # of the echo's power over the noise in a unit of x
_RELIEFS = Surface().limb_relief * 2.0 ** np.arange(0, 6, 0.5)


@dataclass(frozen=True, slots=True)
class Information:
    """For each moment."""

    per_hz2_s: Array  # the inverse variance that a second of echo gives its frequency
    terrain_sigma_hz: Array
    limbs_show: Array


def information(
    cn0_db_hz: Array | float, spread_hz: Array, listened_s: float, keyed: bool = False
) -> Information:
    """`listened_s` is the length of the sitting. Keying blurs the limbs away."""
    limb_hz = np.maximum(spread_hz / 2, 1e-3)
    log_strength = cn0_db_hz * np.log(10) / 10 - np.log(limb_hz)
    cycles = limb_hz * listened_s / np.ceil(listened_s / LONGEST_STRETCH_S)
    glint_table, whole_table, evidence_table = _tables()
    glint = np.exp(np.interp(log_strength, _LOG_STRENGTHS, glint_table))
    glint = glint * np.exp(2 * np.minimum(log_strength - _LOG_STRENGTHS[0], 0))  # below the table
    relief = np.abs(np.log(_RELIEFS) - np.log(EDGE_VALUES / cycles)[:, None]).argmin(axis=1)
    whole = glint.copy()
    for k in np.unique(relief):
        whole[relief == k] = np.exp(np.interp(log_strength[relief == k], _LOG_STRENGTHS, whole_table[k]))
    evidence = cycles * np.exp(np.interp(log_strength, _LOG_STRENGTHS, evidence_table))
    limbs_show = (evidence > SEEN_CHI2) & (not keyed)
    per_cycle = np.where(limbs_show, np.maximum(whole, glint), glint)
    # Terrain pulls only the glint's share of the estimate.
    return Information(per_cycle / limb_hz, TERRAIN_SIGMA * limb_hz * glint / per_cycle, limbs_show)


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


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Logarithms, for one cycle: the glint's information, the whole echo's by relief, and one edge's χ²."""
    fisher = (
        np.array([np.gradient(np.log(_over_noise(each)), _STEP, axis=1) ** 2 for each in _RELIEFS]) * _STEP
    )
    glint = fisher[0][:, np.abs(_X) < GLINT_CORE].sum(axis=1)
    # The gentle slope that fits best may lie inside the limb or outside it.
    edge, sharp, gentle = _X > 0.65, _over_noise(_RELIEFS[0]), _over_noise(GENTLE_SLOPE)
    ratios = (sharp[:, edge] / np.roll(gentle, -by, axis=1)[:, edge] for by in range(0, 500, 20))
    evidence = np.min([2 * _STEP * np.sum(each - 1 - np.log(each), axis=1) for each in ratios], axis=0)
    return np.log(glint), np.log(fisher.sum(axis=2)), np.log(np.maximum(evidence, 1e-300))
