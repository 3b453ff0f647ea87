"""The error that noise would leave in a fix, for many receivers at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from moonfix.model import LIGHT_M_S, Array, Instant, Path, Site, Sky, trace
from moonfix.model.path import cross, unit
from moonfix.model.site import MEAN_RADIUS_M, _east_north_up, _ecef_m


@dataclass(frozen=True, slots=True)
class _Places(Site):
    """Stands in for a site, so that `trace` follows one moment to many places."""

    positions_m: Array = field(kw_only=True)
    axes: Array = field(kw_only=True)

    def state(self, epoch: Instant, seconds: Array) -> tuple[Array, Array, Array]:
        return self.positions_m, np.zeros((1, 3)), self.axes


def noise_rms_over_m(
    sky: Sky,
    latitudes_deg: Array,
    longitudes_deg: Array,
    tx: Site | None,
    carrier_hz: float,
    weight_per_hz2: Callable[[Path], Array],
    fit_offset: bool = False,
) -> Array:
    """The horizontal RMS at each place, in the right hemisphere; NaN where nothing is heard.

    There is one measurement at each moment of `sky`. `weight_per_hz2` gives its inverse variance at
    each place. Without `tx`, each place hears its own echo.
    """
    latitudes, longitudes = np.radians(latitudes_deg), np.radians(longitudes_deg)
    axes = _east_north_up(latitudes, longitudes)
    places = _Places(0.0, 0.0, positions_m=_ecef_m(latitudes, longitudes, 0.0), axes=axes)
    hz_per_m_s = carrier_hz / LIGHT_M_S * (1 if tx else 2)
    information = np.zeros((len(axes), 4, 4))  # about east, north, up and a frequency offset
    for k in range(len(sky.seconds)):
        moment = sky[k : k + 1]
        path = trace(moment, tx or places, places, vacuum=True)
        # A step changes the site's velocity, and turns its line of sight.
        gradient = cross(unit(path.down.from_moon_m), moment.earth_spin_rad_s) + path.down.turning_per_s
        slopes = np.column_stack([hz_per_m_s * np.einsum("nij,nj->ni", axes, gradient), np.ones(len(axes))])
        information += (weight_per_hz2(path)[:, None] * slopes)[:, :, None] * slopes[:, None]

    heard = information[:, 3, 3] > 0
    known, offset = information[heard, :3, :3], information[heard, 3]
    if fit_offset:
        known = known - offset[:, :3, None] * offset[:, None, :3] / offset[:, 3, None, None]
    rms_m = np.full(len(axes), np.nan)
    rms_m[heard] = _rms_m(known)
    return rms_m


def _rms_m(information: Array) -> Array:
    strengths, axes = np.linalg.eigh(information[:, :2, :2])
    along, across = np.maximum(strengths, MEAN_RADIUS_M**-2).T
    # At the equator only the Earth's curve bounds the error: s along lowers the site by s²/2R (equation F9).
    coupling = np.sum(axes[:, :, 1] * information[:, :2, 2], axis=1)
    upward = np.maximum(information[:, 2, 2] - coupling**2 / across, MEAN_RADIUS_M**-2)
    return np.asarray(np.sqrt(np.minimum(1 / along, 2 * MEAN_RADIUS_M / np.sqrt(upward)) + 1 / across))
