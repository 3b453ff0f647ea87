"""What a station that has been checked can expect of a blind fix, and what would improve that most."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from moonfix.formats.options import flag_of
from moonfix.model import Site, Track
from moonfix.solver import Assumptions, Calibration, Ellipse, expect
from moonfix.solver.advice import CURES

from .results import Outlook

ON_FREQUENCY_SIGMAS = 3.0
_LOCKED_ERROR = 1e-10  # of the carrier: a GPS-locked oscillator stays within this
_WORTH_CORRECTING_PPM = 0.05
_MAX_ROWS, _FEWEST_ROWS = 100, 4
TOO_FAINT = "A blind fix would not find this echo; listen for an hour, or use more gain or a stronger sender."


def outlook(
    track: Track,
    found: Calibration,
    site: Site,
    assumptions: Assumptions,
    repeated: Mapping[str, str],
    ppm: float,
    blind: bool,
) -> Outlook:
    """`ppm` is the crystal's whole error. `blind` says that the blind search found the echo too."""
    hemisphere: Literal["north", "south"] = "north" if site.latitude_deg >= 0 else "south"
    track, told = _as_it_should_be_told(track, found, ppm)
    told = dict(repeated) | told | {"hemisphere": hemisphere}
    told |= {} if assumptions.height_m is None else {"height": f"{assumptions.height_m:g}"}
    options = tuple(flag_of(name) + f"={value}" * (value != "true") for name, value in told.items())
    # The rows as they would be with no noise and no offset, and as few as serve.
    used = [each for each in found.residuals if each.used]
    parts = np.array_split(np.arange(len(used)), min(len(used), _MAX_ROWS))
    rows = tuple(
        replace(
            used[part[len(part) // 2]].measurement,
            doppler_sigma_hz=sum(
                (used[k].measurement.doppler_sigma_hz or _scatter_hz(found)) ** -2 for k in part
            )
            ** -0.5,
        )
        for part in parts
    )
    if not blind or len(rows) < _FEWEST_ROWS:
        return Outlook(None, None, CURES["noise"] if blind else TOO_FAINT, options)
    expected = expect(replace(track, measurements=rows), site, replace(assumptions, hemisphere=hemisphere))
    largest = max(expected.error_budget_m, key=expected.error_budget_m.__getitem__)
    if not expected.is_a_fix:
        return Outlook(None, None, CURES["oscillator" if track.fit_offset else "noise"], options)
    return Outlook(Ellipse.of(expected.covariance_east_north_m2), largest, CURES[largest], options)


def _scatter_hz(found: Calibration) -> float:
    return max(float(np.std([each.measurement.doppler_hz - each.model_hz for each in found.residuals])), 1e-6)


def _as_it_should_be_told(track: Track, found: Calibration, ppm: float) -> tuple[Track, dict[str, str]]:
    """The track's facts and the options that state them, in the light of what was found."""
    offset, drift, told = found.offset_hz, found.drift_hz_s, {}
    if clock := found.clock_s:
        wrong = abs(clock.value) > ON_FREQUENCY_SIGMAS * clock.sigma
        if wrong and abs(clock.value) > track.clock_sigma_s:
            track = replace(track, clock_sigma_s=abs(clock.value))
            told["clock_sigma"] = f"{track.clock_sigma_s:.2g}"
    on_frequency = abs(offset.value) < ON_FREQUENCY_SIGMAS * offset.sigma + _LOCKED_ERROR * track.carrier_hz
    steady = not found.wander_hz and (drift is None or abs(drift.value) < ON_FREQUENCY_SIGMAS * drift.sigma)
    if track.referenced or track.frequency_basis == "shared":
        return track, told
    if not (on_frequency and steady) or abs(ppm) > _WORTH_CORRECTING_PPM:  # a calibration does not last
        told |= {"ppm": f"{ppm:.4f}"} if abs(ppm) > _WORTH_CORRECTING_PPM else {}
        return replace(track, fit_offset=True, offset_sigma_hz=0.0), told | {"fit_offset": "true"}
    if track.frequency_basis == "locked":
        return track, told | {"locked": "true"}
    # A free crystal is never this close by chance, so the receiver is locked, whatever it says of itself.
    stated = replace(track, frequency_basis="stated", fit_offset=False, offset_sigma_hz=0.0)
    return stated, told | {"offset_sigma": "0"}
