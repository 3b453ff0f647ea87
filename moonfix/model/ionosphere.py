"""The electrons along a line of sight, from global maps interpolated as IONEX 1.0 specifies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from moonfix.errors import OutOfRangeError

from .instant import DAY_S, Instant
from .site import Array

MAX_MAP_INTERVAL_S = 4 * 3600.0  # centres publish one every 15 minutes to 2 hours; more is a missing day
# The specification's interpolation has a kink at each grid line, so its rate is taken over this, each side.
_HALF_STEP_S = 120.0
_LONG_NAMES_FROM = date(2022, 11, 27)  # GPS week 2238, when the IGS renamed its products


@dataclass(frozen=True, slots=True, eq=False)
class TecMap:
    """Vertical content at one moment: rows from south to north, columns eastward all the way round."""

    time: Instant
    tecu: Array
    south_deg: float
    north_deg: float
    west_deg: float
    shell_radius_m: float

    def at(self, latitude_deg: Array, longitude_deg: Array) -> Array:
        """By the four points around each place. Beyond the last row, that row holds."""
        rows, columns = self.tecu.shape
        y = np.clip((latitude_deg - self.south_deg) / (self.north_deg - self.south_deg), 0, 1) * (rows - 1)
        x = (longitude_deg - self.west_deg) % 360 / 360 * columns
        i, j = np.minimum(y.astype(int), rows - 2), x.astype(int)
        west, east = (
            (i + 1 - y) * self.tecu[i, k % columns] + (y - i) * self.tecu[i + 1, k % columns]
            for k in (j, j + 1)
        )
        return np.asarray((j + 1 - x) * west + (x - j) * east)


class Ionosphere:
    """Maps in order of time, of one day or of several."""

    def __init__(self, maps: Sequence[TecMap]) -> None:
        self._maps, self._epoch = maps, maps[0].time
        self._times_s = np.array([each.time - self._epoch for each in maps])

    def check_covers(self, epoch: Instant, seconds: Array) -> None:
        at_s, times_s = seconds + (epoch - self._epoch), self._times_s
        before = times_s[np.maximum(np.searchsorted(times_s, at_s, "right") - 1, 0)]
        after = times_s[np.minimum(np.searchsorted(times_s, at_s), len(times_s) - 1)]
        if (missing := (at_s < before) | (at_s > after) | (after - before > MAX_MAP_INTERVAL_S)).any():
            day = (epoch + float(seconds[missing].min())).to_datetime()
            raise OutOfRangeError(
                f"The ionosphere's maps do not cover {day:%Y-%m-%d %H:%M} UTC; add --ionex with that day's "
                f"file, such as {_file_names(day)}."
            )

    def along(self, epoch: Instant, seconds: Array, here_m: Array, sight_m: Array, sight_m_s: Array) -> Array:
        """The slant content in TECU, its rate, and the vertical content. Vectors are Earth-fixed."""
        self.check_covers(epoch, seconds)
        at_s = seconds + (epoch - self._epoch)
        (slant_before, before), (slant_after, after) = (
            self._pierced(at_s + step_s, here_m, sight_m + step_s * sight_m_s)
            for step_s in (-_HALF_STEP_S, _HALF_STEP_S)
        )
        early, late = slant_before * before, slant_after * after
        if not np.isfinite(early + late).all():
            raise OutOfRangeError(
                "The ionosphere's map has no values there; give --ionex another centre's file."
            )
        return np.array([(early + late) / 2, (late - early) / (2 * _HALF_STEP_S), (before + after) / 2])

    def _pierced(self, at_s: Array, here_m: Array, sight_m: Array) -> tuple[Array, Array]:
        """Slant over vertical content, and the vertical content, where the line of sight meets the shell."""
        radius_m, sight = self._maps[0].shell_radius_m, sight_m / np.linalg.norm(sight_m, axis=1)[:, None]
        up_m = np.sum(sight * here_m, axis=1)
        across_m = np.sqrt(up_m**2 + radius_m**2 - np.sum(here_m**2, axis=1))
        x, y, z = (here_m + sight * (across_m - up_m)[:, None]).T
        latitude_deg, longitude_deg = np.degrees([np.arcsin(z / radius_m), np.arctan2(y, x)])
        place = np.interp(at_s, self._times_s, np.arange(len(self._maps)))
        tecu = np.zeros(len(at_s))
        for k in np.unique([np.floor(place), np.ceil(place)]).astype(int).tolist():
            near = np.abs(place - k) < 1
            # The pattern stands still against the Sun, so each map is turned to the moment wanted.
            turned_deg = longitude_deg[near] + (at_s[near] - self._times_s[k]) * 360 / DAY_S
            tecu[near] += (1 - np.abs(place[near] - k)) * self._maps[k].at(latitude_deg[near], turned_deg)
        return radius_m / across_m, tecu


def _file_names(day: datetime) -> str:
    if day.date() < _LONG_NAMES_FROM:
        return f"igsg{day:%j}0.{day:%y}i.Z"
    rapid, final = (f"IGS0OPS{kind}_{day:%Y%j}0000_01D_02H_GIM.INX.gz" for kind in ("RAP", "FIN"))
    return f"{rapid} (a day or two later) or {final} (two weeks later)"
