"""From what was heard, blind and along the path, to the state of the station."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moonfix.formats.config import Options
from moonfix.model import HORIZON_DEG, MAX_DRIFT_PER_S, Measurement, Path, Track
from moonfix.solver import Assumptions, Calibration, Estimate, calibrate

from ..configs import OutputConfig, receiver_site
from ..headers import option_text
from ..inputs import Named
from ..outputs import check_outputs
from ..pipeline import Pipeline
from ..results import RunResult
from .known_path import KnownPath
from .outlook import outlook
from .results import WSJT_BANDWIDTH_DB, Check

UNVOUCHED_CLOCK_SIGMA_S = 10.0  # the clock is on trial too, so its source's word is not taken
# A tracked signal is this place's echo if its drift is the predicted one to this share of the fastest: a
# crystal that warms up needs the first. A signal that does not fade has no other credentials, and must meet
# the last.
_DRIFT_SHARES = {"free": 0.3, "steady": 0.03, "no fading": 0.001}
_DRIFT_SIGMAS = 5.0
BLIND_FINDS_DB_HZ = 10.0  # a stronger signal on the path, which the tracker did not vouch for, is a birdie
# Neither is measured better than this: strength depends on the surface, and the limbs' edges are soft.
_LEAST_CN0_SIGMA_DB, _LEAST_SPREAD_SIGMA = 0.5, 0.02
_DB_PER_NEPER = 10 / math.log(10)
# The options that a fix will need again: from a track's header, and as they were given.
_OF_THE_LINK = ("frequency", "tx", "reference", "pilot", "unstable", "stability")
_OF_THE_DIALS = ("mode", "tracking", "tx_tracking", "grid", "dial_step", "tx_dial_step", "tx_follows")
OFF_THE_PATH = (
    "A signal was tracked that does not follow this place's path; if it is the echo, check --rx, --tx, the "
    "time zone and whether either dial followed the Doppler."
)


class CheckPipeline(Pipeline):
    """The same listening as for a track, with the samples added up along the known path as well."""

    def __init__(self, named: Sequence[Named], options: Options) -> None:
        site, height_m = receiver_site(options), options["height"]
        self.path = KnownPath(site if height_m is None else replace(site, height_m=height_m))
        # A report that a station's file names is of a fix, and so is its wish to find the transmitter.
        self.report = options["report"] if "report" in options.given else None
        check_outputs(OutputConfig(report=self.report, force=bool(self.report and options["force"])), named)
        options = replace(options, given={**options.given, "locate": "rx"})
        self._height_m = self.path.site.height_m if site.height_m or height_m is not None else None
        self._clock_is_vouched_for = options.peek("clock_sigma") is not None
        self._duty = (options.transmitter and options.transmitter.duty) or 1.0
        dials = {name: options.peek(name) for name in _OF_THE_DIALS if name in options.given}
        self._dials = {name: option_text(value) for name, value in dials.items() if value}
        super().__init__(named, options, solve=False)
        for run in self._runs:
            run.known = self.path
        if self._folder:
            self._folder.tap = self.path.add

    def verdict(self, result: RunResult) -> Check:
        assert result.track is not None
        heard, assumptions = result.track, replace(result.assumptions, height_m=self._height_m)
        search, rows, path = self.path.search() or (None, (), None)
        check = Check(self.path.site, heard.carrier_hz, heard.warnings, search)
        found = self._calibrated(heard, assumptions) if heard.measurements else None
        if found and not _follows_the_path(heard, found):
            found, check = None, replace(check, warnings=(*check.warnings, OFF_THE_PATH))
        blind = found is not None
        if not blind and search and search.echo and _db(search.echo.cn0_hz) < BLIND_FINDS_DB_HZ:
            heard = replace(heard, measurements=rows)
            found = self._calibrated(heard, assumptions)
        if found:
            times = [row.time for row in heard.measurements]
            path = self.path.path(heard, times[0], np.array([each - times[0] for each in times]))
        if path:
            check = replace(check, predicted_spread_hz=float(path.spread_hz(heard.carrier_hz).mean()))
        if not (found and path):
            needed = (
                _db(search.detectable_cn0_hz / self._duty) if search and search.detectable_cn0_hz else None
            )
            return replace(
                check, reason=_why_none(heard, path, needed, result.silence), detectable_cn0_db_hz=needed
            )
        strength = _tracked_strength(heard.measurements)
        if strength is None and search and (echo := search.echo):
            sigma_db = math.hypot(_DB_PER_NEPER * echo.cn0_sigma_hz / echo.cn0_hz, _LEAST_CN0_SIGMA_DB)
            strength = Estimate(_db(echo.cn0_hz / self._duty), sigma_db)
        check = replace(check, calibration=found, cn0_db_hz=strength, spread_hz=_spread(heard, path))
        assert check.offset_ppm is not None
        ppm = (self._runs[0].ppm if self._runs else 0.0) + check.offset_ppm.value
        told = {name: result.header[name] for name in _OF_THE_LINK if name in result.header} | self._dials
        return replace(check, outlook=outlook(heard, found, self.path.site, assumptions, told, ppm, blind))

    def _calibrated(self, track: Track, assumptions: Assumptions) -> Calibration:
        doubt_s = 0.0 if self._clock_is_vouched_for or not track.clock_sigma_s else UNVOUCHED_CLOCK_SIGMA_S
        return calibrate(
            replace(track, clock_sigma_s=max(track.clock_sigma_s, doubt_s)), self.path.site, assumptions
        )


def _follows_the_path(track: Track, found: Calibration) -> bool:
    share = _DRIFT_SHARES["no fading" if track.unfading else "free" if found.runs_free else "steady"]
    most_hz_s, drift = share * MAX_DRIFT_PER_S * track.carrier_hz, found.drift_hz_s
    span_s = track.measurements[-1].time - track.measurements[0].time
    if drift is None or found.wander_hz > most_hz_s * span_s:
        return False
    return abs(drift.value) < most_hz_s + min(
        _DRIFT_SIGMAS * drift.sigma, _DRIFT_SHARES["steady"] * MAX_DRIFT_PER_S * track.carrier_hz
    )


def _tracked_strength(rows: tuple[Measurement, ...]) -> Estimate | None:
    powers = 10 ** (np.array([row.cn0_db_hz for row in rows if row.cn0_db_hz is not None]) / 10)
    if not len(powers):
        return None
    sigma_db = _DB_PER_NEPER * float(powers.std() / powers.mean()) / math.sqrt(len(powers))
    return Estimate(_db(float(powers.mean())), math.hypot(sigma_db, _LEAST_CN0_SIGMA_DB))


def _spread(track: Track, path: Path) -> Estimate | None:
    """The spread changes along the arc, so it is the ratio to the prediction that is averaged."""
    predicted_hz = path.spread_hz(track.carrier_hz)
    pairs = zip(track.measurements, predicted_hz.tolist(), strict=True)
    ratios = [row.spread_hz / hz for row, hz in pairs if row.method == "limbs" and row.spread_hz]
    if not ratios:
        return None
    mean_hz = float(predicted_hz.mean())
    return Estimate(
        float(np.mean(ratios)) * mean_hz, math.hypot(np.std(ratios), _LEAST_SPREAD_SIGMA) * mean_hz
    )


def _why_none(track: Track, path: Path | None, needed_db_hz: float | None, silence: str | None) -> str:
    for end, leg in (("--rx", path.down), ("--tx", path.up)) if path else ():
        if leg.elevation_deg.max() < HORIZON_DEG:
            return f"The Moon was below the horizon at {end} throughout; check that place, and the time zone."
    if needed_db_hz is None:
        return (
            silence or "The measurements do not follow this place's path; check --rx, --tx and the time zone."
        )
    own = " With no --tx, an own echo was assumed." * (
        track.far_site is None and track.frequency_basis != "shared"
    )
    return (
        f"No echo was found; one of {needed_db_hz:.0f} dB-Hz ({needed_db_hz - WSJT_BANDWIDTH_DB:.0f} dB as "
        f"WSJT states it) would have been, so listen for longer, or check the antenna and --frequency.{own}"
    )


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
