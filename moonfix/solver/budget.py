"""Errors other than noise, each as a covariance of the Doppler shift between all rows, in Hz²."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from moonfix.model import LIGHT_M_S, Array, Site
from moonfix.model.atmosphere import IONOSPHERE_M_HZ2_PER_TECU, ionosphere_slant, troposphere_m
from moonfix.model.line_shape import TERRAIN_SIGMA
from moonfix.model.orientation import orientation
from moonfix.model.path import Leg

from .fix import Assumptions
from .observations import STEP_M, Observations
from .sailing import motion_terms_hz2

GIVEN_HEIGHT_SIGMA_M = 20.0  # people give heights above the sea, which is not the ellipsoid
UNKNOWN_HEIGHT_SIGMA_M = 500.0
TERRAIN_CHANGE = (0.5, 3600.0)  # the share of it that changes, and how fast
Scales = tuple[tuple[float, float], ...]  # pairs of a sigma and the seconds over which it changes
ZENITH_DELAY_SHARES = ((0.04, math.inf), (0.008, 7200.0))
VERTICAL_TECU = ((20.0, math.inf), (8.0, 10_800.0), (1.0, 2400.0), (0.15, 400.0))
QUICK_WAVES_TECU = (0.05, 150.0)  # travelling disturbances with periods of a quarter of an hour
# What a global map misses: at least so many TECU, or this share of its own value, changing over these
# seconds. Round values: centres differ by a few TECU on one day, and no map shows travelling waves, of about
# 1 %.
MISSED_BY_A_MAP = ((4.0, 0.15, math.inf), (2.0, 0.06, 10_800.0), (0.7, 0.015, 2400.0), (0.15, 0.008, 400.0))
# The rest are round values too, chosen by judgement.
_NIGHTLY_CLOCK_SHARE = 0.25  # of a clock's variance, which is new on each night
_FAR_HEIGHT_SIGMA_M = 100.0  # at most, for the end whose place is known
# Of the carrier: the wind shifts a reference by troposcatter by some 0.1 m/s, a seventh of its usual spread.
_SCATTER_SHIFTS = ((3e-10, 10_800.0), (1.5e-10, 200.0))
_FLICKER_DECADES = range(1, 6)  # of seconds
_LOW_MAPPING_DOUBT, _LOWEST_DOUBTED_SINE = 0.05, 0.01  # the doubt doubles the variance at 3° of elevation
_SAME_SKY_M = 2e6  # two sites this far apart share 1/e of their weather and ionosphere
_TERRAIN_STEADY_S = 43_200.0  # libration turns other ground towards us in this time


def error_terms(data: Observations, site: Site, slopes_hz_m: Array) -> dict[str, Array]:
    """Every term by name, if the place sought is `site`."""
    model_hz = data.model_hz(site)
    drift_hz_s = data.drift_hz_s(site)
    session = data.track * (data.night.max() + 1) + data.night
    same_session = session[:, None] == session
    clock_hz = drift_hz_s * np.array([track.clock_sigma_s for track in data.tracks])[data.track]
    earth = orientation(data.sky.epoch.tt_ns / 1e9)
    troposphere, ionosphere = _atmosphere(data, site, _missed_tecu(data, site))
    far_end = "transmitter_position" if data.assumptions.locate == "rx" else "receiver_position"
    terms = {
        # One computer's clock is wrong in much the same way each night, but not quite.
        "clock": _square(clock_hz) * (1 + _NIGHTLY_CLOCK_SHARE * same_session * (not same_session.all()))
        + _square(_card_hz(data, drift_hz_s)) * (data.tuning[:, None] == data.tuning),
        "height": _square(slopes_hz_m[:, 2] * height_sigma_m(data.assumptions)),
        far_end: _far_site(data, site, model_hz),
        "oscillator": _oscillator(data),
        "troposphere": troposphere,
        "ionosphere": ionosphere,
        "lunar_terrain": _terrain(data, site),
        "earth_orientation": _square(drift_hz_s * earth.ut1_sigma_s)
        + _square(slopes_hz_m[:, :2] * earth.pole_sigma_m),
    }
    return terms | (motion_terms_hz2(data, site, model_hz) if site.motion else {})


def height_sigma_m(given: Assumptions) -> float:
    usual_m = UNKNOWN_HEIGHT_SIGMA_M if given.height_m is None else GIVEN_HEIGHT_SIGMA_M
    return usual_m if given.height_sigma_m is None else given.height_sigma_m


def _card_hz(data: Observations, drift_hz_s: Array) -> Array:
    """A sound card's rate stretches the time since the recording began, and shrinks the shift's change."""
    first_s = np.array([data.seconds[data.tuning == k].min() for k in data.tuning])
    sigma = np.array([track.rate_sigma for track in data.tracks])[data.track]
    return np.asarray(2 * sigma * drift_hz_s * (data.seconds - first_s))


def _square(modes: Array) -> Array:
    """The covariance from independent causes, one to a column."""
    columns = modes.reshape(len(modes), -1)
    return columns @ columns.T


def _apart_s(data: Observations) -> Array:
    return data.seconds[:, None] - data.seconds


def _alike(data: Observations, scale_s: float) -> Array:
    """The correlation between rows of what changes smoothly over so many seconds."""
    return np.exp(-((_apart_s(data) / scale_s) ** 2) / 2)


def _far_site(data: Observations, site: Site, model_hz: Array) -> Array:
    modes = []
    for step_m in STEP_M * np.eye(3):
        tracks = tuple(replace(t, far_site=t.far_site and t.far_site.moved(*step_m)) for t in data.tracks)
        modes.append((replace(data, tracks=tracks).model_hz(site) - model_hz) / STEP_M)
    sites = [track.far_site for track in data.tracks]
    sigma_m = np.array([each.sigma_m if each else 0.0 for each in sites])[data.track, None]
    sigma_m = np.minimum(sigma_m, [np.inf, np.inf, _FAR_HEIGHT_SIGMA_M])
    which = np.array([sites.index(each) for each in sites])[data.track]
    return np.asarray(_square(np.column_stack(modes) * sigma_m) * (which[:, None] == which))


def _oscillator(data: Observations) -> Array:
    """What is known beforehand: a rounded tuning, a scattered reference, and a stated Allan deviation."""
    offset_hz = np.array([0.0 if track.referenced else track.offset_sigma_hz for track in data.tracks])
    covariance = _square(offset_hz[data.track]) * (data.tuning[:, None] == data.tuning)
    scattered_hz = np.array([each.reference_scattered for each in data.tracks])[data.track] * data.carrier_hz
    for sigma, scale_s in _SCATTER_SHIFTS if scattered_hz.any() else ():
        covariance = covariance + _square(sigma * scattered_hz) * _alike(data, scale_s)
    stability = np.array([track.stability or 0.0 for track in data.tracks])[data.track]
    if stability.any():
        # Flicker noise has one Allan deviation at every averaging time; so has this sum, a term a decade.
        flicker = sum(np.exp(-np.abs(_apart_s(data)) / 10.0**k) for k in _FLICKER_DECADES) * math.log(10, 4)
        covariance = covariance + _square(stability * data.carrier_hz) * flicker
    return np.asarray(covariance)


def _missed_tecu(data: Observations, site: Site) -> Scales:
    if data.assumptions.ionosphere is None:
        return VERTICAL_TECU
    tecu = max(float(np.mean(path.vertical_tecu)) for _, path in data.paths(site))
    return tuple((max(least, share * tecu), scale_s) for least, share, scale_s in MISSED_BY_A_MAP)


def disturbed_ionosphere_hz2(data: Observations, site: Site) -> Array:
    """What each further helping of the ionosphere's variance adds, where the residuals call for more."""
    return _atmosphere(data, site, (*_missed_tecu(data, site), QUICK_WAVES_TECU))[1]


def _atmosphere(data: Observations, site: Site, vertical_tecu: Scales) -> tuple[Array, Array]:
    if data.vacuum:
        return np.zeros((len(data), len(data))), np.zeros((len(data), len(data)))

    def layers(leg: Leg) -> Array:
        """Each layer's slant path and its rate."""
        delay_m, delay_slope = troposphere_m(leg.sin_elevation, leg.site.height_m)
        slant, slant_slope = ionosphere_slant(leg.sin_elevation)
        rising = leg.sin_elevation_per_s
        # The mapping itself is less sure low down, where the weather's layering counts.
        doubt = np.hypot(1.0, _LOW_MAPPING_DOUBT / np.maximum(leg.sin_elevation, _LOWEST_DOUBTED_SINE))
        return np.array([delay_m, delay_slope * rising * doubt, slant, slant_slope * rising])

    # Both ends share one sky if they are near; if they are far apart, the errors are independent.
    up, down = (np.hstack([layers(getattr(p, leg)) for _, p in data.paths(site)]) for leg in ("up", "down"))
    apart_m = np.array([site.distance_to_m(t.far_site or site) for t in data.tracks])[data.track]
    alike = np.exp(-apart_m / _SAME_SKY_M)
    parts = (np.sqrt(alike) * (up + down), np.sqrt(1 - alike) * up, np.sqrt(1 - alike) * down)
    in_air = np.array([not track.vacuum for track in data.tracks])[data.track]
    hz_per_m_s = in_air * data.carrier_hz / LIGHT_M_S
    hz_per_tecu_s = in_air * IONOSPHERE_M_HZ2_PER_TECU / (data.carrier_hz * LIGHT_M_S)
    troposphere = [_varying_path(data, part[:2] * hz_per_m_s, ZENITH_DELAY_SHARES) for part in parts]
    ionosphere = [_varying_path(data, part[2:] * hz_per_tecu_s, vertical_tecu) for part in parts]
    return np.sum(troposphere, axis=0), np.sum(ionosphere, axis=0)


def _varying_path(data: Observations, path_and_rate: Array, scales: Scales) -> Array:
    """The covariance of d(path × amount)/dt, where the amount is a smooth random function of time."""
    path, path_per_s = path_and_rate
    apart_s, total = _apart_s(data), np.zeros((len(data), len(data)))
    mixed = np.outer(path_per_s, path) - np.outer(path, path_per_s)
    for sigma, scale_s in scales:
        x = apart_s / scale_s
        rates = _square(path_per_s) + mixed * x / scale_s + _square(path) * (1 - x * x) / scale_s**2
        total += sigma**2 * np.exp(-x * x / 2) * rates
    return total


def _terrain(data: Observations, site: Site) -> Array:
    limb_hz = np.concatenate([path.spread_hz(track.carrier_hz) for track, path in data.paths(site)]) / 2
    sigma_hz = np.zeros(len(data))
    for k, row in enumerate(data.row):
        measurement = data.measurements[row]
        if measurement.terrain_sigma_hz is not None:
            sigma_hz[k] = measurement.terrain_sigma_hz
        elif measurement.method == "centroid" or (measurement.method is None and measurement.spread_hz):
            sigma_hz[k] = TERRAIN_SIGMA * limb_hz[k]
    share, scale_s = TERRAIN_CHANGE
    steady, changing = _alike(data, _TERRAIN_STEADY_S), _alike(data, scale_s)
    # What is left in the limbs' rows is no fixed share of the centroids' pull.
    by_limbs = np.array([data.measurements[row].method == "limbs" for row in data.row])
    return np.asarray(_square(sigma_hz) * (steady + share**2 * changing) * (by_limbs[:, None] == by_limbs))
