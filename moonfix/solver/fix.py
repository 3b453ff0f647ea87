"""What goes into a fit besides the measurements, and what comes out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from moonfix.model import Array, Instant, Ionosphere, Measurement, Site, Track
from moonfix.model.measurement import columns_of
from moonfix.model.motion import KNOT_M_S, Motion, ShipLog, course_and_speed, velocity

Status = Literal["fix", "ambiguous", "no_fix"]
CHI2_95 = 5.991  # two degrees of freedom
WIDEST_ELLIPSE_M = 1.5e6  # half its length; beyond this a position says next to nothing
CURRENT_SIGMA_M_S = 0.4 * KNOT_M_S  # along each axis: most of the open ocean flows at under a knot
SPEED_SIGMA_M_S, SPEED_SIGMA_SHARE = 0.1, 0.02  # of a speed over the ground, along each axis; round values


@dataclass(frozen=True, slots=True)
class Sighting:
    """The Moon's direction as a radio sextant saw it, refraction included."""

    time: Instant
    azimuth_deg: float
    elevation_deg: float
    sigma_deg: float


@dataclass(frozen=True, slots=True)
class Assumptions:
    """What the user knows about the place that is sought."""

    height_m: float | None = None
    hemisphere: Literal["north", "south"] | None = None
    near: Site | None = None
    course_deg: float = 0.0
    speed_m_s: float = 0.0
    locate: Literal["rx", "tx"] = "rx"
    sightings: tuple[Sighting, ...] = ()
    ionosphere: Ionosphere | None = None
    height_sigma_m: float | None = None  # in place of the usual doubt
    log: ShipLog | None = None
    current_m_s: complex = 0j  # north plus j times east
    current_sigma_m_s: float | None = None

    @property
    def is_under_way(self) -> bool:
        return bool(self.log or self.speed_m_s or self.current_m_s or self.current_sigma_m_s)

    def motion(self, time: Instant) -> Motion | None:
        """For a site whose coordinates hold at that time."""
        if not self.is_under_way:
            return None
        if self.log:
            sigma_m_s = CURRENT_SIGMA_M_S if self.current_sigma_m_s is None else self.current_sigma_m_s
            return Motion(*course_and_speed(self.current_m_s), time, self.log, sigma_m_s)
        steady = velocity(self.course_deg, self.speed_m_s) + self.current_m_s
        stated = (SPEED_SIGMA_M_S, SPEED_SIGMA_SHARE * self.speed_m_s, self.current_sigma_m_s or 0.0)
        return Motion(*course_and_speed(steady), time, sigma_m_s=math.hypot(*stated))

    def tx_and_rx(self, track: Track, sought: Site) -> tuple[Site, Site]:
        """The two ends of a track's path, if the place sought is `sought`."""
        far = track.far_site or sought
        return (far, sought) if self.locate == "rx" else (sought, far)


@dataclass(frozen=True, slots=True)
class Ellipse:
    """The region that holds the truth 95 times in 100."""

    semi_major_m: float
    semi_minor_m: float
    azimuth_deg: float  # of the major axis, from north through east

    @classmethod
    def of(cls, covariance_east_north_m2: Array) -> Ellipse:
        variances, axes = np.linalg.eigh(covariance_east_north_m2)
        minor_m, major_m = np.sqrt(CHI2_95 * np.maximum(variances, 0.0)).tolist()
        return cls(major_m, minor_m, math.degrees(math.atan2(axes[0, 1], axes[1, 1])) % 180)


@dataclass(frozen=True, slots=True)
class Alternative:
    """Another place that the data allow."""

    site: Site
    probability: float
    miss_m: float | None = None  # from a place that is known


@dataclass(frozen=True, slots=True)
class Residual:
    """A measurement beside the fitted path, its fitted offset included."""

    measurement: Measurement
    model_hz: float
    used: bool


@dataclass(frozen=True, slots=True)
class Night:
    """One session's share of a fix, and its own fix if it has one."""

    start: Instant
    end: Instant
    measurements: int  # those used
    outliers: int
    residual_rms_hz: float | None  # from the path of the whole fix
    site: Site | None
    ellipse: Ellipse | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "start": str(self.start),
            "end": str(self.end),
            "measurements": self.measurements,
            "outliers": self.outliers,
            "residual_rms_hz": self.residual_rms_hz,
            "latitude_deg": self.site and self.site.latitude_deg,
            "longitude_deg": self.site and self.site.longitude_deg,
            "ellipse_95": self.ellipse and asdict(self.ellipse),
        }


@dataclass(frozen=True, slots=True, eq=False)
class Fix:
    """A position and its uncertainty. With status "no_fix" there is a `reason` and no position."""

    status: Status
    reason: str | None = None
    time: Instant | None = None
    site: Site | None = None
    covariance_east_north_m2: Array | None = None
    noise_covariance_east_north_m2: Array | None = None
    error_budget_m: Mapping[str, float] = field(default_factory=dict)  # horizontal RMS of each term
    alternatives: tuple[Alternative, ...] = ()
    measurements: int = 0  # those used
    outliers: int = 0
    residual_rms_hz: float | None = None
    offsets_hz: tuple[float, ...] = ()  # one for each tuning, where they were fitted
    assumed: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    residuals: tuple[Residual, ...] = field(default=(), repr=False)
    ellipse_if_on_frequency: Ellipse | None = None  # where nothing says how good the frequency is
    miss_m: float | None = None  # from the place that the user gave to compare with
    inside_ellipse: bool | None = None
    doubt: str | None = None  # what contradicts the position; the first warning says more
    nights: tuple[Night, ...] = ()  # where there are several

    @property
    def ellipse(self) -> Ellipse | None:
        covariance = self.covariance_east_north_m2
        return None if covariance is None else Ellipse.of(covariance)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The track's columns, with `model_hz`, `residual_hz` and `used`. With no fix they are empty."""
        rows = sorted(self.residuals, key=lambda each: each.measurement.time)
        columns = columns_of([each.measurement for each in rows])
        model_hz, used = (
            np.array([each.model_hz for each in rows]),
            np.array([each.used for each in rows], bool),
        )
        return columns | {"model_hz": model_hz, "residual_hz": columns["doppler_hz"] - model_hz, "used": used}

    def sailed(self, length_s: float, count: int = 60) -> list[Site]:
        """The track that led to this fix, by the log; empty for a receiver at rest."""
        site, time = self.site, self.time
        if site is None or site.motion is None or time is None:
            return []
        return [site.at(time + -each) for each in np.linspace(length_s, 0, count).tolist()]

    def at(self, time: Instant) -> Fix:
        """The fix carried forward by dead reckoning, with the error that this adds."""
        site, covariance_m2 = self.site, self.covariance_east_north_m2
        if (
            site is None
            or site.motion is None
            or self.time is None
            or covariance_m2 is None
            or time <= self.time
        ):
            return self
        motion, age_s = site.motion, time - self.time
        speed_m_s = abs(motion.velocity_m_s(np.zeros(1))[0])
        gaps = motion.log.gaps(self.time.tt_ns / 1e9, time.tt_ns / 1e9) if motion.log else []
        runs_m = [
            motion.sigma_m_s * age_s,
            SPEED_SIGMA_SHARE * speed_m_s * age_s,
            *((b - a) * doubt for a, b, doubt in gaps),
        ]
        # The same current made the fix's own error, so the two add as lengths and not as squares.
        variances, axes = np.linalg.eigh(covariance_m2)
        grown_m2 = axes * (np.sqrt(np.maximum(variances, 0.0)) + math.hypot(*runs_m)) ** 2 @ axes.T
        return replace(self, time=time, site=site.at(time), covariance_east_north_m2=grown_m2)

    def doubted(self, doubt: str, warning: str, other: Alternative) -> Fix:
        """The same position, no longer settled."""
        rest = [
            replace(each, probability=each.probability * (1 - other.probability))
            for each in self.alternatives
        ]
        return replace(
            self,
            status="ambiguous",
            doubt=doubt,
            alternatives=(other, *rest),
            warnings=(warning, *self.warnings),
        )

    def compared_with(self, known: Site) -> Fix:
        """The same fix, with how far it lies from a place that is known."""
        if self.site is None or self.covariance_east_north_m2 is None:
            return self
        miss_m = self.site.arcs_to_m(replace(known, height_m=self.site.height_m).ecef_m)
        inside = miss_m @ np.linalg.solve(self.covariance_east_north_m2, miss_m) <= CHI2_95
        others = tuple(
            replace(each, miss_m=float(np.hypot(*each.site.arcs_to_m(known.ecef_m))))
            for each in self.alternatives
        )
        return replace(
            self, miss_m=float(np.hypot(*miss_m)), inside_ellipse=bool(inside), alternatives=others
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `moonfix fix --json` prints."""
        common = {"measurements": self.measurements, "warnings": list(self.warnings)}
        site, ellipse = self.site, self.ellipse
        if site is None or ellipse is None:
            return {"status": self.status, "reason": self.reason, **common}
        optional = {
            "ellipse_95_if_on_frequency": self.ellipse_if_on_frequency
            and asdict(self.ellipse_if_on_frequency),
            "doubt": self.doubt,
            "nights": [each.to_dict() for each in self.nights] or None,
            "miss_m": self.miss_m,
            "inside_ellipse": self.inside_ellipse,
        }
        return {
            "status": self.status,
            "time": str(self.time),
            "latitude_deg": site.latitude_deg,
            "longitude_deg": site.longitude_deg,
            "height_m": site.height_m,
            "locator": site.locator,
            "ellipse_95": asdict(ellipse),
            "noise_covariance_east_north_m2": np.asarray(self.noise_covariance_east_north_m2).tolist(),
            "covariance_east_north_m2": np.asarray(self.covariance_east_north_m2).tolist(),
            "error_budget_m": dict(self.error_budget_m),
            "alternatives": [
                {
                    "latitude_deg": other.site.latitude_deg,
                    "longitude_deg": other.site.longitude_deg,
                    "probability": other.probability,
                }
                for other in self.alternatives
            ],
            "outliers": self.outliers,
            "residual_rms_hz": self.residual_rms_hz,
            "offsets_hz": list(self.offsets_hz),
            "assumed": list(self.assumed),
            **{key: value for key, value in optional.items() if value is not None},
            **common,
        }
