"""Figure 6 as arithmetic: latitude and local hour angle from one shift and its drift."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.model import Instant, Site, Sky
from moonfix.nrl5005 import OMEGA_RAD_S, radius_hz_s
from moonfix.solver.closed_form import closed_form

from . import configs

_ROUNDING = 1.005  # of r: a point on the equator, typed to three figures
_REAL_MOON = 1.25  # of r: its orbit and its nearness carry a true reading this far out
OFF_THE_CHART = "The point lies outside the equator's circle, so the chart's latitude is given as 0°."


@dataclass(frozen=True, slots=True)
class NomographReading:
    """The chart cannot tell north from south. The longitude and `corrected` need a time."""

    latitude_deg: float
    local_hour_angle_deg: float  # 0 to 360: the Moon rises near 270 and sets near 90
    abscissa: float
    ordinate: float
    radius_hz_s: float
    longitude_deg: float | None = None
    corrected: Site | None = None  # with the real Moon's declination and motion, as in appendix D
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `moonfix nomograph --json` prints."""
        site = self.corrected
        return {
            "latitude_deg": self.latitude_deg,
            "local_hour_angle_deg": self.local_hour_angle_deg,
            "longitude_deg": self.longitude_deg,
            "abscissa": self.abscissa,
            "ordinate": self.ordinate,
            "radius_hz_s": self.radius_hz_s,
            "corrected": site and {"latitude_deg": site.latitude_deg, "longitude_deg": site.longitude_deg},
            "warnings": list(self.warnings),
        }


def nomograph(options: Options) -> NomographReading:
    """From `frequency`, `shift` and `drift`, and optionally `time` and `hemisphere`."""
    carrier_hz, shift_hz, drift_hz_s = configs.carrier_hz(options), options["shift"], options["drift"]
    if shift_hz is None or drift_hz_s is None:
        raise InputError("The nomograph needs both --shift in Hz and --drift in Hz a second; give them.")
    r = radius_hz_s(carrier_hz)
    abscissa, ordinate = -drift_hz_s / r + 0.0, -OMEGA_RAD_S * shift_hz / r + 0.0  # never −0
    reach = math.hypot(abscissa, ordinate)
    if reach > (_REAL_MOON if options["time"] else _ROUNDING):
        raise InputError(
            f"That point is off the chart, which ends at a shift of {r / OMEGA_RAD_S:.4g} Hz or a drift of "
            f"{r:.4g} Hz a second on this carrier; check --frequency and the units."
        )
    side = -1 if options["hemisphere"] == "south" else 1
    latitude_deg = side * math.degrees(math.acos(min(reach, 1.0)))
    hour_angle_deg = math.degrees(math.atan2(ordinate, abscissa)) % 360
    longitude_deg, corrected = None, None
    if options["time"]:
        sky = Sky.at(Instant.from_datetime(options["time"]), np.zeros(1))
        longitude_deg = (hour_angle_deg - math.degrees(sky.greenwich_hour_angle_rad[0]) + 180) % 360 - 180
        shares = np.array([[shift_hz], [drift_hz_s]]) / carrier_hz
        (corrected,) = closed_form(sky, shares[0], shares[1], None, side)
    warnings = (OFF_THE_CHART,) * (reach > _ROUNDING)
    return NomographReading(
        latitude_deg, hour_angle_deg, abscissa, ordinate, r, longitude_deg, corrected, warnings
    )
