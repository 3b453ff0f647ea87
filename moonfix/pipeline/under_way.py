"""What a ship's manoeuvres add to the Doppler shift, so that the receiver can take it out beforehand."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from moonfix.model import LIGHT_M_S, Array, Instant, Measurement, Site, Sky, Track, trace
from moonfix.model.measurement import thinned
from moonfix.solver import Assumptions, locate

_STEADY_M_S = 0.02
_WINDOW_S = 60.0  # the Moon's direction changes evenly for this long
_REFIT_SHARE, _REFIT_S = 0.3, 600.0  # the place is found again after this share of the time, or this long
_MOST_ROWS, _KEPT_ROWS = 40, 450
_NEAR_ENOUGH_M = 500e3  # a rougher fix gives way to --near
_STEP_M = 1000.0


class Manoeuvres:
    """The shift against that of a ship which holds its first velocity. Seconds count from `start`.

    It needs the Moon's direction to a degree or so, which the measurements so far give, or else --near.
    Until one of them does, nothing is taken out, and the echo may have to be found again after a turn.
    """

    def __init__(
        self, track: Track, assumptions: Assumptions, start: Instant, wait_for: Callable[[Instant], None]
    ) -> None:
        self._track, self._start, self._wait_for = track, start, wait_for
        self._assumptions = replace(assumptions, ionosphere=None, sightings=())
        self._rows: deque[Measurement] = deque(maxlen=_KEPT_ROWS)
        self._site, self._refit_s = assumptions.near, 0.0
        self._first_m_s: complex | None = None
        self._last = (0.0, 0j, 0j, 0.0)  # the time, and the change of velocity, the run and the shift by then
        self._window_s, self._gains = np.array([-math.inf, -math.inf]), np.zeros((2, 2), complex)

    def hear(self, measurements: Sequence[Measurement]) -> None:
        self._rows.extend(measurements)

    def shift_hz(self, seconds: Array) -> Array:
        """The times go on from those of the call before."""
        self._wait_for(self._start + float(seconds[-1]))
        motion = self._assumptions.motion(self._start)
        assert motion is not None and motion.log is not None
        if not len(motion.log.entries):
            return np.zeros(len(seconds))
        moving = motion.velocity_m_s(seconds)
        if self._first_m_s is None:
            self._first_m_s, self._last = complex(moving[0]), (float(seconds[0]), 0j, 0j, 0.0)
        last_s, last_m_s, last_m, last_hz = self._last
        at_s, change_m_s = np.append(last_s, seconds), np.append(last_m_s, moving - self._first_m_s)
        run_m = last_m + np.append(0, np.cumsum((change_m_s[1:] + change_m_s[:-1]) / 2 * np.diff(at_s)))
        if seconds[-1] > self._window_s[1] and (np.abs(change_m_s).max() > _STEADY_M_S or last_m):
            self._look(last_s, float(seconds[-1]) + _WINDOW_S)
        by_speed, by_run = (
            np.interp(at_s, self._window_s, each) if each.any() else 0 * at_s for each in self._gains
        )
        shift_hz = (by_speed.conj() * change_m_s + by_run.conj() * run_m).real
        shift_hz += last_hz - shift_hz[0]  # a better place must not make a jump
        self._last = (float(at_s[-1]), complex(change_m_s[-1]), complex(run_m[-1]), float(shift_hz[-1]))
        return np.asarray(shift_hz[1:])

    def _look(self, begin_s: float, end_s: float) -> None:
        """Work out how much each metre a second, and each metre, to the north and the east is worth."""
        if begin_s >= self._refit_s and self._rows:
            rows = thinned(self._rows, _MOST_ROWS)
            fix = locate(
                [replace(self._track, measurements=rows)], self._assumptions, diagnose=False, steering=True
            )
            if fix.ellipse and (fix.ellipse.semi_major_m < _NEAR_ENOUGH_M or not self._site):
                self._site, self._refit_s = (
                    fix.site,
                    begin_s + min(_REFIT_SHARE * (rows[-1].time - rows[0].time), _REFIT_S),
                )
        self._window_s = np.array([begin_s, end_s if self._site else end_s - 0.8 * _WINDOW_S])
        if self._site is None:
            return
        now, sky = self._site.at(self._start + begin_s), Sky.at(self._start, self._window_s)
        site, carrier_hz = Site(now.latitude_deg, now.longitude_deg), self._track.carrier_hz
        here, north, east = (
            trace(sky, *self._assumptions.tx_and_rx(self._track, each), vacuum=True)
            for each in (site, site.moved(0, _STEP_M), site.moved(_STEP_M, 0))
        )
        leg = here.down if self._assumptions.locate == "rx" else here.up
        towards = np.cos(np.radians(leg.elevation_deg)) * np.exp(1j * np.radians(leg.azimuth_deg))
        by_run = (north.delay_rate - here.delay_rate + 1j * (east.delay_rate - here.delay_rate)) / -_STEP_M
        self._gains = carrier_hz * np.array(
            [(1 if self._track.far_site else 2) * towards / LIGHT_M_S, by_run]
        )
