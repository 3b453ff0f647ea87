"""The frequency and the strength of an echo that was found along its path."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from moonfix.model import Array, Instant, Measurement, Path
from moonfix.model.line_shape import specular_peak

from ..acquisition.path_search import PathDetection
from ..acquisition.path_spectrogram import Cells, PathSpectrogram, on_path, smoothed
from ..acquisition.waterfall import Index

_ROW_SIGMAS, _MAX_ROWS = 3.0, 12  # the echo is divided into measurements of this significance each
_INTRUDER = 10.0  # a slice so many times brighter than is usual holds something else
_SHOWN_LIMBS = 3.0  # each side of the echo: the outer part gives the noise
_GAIN_SIGMAS = 5.0  # the significance at which the gain's own error doubles a row's variance
_PEAK_STEP_CELLS = 0.05
_HELD_LIMBS, _HELD_WIDTHS = 1.1, 3.0  # all of the echo lies within the wider of these


@dataclass(frozen=True, slots=True)
class PathEcho:
    """An echo that was found. Each row has a time, an offset from the path, and its sigma."""

    sigmas: float
    rows: list[tuple[float, float, float]]
    cn0_hz: float
    cn0_sigma_hz: float


def _measured(
    cells: Cells, at: Index, width: float, sigmas: float, first_hz: float
) -> tuple[PathEcho, Array, Array]:
    """Measure the echo. Also return its mean spectrum: offsets from its middle in cells, and excess power."""
    x = np.arange(
        -math.ceil(_SHOWN_LIMBS * max(cells.limb, 2 * width)),
        math.ceil(_SHOWN_LIMBS * max(cells.limb, 2 * width)) + 1,
    )
    excess, independent = (
        np.column_stack([on_path(each, at + k) for k in x]) for each in (cells.excess, cells.independent)
    )
    brightest = smoothed(excess, 1.0).max(axis=1)
    independent = independent * (brightest < _INTRUDER * np.median(brightest))[:, None]
    mean = (excess * independent).sum(axis=0) / np.maximum(independent.sum(axis=0), 1e-9)
    fine = np.arange(-2 * width, 2 * width, _PEAK_STEP_CELLS)
    middle = float(fine[(specular_peak(x - fine[:, None], width) @ mean).argmax()])
    # Two weights, one on each slope, balance when the peak is centred.
    left, right = specular_peak(x - middle + 0.5, width), specular_peak(x - middle - 0.5, width)
    balance, gain = (
        right - left,
        float(
            (
                2 * specular_peak(x - middle, width)
                - specular_peak(x - middle - 1, width)
                - specular_peak(x - middle + 1, width)
            )
            @ mean
        ),
    )
    spread2 = (balance * (1 + np.maximum(smoothed(mean, 1.0), 0))) ** 2
    count, rows = int(np.clip((sigmas / _ROW_SIGMAS) ** 2, 1, _MAX_ROWS)), []
    for part in np.array_split(
        np.flatnonzero(independent.any(axis=1)), min(count, int(independent.any(axis=1).sum()))
    ):
        weight = independent[part].mean(axis=1)
        moved = float(weight @ excess[part] @ balance / weight.sum()) / gain
        # The gain is itself measured in noise, which widens the error of a faint echo.
        sigma = math.sqrt(spread2.sum() / weight.sum() * (1 + (_GAIN_SIGMAS / sigmas) ** 2)) / abs(gain)
        cell = np.average(at[part], weights=weight) + middle + moved
        rows.append(
            (
                float(np.average(cells.times_s[part], weights=weight)),
                first_hz + cell * cells.cell_hz,
                sigma * cells.cell_hz,
            )
        )
    within = np.abs(x - middle) <= max(_HELD_LIMBS * cells.limb, _HELD_WIDTHS * width)
    cn0_hz = float((mean[within] - mean[~within].mean()).sum()) * cells.cell_hz
    variance = float(np.sum((1 + mean[within]) ** 2) / independent.sum(axis=0).mean()) * (
        1 + within.sum() / (~within).sum()
    )
    cn0_sigma_hz = math.sqrt(variance) * cells.cell_hz
    return PathEcho(sigmas, rows, max(cn0_hz, cn0_sigma_hz), cn0_sigma_hz), x - middle, mean


@dataclass(frozen=True, slots=True, eq=False)
class PathArc:
    """The spectrum summed along a known path: around the echo, or over the whole search if none was found."""

    echo: PathEcho | None
    detectable_cn0_hz: float | None
    offsets_hz: Array
    over_noise: Array
    path: Path  # at the middle of each slice
    duration_s: float  # of all that was summed
    measurements: tuple[Measurement, ...] = ()
    threshold_sigmas: float = 0.0  # of the scatter in `over_noise`, where there is no echo

    @classmethod
    def of(
        cls, gram: PathSpectrogram, cells: Cells, found: PathDetection, path: Path, epoch: Instant
    ) -> PathArc:
        facts = (path, sum(each.weight_s for each in gram.slices.values()))
        if found.best is None:
            total = (cells.excess * cells.independent).sum(axis=0) / np.maximum(
                cells.independent.sum(axis=0), 1e-9
            )
            over_noise = 1 + smoothed(total, found.typical_width)[found.searched]
            return cls(
                None,
                found.detectable_cn0_hz,
                gram.offsets_hz[found.searched],
                over_noise,
                *facts,
                (),
                found.threshold_sigmas,
            )
        sigmas, at, width = found.best
        echo, x, excess = _measured(cells, at, width, sigmas, float(gram.offsets_hz[0]))
        rows = tuple(
            Measurement(epoch + time_s, float(gram.path_hz(time_s) + offset_hz), sigma_hz, method="centroid")
            for time_s, offset_hz, sigma_hz in echo.rows
        )
        return cls(
            echo, found.detectable_cn0_hz, x * gram.cell_hz, 1 + smoothed(excess, width / 2), *facts, rows
        )
