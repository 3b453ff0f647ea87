"""Tracks as arrays, with the model that turns a place into the Doppler shifts it would have heard."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.model import HORIZON_DEG, Array, Mask, Measurement, Path, Site, Sky, Track, trace
from moonfix.model.motion import Motion
from moonfix.model.path import Leg

from .fix import Assumptions

Index = NDArray[np.intp]

STEP_M = 10.0  # for derivatives by place: rounding and curvature both cost about a part in a million
_NEGLIGIBLE_RATE_ERROR = 1e-8  # under a millisecond a day
BETWEEN_NIGHTS_S = 3 * 3600.0  # long enough to move the station, or to set its clock again
MIN_SIGMA = 1e-14  # of the carrier; the model itself is no better


def night_numbers(seconds: Array) -> Index:
    """For each time, the number of its night. Any long pause begins a new one."""
    ordered_s = np.sort(seconds)
    return np.searchsorted(ordered_s[1:][np.diff(ordered_s) > BETWEEN_NIGHTS_S], seconds, "right")


@dataclass(frozen=True, slots=True)
class Observations:
    """One row for each measurement, in order of track and then of time."""

    tracks: tuple[Track, ...]
    assumptions: Assumptions
    sky: Sky
    doppler_hz: Array
    sigma_hz: Array  # 1 Hz throughout where none was stated
    stated: bool
    track: Index
    tuning: Index  # numbered through all tracks
    night: Index  # numbered in order of time
    free: Mask  # whether the offset of the row's tuning is fitted
    row: Index  # into `measurements`
    measurements: tuple[Measurement, ...]
    motion: Motion | None

    @classmethod
    def of(cls, tracks: Sequence[Track], assumptions: Assumptions) -> Observations:
        rows = tuple(each for track in tracks for each in track.measurements)
        track = np.repeat(np.arange(len(tracks)), [len(each.measurements) for each in tracks])
        times_ns = np.array([each.time.tt_ns for each in rows])
        epoch = rows[int(times_ns.argmax())].time
        sigma_hz = np.array([each.doppler_sigma_hz or np.nan for each in rows])
        stated = bool(np.isfinite(sigma_hz).any())
        sigma_hz = np.where(np.isnan(sigma_hz), np.nanmax(sigma_hz) if stated else 1.0, sigma_hz)
        tunings = np.array([each.tuning for each in rows])
        return cls(
            tuple(tracks),
            assumptions,
            Sky.at(epoch, (times_ns - epoch.tt_ns) / 1e9),
            np.array([each.doppler_hz for each in rows]),
            np.maximum(sigma_hz, MIN_SIGMA * max(each.carrier_hz for each in tracks)),
            stated,
            track,
            np.unique(track * (tunings.max() + 1) + tunings, return_inverse=True)[1],
            night_numbers((times_ns - epoch.tt_ns) / 1e9),
            np.array([each.fit_offset for each in tracks])[track],
            np.arange(len(rows)),
            rows,
            assumptions.motion(epoch),
        )

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, rows: NDArray[Any] | slice) -> Observations:
        columns = ("sky", "doppler_hz", "sigma_hz", "track", "tuning", "night", "free", "row")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def thinned(self, most: int) -> Observations:
        return self[np.unique(np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int))]

    def freed(self) -> Observations:
        """With every tuning's offset fitted."""
        return replace(self, free=np.ones(len(self), bool))

    def later(self, by_s: float) -> Observations:
        return replace(self.unmapped(), sky=Sky.at(self.sky.epoch + by_s, self.seconds))

    def on_true_time(self, offset_hz: Array) -> Observations:
        """Where one crystal tunes and samples, its fitted error has stretched the seconds and hertz."""
        since_s = np.full(len(self), np.nan)
        for tuning in np.unique(self.tuning):
            rows = self.tuning == tuning
            track = self.track[rows][0]
            if began := self.tracks[track].sampled_from:
                first = tuning == self.tuning[self.track == track][0]  # a later tuning was dated afresh
                since_s[rows] = self.seconds[rows] - (
                    began - self.sky.epoch if first else self.seconds[rows][0]
                )
        fast = np.where(np.isnan(since_s), 0.0, -offset_hz / (self.carrier_hz + offset_hz))
        if np.abs(fast).max() < _NEGLIGIBLE_RATE_ERROR:
            return self
        sky = Sky.at(self.sky.epoch, self.seconds - np.nan_to_num(since_s) * fast / (1 + fast))
        return replace(self, sky=sky, doppler_hz=self.doppler_hz + (self.doppler_hz - offset_hz) * fast)

    @property
    def offset_columns(self) -> Array:
        """A column for each fitted offset, with ones in the rows of its tuning."""
        return np.asarray(self.tuning[:, None] == np.unique(self.tuning[self.free]), np.float64)

    @property
    def is_uneven(self) -> bool:
        """Whether the rows fall into groups with errors of their own: nights, legs, limbs and centroids."""
        return (
            bool(np.ptp(self.night) or self.assumptions.log)
            or len({row.method == "limbs" for row in self.measurements}) > 1
        )

    @property
    def vacuum(self) -> bool:
        return all(each.vacuum for each in self.tracks)

    @property
    def seconds(self) -> Array:
        return self.sky.seconds

    @property
    def carrier_hz(self) -> Array:
        return np.array([each.carrier_hz for each in self.tracks])[self.track]

    def place(self, site: Site) -> Site:
        """A guess, given the height and motion that the user stated."""
        return Site(site.latitude_deg, site.longitude_deg, self.assumptions.height_m or 0.0, 0.0, self.motion)

    def paths(self, site: Site) -> Iterator[tuple[Track, Path]]:
        """Each track that has rows, in order, with its path if `site` is the place sought."""
        edges = np.searchsorted(self.track, np.arange(len(self.tracks) + 1))
        for track, first, end in zip(self.tracks, edges, edges[1:], strict=False):
            if end > first:
                tx, rx = self.assumptions.tx_and_rx(track, site)
                yield (
                    track,
                    trace(
                        self.sky[first:end],
                        tx,
                        rx,
                        vacuum=track.vacuum,
                        ionosphere=self.assumptions.ionosphere,
                    ),
                )

    def sought(self, path: Path) -> Leg:
        return path.down if self.assumptions.locate == "rx" else path.up

    def known(self, path: Path) -> Leg:
        return path.up if self.assumptions.locate == "rx" else path.down

    def model_hz(self, site: Site) -> Array:
        return np.concatenate([path.doppler_hz(track.carrier_hz) for track, path in self.paths(site)])

    def drift_hz_s(self, site: Site) -> Array:
        geometric = self.unmapped()
        return replace(geometric, sky=self.sky.later(1.0)).model_hz(site) - geometric.model_hz(site)

    def unmapped(self) -> Observations:
        """For other times than those given, which the ionosphere's maps may not cover."""
        return replace(self, assumptions=replace(self.assumptions, ionosphere=None))

    def slopes_hz_m(self, site: Site, model_hz: Array) -> Array:
        """The model's derivatives by east, north and up."""
        moved = [self.model_hz(site.moved(*step)) for step in STEP_M * np.eye(3)]
        return (np.column_stack(moved) - model_hz[:, None]) / STEP_M

    def moved_hz(self, site: Site, model_hz: Array, **changes: Any) -> Array:
        """How the model changes with these changes to the site's motion."""
        assert site.motion is not None
        return self.model_hz(replace(site, motion=replace(site.motion, **changes))) - model_hz

    def moon_up(self, site: Site) -> Mask:
        return np.concatenate([self.sought(path).elevation_deg for _, path in self.paths(site)]) > HORIZON_DEG

    def offsets_hz(self, values: Array, weights: Array) -> Array:
        """For each row of `values`, the weighted mean of its tuning where the offset is free, else zero."""
        columns = values.reshape(len(self), -1).T
        total = np.maximum(np.bincount(self.tuning, weights), 1e-300)
        means = [(np.bincount(self.tuning, weights * column) / total)[self.tuning] for column in columns]
        return np.asarray((np.array(means) * self.free).T.reshape(values.shape))
