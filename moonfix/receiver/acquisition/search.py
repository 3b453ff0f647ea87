"""Blind acquisition over frequency and drift, which an operator once did by tuning an audio oscillator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from moonfix.model import HOUR_ANGLE_RATE_RAD_S, MAX_DRIFT_PER_S, Array, Mask

from ..dsp.cfar import gamma_threshold
from ..dsp.spectrogram import HANN_LOBE_BINS, HANN_NEIGHBOUR, HANN_NEXT_NEIGHBOUR
from ..front_end.rate_plan import RatePlan
from ..types import Frame, Power
from .dedoppler import WIDTHS, DriftCandidate, best_candidate
from .spectrogram import Spectrogram
from .verification import REACH, contrast, fades, lasts, moves, sharpened, straightened
from .whitening import Flattened, rolled

Taken = Callable[[Array], list[tuple[Array, float]]]  # times -> the tracked paths and their half widths
Stopped = Callable[[Array], Mask]  # which Doppler shifts lie in a filter's stop band

FALSE_ALARMS_PER_HOUR = 0.001  # on noise alone; an upper bound, as neighbouring paths share their cells
WINDOWS = (8, 16, 32, 64, 128, 256)  # frames; each is searched whenever half of it is new
_FEWEST_FRAMES = 4  # valid ones in a window; by trial
_PATIENT_WINDOWS = WINDOWS[1::2]  # while tracking, only these are searched, and without overlap
_ATTEMPTS = 4  # candidates tried in one window; by trial
_MOST_AT_ONCE = 32  # detections: twice the channels that could take them
_STILL_FRAMES = 64  # over more frames, any echo would have moved; by trial
_VALID_ONE_IN = 8  # a window is searched only if one frame in this many is valid; by trial
_CEILING_SIGMAS = 6  # of one cell's noise; by trial
_MAX_ON_SPUR = 0.4  # share of the frames in which the path lies on a spur; by trial
_OUTSHINES = 3  # a spur is reported if it has this many times the ridge's power; by trial


@dataclass(frozen=True, slots=True)
class Detection:
    """A detected signal's frequency, drift and width, at the middle of the frames that showed it."""

    frames: range
    time_s: float
    doppler_hz: float
    rate_hz_s: float
    width_hz: float  # a Gaussian's sigma
    sigmas_per_frame: float
    spurs_hz: tuple[float, ...]  # stronger steady lines close by


class Search:
    """Searches the latest frames: short windows find a strong echo quickly, and long ones a faint echo."""

    def __init__(
        self,
        plan: RatePlan,
        guard_hz: float,
        false_alarms_per_hour: float = FALSE_ALARMS_PER_HOUR,
        taken: Taken = lambda _: [],
        stopped: Stopped | None = None,
    ) -> None:
        self._plan, self._guard_hz, self._false_alarms_per_hour = plan, guard_hz, false_alarms_per_hour
        self._spectrogram, self._taken = Spectrogram(plan, WINDOWS[0], WINDOWS[-1]), taken
        self._stopped = stopped
        self._averages = self._spectrogram.averages
        self._zero_hz = guard_hz + plan.limb_hz + HANN_LOBE_BINS * plan.bin_hz
        self._count, self._due = 0, list[int]()
        self._given: list[Detection] = []  # since the latest frame
        self.within_hz: tuple[float, float] | None = None  # narrows the search for a time
        self.patient = False
        self.alarms = 0  # candidates over the threshold, before the further tests

    def add(self, frame: Frame) -> None:
        self._spectrogram.add(frame)
        self._count += 1

    def process(self, frame: Frame) -> Detection | None:
        self.add(frame)
        windows, overlap = (_PATIENT_WINDOWS, 1) if self.patient else (WINDOWS, 2)
        self._due = [n for n in windows if n <= len(self._spectrogram) and self._count % (n // overlap) == 0]
        self._given = []
        return self.next_detection()

    def next_detection(self) -> Detection | None:
        """Return the next detection in the same frames, once the previous one is being tracked."""
        while self._due:
            found = self._search(self._due[0], moving=True)
            # If a tracker slips to a nearby line, the same path is detected again: do not repeat it.
            if found and found not in self._given and len(self._given) < _MOST_AT_ONCE:
                self._given.append(found)
                return found
            del self._due[0]
        return None

    def finish(self, moving: bool) -> Detection | None:
        """Make a last search of all frames or, unless `moving`, for a fading line that has not yet moved."""
        frames = len(self._spectrogram)
        return self._search(frames if moving else min(frames, _STILL_FRAMES), moving)

    def _search(self, frames: int, moving: bool) -> Detection | None:
        valid = self._spectrogram.valid(frames)
        if valid.sum() < max(_FEWEST_FRAMES, frames // _VALID_ONE_IN):
            return None
        taken, found = self._taken(self._spectrogram.times_s(frames)), []
        for flat, first_bin in self._spectrogram.slabs(frames, self.within_hz):
            for path_hz, reach_hz in taken:
                flat.blank(path_hz / self._plan.bin_hz - first_bin, reach_hz / self._plan.bin_hz)
            found.append(self._search_slab(flat, valid, first_bin, moving))
        return max(filter(None, found), key=lambda each: each.sigmas_per_frame, default=None)

    def _search_slab(self, flat: Flattened, valid: Mask, first_bin: int, moving: bool) -> Detection | None:
        plan, frames = self._plan, len(valid)
        hz = (first_bin + np.arange(flat.cells.shape[1])) * plan.bin_hz
        # A ground wave and an own transmitter's leakage both sit at zero shift.
        barred = np.abs(hz) < (self._guard_hz if moving else self._zero_hz)
        if self._stopped:
            stopped = self._stopped(hz)
            flat.cells[:, stopped] = flat.without_spurs[:, stopped] = 1
        cells = flat.without_spurs if moving else flat.cells
        # A ceiling keeps one bright moment from making a detection.
        excess = (np.minimum(cells, 1 + _CEILING_SIGMAS / math.sqrt(self._averages)) - 1) * ~barred
        thresholds = self._thresholds(frames, int(valid.sum()))
        # The first attempt keeps persistently bright bins, as a strong echo makes them; the rest do not.
        for attempt in range(_ATTEMPTS):
            if attempt == 1 and moving:
                excess *= ~flat.lit
            best = self._best_bent(excess, thresholds, moving)
            if best is None:
                break
            self.alarms += 1
            candidate = sharpened(cells, best, moving)
            contrasts = contrast(cells, candidate, self._averages)[valid]
            doppler_hz = (first_bin + candidate.middle) * plan.bin_hz
            # What is left beside a line that was taken out is its skirt, or an echo that has yet to move.
            on_spur = (
                straightened(flat.cells - cells + 1, candidate)[:, REACH - 2 : REACH + 3].max(axis=1) > 1
            )
            if (
                on_spur.mean() < _MAX_ON_SPUR
                and lasts(contrasts)
                and self._plausible(cells, valid, candidate, doppler_hz, moving)
            ):
                ridge = np.median(straightened(flat.cells, candidate)[:, REACH - 1 : REACH + 2].max(axis=1))
                near = np.abs(hz - doppler_hz) < (REACH + frames) * plan.bin_hz
                return Detection(
                    range(self._spectrogram.end - frames, self._spectrogram.end),
                    float(self._spectrogram.times_s(frames).mean()),
                    doppler_hz,
                    candidate.slope * plan.bin_hz / plan.frame_s,
                    candidate.width * plan.bin_hz,
                    float(contrasts.mean()),
                    tuple(hz[near & (flat.spurs > _OUTSHINES * ridge)].tolist()),
                )
            aside = np.arange(-int(best.width) - 2, int(best.width) + 3)
            columns = np.rint(best.bins(frames)).astype(int)[:, None] + aside
            np.put_along_axis(excess, np.clip(columns, 0, len(hz) - 1), 0, axis=1)
        return None

    def _plausible(
        self, cells: Power, valid: Mask, candidate: DriftCandidate, doppler_hz: float, moving: bool
    ) -> bool:
        low_hz, high_hz = self._plan.search_hz
        if moving:
            slack_hz = abs(candidate.slope) * len(cells) / 2 * self._plan.bin_hz
            drift_bins = self._plan.fastest_hz_s * len(cells) * self._plan.frame_s / self._plan.bin_hz
            lunar = abs(candidate.slope) * len(cells) < drift_bins + 2 * candidate.width
            return lunar and low_hz - slack_hz <= doppler_hz <= high_hz + slack_hz and moves(cells, candidate)
        clear = abs(doppler_hz) > self._zero_hz + 2 * candidate.width * self._plan.bin_hz
        return low_hz <= doppler_hz <= high_hz and clear and fades(cells[valid], candidate, self._averages)

    def _bends(self, frames: int) -> list[float]:
        """Curvatures to try, in bins per frame squared, so that none is more than a bin off at the ends."""
        plan = self._plan
        most = HOUR_ANGLE_RATE_RAD_S * MAX_DRIFT_PER_S * plan.carrier_hz * plan.frame_s**2 / plan.bin_hz
        return [0.0] if most * frames**2 / 8 < 1.0 else [0.0, -most * 2 / 3, most * 2 / 3]

    def _best_bent(self, excess: Power, thresholds: list[float], moving: bool) -> DriftCandidate | None:
        found = []
        for bend in self._bends(len(excess)):
            shifts = np.rint(DriftCandidate(0, 0, 0, bend).bins(len(excess))).astype(int)
            unbent = rolled(excess, -shifts) if bend else excess
            if best := best_candidate(unbent, thresholds, moving):
                found.append((best[1], replace(best[0], bend=bend)))
        return max(found, key=lambda each: each[0])[1] if found else None

    def _thresholds(self, frames: int, valid: int) -> list[float]:
        """For each width, the summed excess that noise passes no more often than the stated rate."""
        chance = self._false_alarms_per_hour * frames / 2 * self._plan.frame_s / 3600 / len(WINDOWS)
        paths = len(self._spectrogram.bins) * (2 * frames + 1) * len(WIDTHS) * len(self._bends(frames))
        thresholds = []
        for width in WIDTHS:
            alike = 1 + (HANN_NEIGHBOUR * (width - 1) + HANN_NEXT_NEIGHBOUR * max(width - 2, 0)) / width
            shape = valid * width * self._averages / alike
            thresholds.append(valid * width * (gamma_threshold(chance, paths, shape) - 1))
        return thresholds
