"""Which one mistake would make a track fit a place that is known: offset, clock, sideband or tracking.

Each is undone in turn, and the rows are compared with that place's path under the whole error budget.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from moonfix.model import HORIZON_DEG, Array, Site, Sky, trace
from moonfix.model.instant import DAY_S
from moonfix.model.outliers import believable, robust_sigma

from .least_squares import Solution
from .normal_points import NormalPoints
from .observations import Observations
from .oscillator import crystal_hz2
from .screening import far_end_hears, longest_pass

Kind = Literal["offset", "clock", "sideband", "tracking"]

MOST_NAMED = 2
LONGEST_CLOCK_ERROR_S = 3 * DAY_S  # by then the orbit has changed so much that some other day always fits
_ROWS, _SEARCH_ROWS = 60, 8
_NODE_S, _STEP_S, _REFINEMENTS = 600.0, 60.0, 4  # of the search for the clock's error
_PLACE_CHI2 = 12.0  # for holding the place: two degrees of freedom pass it 2 times in 1000
_FIT_SIGMAS = 6.0  # of χ², above its mean; generous, since the rows' own noise is known only roughly
_EVIDENT_SIGMAS = 4.0  # a smaller mistake is not worth naming
_AS_LIKELY = 4.0  # in χ²: a second mistake this near the best is named too
_WHOLE_SIGMAS, _ZONE_S = 3.0, 1800.0  # a clock so near a whole half hour has the wrong zone or date
_RARE = 4.0  # in χ²: what a wrong sideband or a second program costs beside RIT or the clock; a guess
_TRACKED = {"the receiver's dial": (1, 0), "the sender's dial": (0, 1), "both dials": (1, 1)}
_OWN_ECHO = "to its own echo"


@dataclass(frozen=True, slots=True)
class Mistake:
    """`cost` is −2 ln of its chance, given the rows, to within a constant."""

    kind: Kind
    words: str  # what it was, and in brackets the cure
    cost: float
    clock_s: float = 0.0  # the recording's clock less UTC
    clock_sigma_s: float = 0.0


def reconciling(data: Observations, site: Site) -> list[Mistake]:
    """The likeliest mistakes, best first. There are none if the rows fit as they are, or nothing helps."""
    unknown = np.array([track.of_unknown_frequency for track in data.tracks])[data.track]
    data = replace(data.unmapped(), free=data.free | unknown).thinned(_ROWS)
    site = replace(data.place(site), sigma_m=site.sigma_m)
    if _Trial(data, site).fits:
        return []
    found = [*_offset(data, site), *_clock(data, site), *_sideband(data, site), *_tracking(data, site)]
    found.sort(key=lambda each: each.cost)
    best_of_kind = {each.kind: each for each in reversed(found)}
    likely = [
        each for each in found if each is best_of_kind[each.kind] and each.cost < found[0].cost + _AS_LIKELY
    ]
    return likely[:MOST_NAMED]


def named(mistakes: Sequence[Mistake]) -> str:
    return f"One mistake would explain that: {', or '.join(each.words for each in mistakes)}."


class _Trial:
    """The rows against the place's path. `column` is the shape of one more unknown, whose size is fitted."""

    def __init__(self, data: Observations, site: Site, column: Array | None = None) -> None:
        self.fits, self.chi2, self.size, self.sigma = False, math.inf, 0.0, math.inf
        if not (data.moon_up(site).all() and far_end_hears(data).all()):
            return
        model_hz, extra = data.model_hz(site), np.zeros((len(data), 0)) if column is None else column[:, None]
        misfit_hz, slopes_hz_m = data.doppler_hz - model_hz, data.slopes_hz_m(site, model_hz)[:, :2]
        design = np.column_stack([slopes_hz_m, data.offset_columns, extra]) / data.sigma_hz[:, None]
        used = believable(design, misfit_hz / data.sigma_hz, float(data.stated))
        points = NormalPoints.of(data, Solution(site, misfit_hz, 0 * misfit_hz, used, True))
        points = replace(points, scale=_scatter(data, misfit_hz))
        errors_hz2, extra = points.total_hz2 + sum(crystal_hz2(points.data)), extra[used]
        place_hz = slopes_hz_m[used] * site.sigma_m
        held_hz2 = errors_hz2 + place_hz @ place_hz.T
        anywhere = points.whitening(errors_hz2, np.column_stack([place_hz, extra])) @ points.residual_hz
        held = points.whitening(held_hz2, extra) @ points.residual_hz
        self.chi2, free_chi2, count = float(held @ held), float(anywhere @ anywhere), len(held)
        self.fits = self.chi2 - free_chi2 < _PLACE_CHI2 and free_chi2 < count + _FIT_SIGMAS * math.sqrt(
            2 * count
        )
        if column is not None:
            whitening = points.whitening(held_hz2)
            shape = whitening @ extra[:, 0]
            self.sigma = 1 / max(float(np.linalg.norm(shape)), 1e-30)
            self.size = float(shape @ whitening @ points.residual_hz) * self.sigma**2

    def cost(self, size: float) -> float:
        """A mistake of any size can fit by chance, the more easily the larger it is against its sigma."""
        return self.chi2 + 2 * math.log(max(abs(size) / self.sigma, 1.0))


def _scatter(data: Observations, misfit_hz: Array) -> float:
    """The noise over the stated sigmas. Second differences show it, however wrong the path is."""
    bends = np.diff(misfit_hz, 2) / (math.sqrt(6) * data.sigma_hz[1:-1])
    steps_s = np.diff(data.seconds)
    even = np.abs(np.diff(steps_s)) < steps_s[1:] / 10
    return max(robust_sigma(bends[even]), 1.0) if even.any() else 1.0


def _offset(data: Observations, site: Site) -> Iterator[Mistake]:
    held = ~(data.free | np.array([track.referenced for track in data.tracks])[data.track])
    trial = _Trial(data, site, held.astype(float)) if held.any() else None
    if trial and trial.fits and abs(trial.size) > _EVIDENT_SIGMAS * trial.sigma:
        size = f"{trial.size:+.{0 if abs(trial.size) > 10 else 1}f} Hz"
        own = all(track.frequency_basis == "shared" for track in data.tracks)
        cause = "RIT or a turned knob" if own else "RIT, a turned knob or a wrong --frequency"
        words = f"an offset of {size}, as from {cause} (correct it, or give --fit-offset)"
        yield Mistake("offset", words, trial.cost(trial.size))


def _clock(data: Observations, site: Site) -> Iterator[Mistake]:
    for later_s in _likely_times_s(data, site):
        for _ in range(_REFINEMENTS):
            moved = data.later(later_s)
            trial = _Trial(moved, site, moved.drift_hz_s(site))
            later_s += trial.size
            if abs(trial.size) < trial.sigma or abs(trial.size) > _NODE_S:
                break
        if trial.fits and abs(trial.size) < trial.sigma and abs(later_s) > _EVIDENT_SIGMAS * trial.sigma:
            zones = round(later_s / _ZONE_S)
            whole = zones and abs(later_s - zones * _ZONE_S) < _WHOLE_SIGMAS * trial.sigma < _ZONE_S / 10
            words = _clock_words(zones * _ZONE_S if whole else later_s, bool(whole))
            cost = trial.cost(later_s / _ZONE_S * trial.sigma if whole else later_s)
            yield Mistake("clock", words, cost, -later_s, trial.sigma)


def _likely_times_s(data: Observations, site: Site) -> list[float]:
    """How much later the longest pass may really have been: each time at which its shifts come nearest."""
    few = longest_pass(data).thinned(_SEARCH_ROWS)
    track, reach_s = few.tracks[few.track[0]], LONGEST_CLOCK_ERROR_S
    nodes_s = np.arange(few.seconds[0] - reach_s, few.seconds[-1] + reach_s + _NODE_S, _NODE_S)
    path = trace(Sky.at(few.sky.epoch, nodes_s), *few.assumptions.tx_and_rx(track, site), vacuum=True)
    later_s = np.arange(-reach_s, reach_s, _STEP_S)
    at_s = few.seconds + later_s[:, None]
    misfit_hz = few.doppler_hz - np.interp(at_s, nodes_s, path.doppler_hz(track.carrier_hz))
    squares = np.var(misfit_hz, axis=1) + np.mean(misfit_hz, axis=1) ** 2 * (not few.free[0])
    lowest_deg = np.minimum(path.up.elevation_deg, path.down.elevation_deg)
    up = (np.interp(at_s, nodes_s, lowest_deg) > HORIZON_DEG).all(axis=1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(squares, 30, "edge"), 61).min(axis=1)
    return list(later_s[up & (squares == around)].tolist())


def _clock_words(later_s: float, whole: bool) -> str:
    if whole and later_s % DAY_S == 0:
        days = abs(round(later_s / DAY_S))
        way = "behind" if later_s > 0 else "ahead"
        return f"a clock whose date is {days} day{'s' * (days > 1)} {way} (set the date)"
    hours, minutes = divmod(round(abs(later_s) / 60), 60)
    parts = [f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes)
    size = " ".join(parts) if abs(later_s) > 120 else f"{abs(later_s):.0f} s"
    cure = "check its time zone" if whole else "set it to UTC"
    return f"a clock that is {size} {'slow' if later_s > 0 else 'fast'} ({cure})"


def _sideband(data: Observations, site: Site) -> Iterator[Mistake]:
    """The spectrum is mirrored about the tuned frequency, which leaves an offset."""
    trial = _Trial(
        replace(data, doppler_hz=-data.doppler_hz), site, None if data.free.any() else np.ones(len(data))
    )
    if trial.fits:
        words = "the wrong sideband, or I and Q swapped (try the other --sideband, or --swap-iq)"
        yield Mistake("sideband", words, trial.cost(trial.size) + _RARE)


def _tracking(data: Observations, site: Site) -> Iterator[Mistake]:
    """Another program takes one leg's shift out of a dial, or both legs', or twice its own leg's."""
    legs_hz = np.hstack(
        [
            [
                trace(data.sky[data.track == k], end, end, vacuum=True).doppler_hz(track.carrier_hz) / 2
                for end in ends
            ]
            for k, track in enumerate(data.tracks)
            if (data.track == k).any() and (ends := data.assumptions.tx_and_rx(track, site)[::-1])
        ]
    )
    own = all(track.far_site is None for track in data.tracks)
    stories = (
        {"one dial": (1, 0), "the dial": (2, 0)}
        if own
        else _TRACKED
        | {
            f"the receiver's dial {_OWN_ECHO}": (2, 0),
            f"the sender's dial {_OWN_ECHO}": (0, 2),
        }
    )
    for dials, times in stories.items():
        trial = _Trial(replace(data, doppler_hz=data.doppler_hz + np.array(times) @ legs_hz), site)
        if trial.fits:
            words = f"Doppler tracking of {dials} that moonfix was not told of (turn it off, or state it)"
            yield Mistake("tracking", words, trial.chi2 + _RARE)
