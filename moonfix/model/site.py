"""Places on the WGS84 ellipsoid, at rest or under way."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moonfix.errors import OutOfRangeError

from .instant import Instant
from .motion import Motion

Array = NDArray[np.floating[Any]]

EQUATORIAL_RADIUS_M = 6_378_137.0
MEAN_RADIUS_M = 6_371_000.0
ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
Mask = NDArray[np.bool_]
_LEAST_STEPS = 65  # of a voyage's integration, besides the log's own entries


@dataclass(frozen=True, slots=True)
class Site:
    """A place on Earth: geodetic degrees, north and east positive, and metres above the ellipsoid."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0
    sigma_m: float = 0.0  # how well it is known, along each horizontal axis
    motion: Motion | None = None

    def __post_init__(self) -> None:
        if not (abs(self.latitude_deg) <= 90 and math.isfinite(self.longitude_deg + self.height_m)):
            raise OutOfRangeError(
                f"{self.latitude_deg}, {self.longitude_deg} is no place on Earth; give latitude "
                "(−90 to 90) first, then longitude."
            )

    @property
    def ecef_m(self) -> Array:
        return _ecef_m(math.radians(self.latitude_deg), math.radians(self.longitude_deg), self.height_m)

    @property
    def east_north_up(self) -> Array:
        """The local unit vectors, one to a row."""
        return _east_north_up(math.radians(self.latitude_deg), math.radians(self.longitude_deg))

    @property
    def locator(self) -> str:
        """The six-character Maidenhead locator."""
        east = int((self.longitude_deg + 180) % 360 * 12)
        north = min(int((self.latitude_deg + 90) * 24), 4319)
        field = chr(65 + east // 240) + chr(65 + north // 240)
        return f"{field}{east // 24 % 10}{north // 24 % 10}{chr(97 + east % 24)}{chr(97 + north % 24)}"

    def moved(self, east_m: float, north_m: float, up_m: float = 0.0) -> Site:
        """Return the site moved by a step. It rotates the vertical, so may cross a pole or the date line."""
        east, north, up = self.east_north_up
        across_m, along_m = _curvature_radii_m(math.radians(self.latitude_deg))
        turn = east * east_m / (across_m + self.height_m) + north * north_m / (along_m + self.height_m)
        angle = float(np.linalg.norm(turn))
        x, y, z = up * math.cos(angle) + turn * np.sinc(angle / math.pi)
        return replace(
            self,
            latitude_deg=math.degrees(math.atan2(z, math.hypot(x, y))),
            longitude_deg=math.degrees(math.atan2(y, x)),
            height_m=self.height_m + up_m,
        )

    def offset_to_m(self, other: Site) -> Array:
        """Return the east and north offsets of another site, in this one's tangent plane."""
        return self.east_north_up[:2] @ (other.ecef_m - self.ecef_m)

    def arcs_to_m(self, ecef_m: Array) -> Array:
        """Return each point's east and north on the azimuthal equidistant map centred on this site."""
        local_m = (ecef_m - self.ecef_m) @ self.east_north_up.T
        level_m = np.maximum(np.hypot(local_m[..., 0], local_m[..., 1]), 1e-9)
        arc_m = MEAN_RADIUS_M * np.arctan2(level_m, MEAN_RADIUS_M + local_m[..., 2])
        return np.asarray(local_m[..., :2] * (arc_m / level_m)[..., None])

    def distance_to_m(self, other: Site) -> float:
        """Return the straight-line (chord) distance to another site."""
        return float(np.linalg.norm(other.ecef_m - self.ecef_m))

    def at(self, time: Instant) -> Site:
        """Where the site is at another time."""
        if self.motion is None:
            return self
        latitude, longitude = (
            each[0] for each in self._sailed(self.motion, np.array([time - self.motion.time]))
        )
        return replace(
            self,
            latitude_deg=math.degrees(latitude),
            longitude_deg=(math.degrees(longitude) + 180) % 360 - 180,
            motion=replace(self.motion, time=time),
        )

    def state(self, epoch: Instant, seconds: Array) -> tuple[Array, Array, Array]:
        """Earth-fixed position (m), velocity (m/s) and local axes; at rest, one of each serves all times."""
        if self.motion is None:
            return self.ecef_m[None], np.zeros((1, 3)), self.east_north_up[None]
        elapsed_s = seconds + (epoch - self.motion.time)
        latitude, longitude = self._sailed(self.motion, elapsed_s)
        axes, moving = _east_north_up(latitude, longitude), self.motion.velocity_m_s(elapsed_s)[:, None]
        return (
            _ecef_m(latitude, longitude, self.height_m),
            moving.imag * axes[:, 0] + moving.real * axes[:, 1],
            axes,
        )

    def _sailed(self, motion: Motion, elapsed_s: Array) -> tuple[Array, Array]:
        """Return latitude and longitude in radians after `elapsed_s`, by dead reckoning in short steps."""
        span_s = (min(float(elapsed_s.min()), 0.0), max(float(elapsed_s.max()), 0.0))
        grid_s = np.unique(
            np.concatenate([[0.0], elapsed_s, motion.corners_s(*span_s), np.linspace(*span_s, _LEAST_STEPS)])
        )
        moving, here = motion.velocity_m_s(grid_s), np.searchsorted(grid_s, 0.0)
        runs_m = (moving[1:] + moving[:-1]) / 2 * np.diff(grid_s)

        def summed(start_deg: float, steps: Array) -> Array:
            total = np.append(0.0, np.cumsum(steps))
            return np.asarray(math.radians(start_deg) + total - total[here])

        latitude = np.full(len(grid_s), math.radians(self.latitude_deg))
        for _ in range(3):
            between = (latitude[1:] + latitude[:-1]) / 2
            across_m, along_m = _curvature_radii_m(between)
            latitude = summed(self.latitude_deg, runs_m.real / (along_m + self.height_m))
        parallel_m = np.maximum((across_m + self.height_m) * np.cos(between), 1.0)
        longitude, wanted = (
            summed(self.longitude_deg, runs_m.imag / parallel_m),
            np.searchsorted(grid_s, elapsed_s),
        )
        return np.clip(latitude[wanted], -math.pi / 2, math.pi / 2), longitude[wanted]


def _curvature_radii_m(latitude: Array | float) -> tuple[Array, Array]:
    """Return the ellipsoid's radii of curvature across and along the meridian."""
    w2 = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    across_m = EQUATORIAL_RADIUS_M / np.sqrt(w2)
    return across_m, across_m * (1 - ECCENTRICITY_SQUARED) / w2


def _ecef_m(latitude: Array | float, longitude: Array | float, height_m: float) -> Array:
    across_m, _ = _curvature_radii_m(latitude)
    from_axis_m = (across_m + height_m) * np.cos(latitude)
    z_m = (across_m * (1 - ECCENTRICITY_SQUARED) + height_m) * np.sin(latitude)
    return np.array([from_axis_m * np.cos(longitude), from_axis_m * np.sin(longitude), z_m]).T


def _east_north_up(latitude: Array | float, longitude: Array | float) -> Array:
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    east = [-sin_lon, cos_lon, 0 * sin_lon]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    axes = np.array([east, north, [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]])
    return axes if axes.ndim == 2 else axes.transpose(2, 0, 1)
