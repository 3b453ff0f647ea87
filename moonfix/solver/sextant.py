"""Sightings of the Moon's direction, as evidence about the receiver's place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from moonfix.model import Array, Site, Sky, trace
from moonfix.model.atmosphere import refraction_deg

from .chi2_profile import Quadratic
from .fix import Sighting
from .observations import STEP_M, Observations

REFRACTION_SIGMA = 0.1  # of itself: the weather is not known


def sighting_misfit(sightings: Sequence[Sighting], site: Site, vacuum: bool) -> Array:
    """Seen less expected, in sigmas: across, then up, for each sighting."""
    epoch = sightings[0].time
    leg = trace(Sky.at(epoch, np.array([each.time - epoch for each in sightings])), site, site).down
    bending_deg = refraction_deg(leg.elevation_deg, site.height_m) * (not vacuum)
    azimuth, elevation = np.radians([leg.azimuth_deg, leg.elevation_deg + bending_deg])
    seen_azimuth, seen_elevation = np.radians([(s.azimuth_deg, s.elevation_deg) for s in sightings]).T
    sigma_deg = np.array([each.sigma_deg for each in sightings])
    # In the plane at right angles to the sighting, which has no trouble at the zenith.
    turn = seen_azimuth - azimuth
    across = np.cos(elevation) * np.sin(turn)
    up = np.sin(seen_elevation) * np.cos(elevation) * np.cos(turn) - np.cos(seen_elevation) * np.sin(
        elevation
    )
    up_sigma_deg = np.hypot(sigma_deg, REFRACTION_SIGMA * bending_deg * np.sqrt(len(sightings)))
    return np.asarray(np.degrees(np.concatenate([across / sigma_deg, up / up_sigma_deg])))


def sighting_quadratic(data: Observations, site: Site) -> Quadratic:
    """What the sightings add to a fit; nothing if there are none."""
    sightings, vacuum = data.assumptions.sightings, data.vacuum
    if not sightings:
        return Quadratic.of(np.zeros((0, 3)), np.zeros(0))
    misfit = sighting_misfit(sightings, site, vacuum)
    moved = [sighting_misfit(sightings, site.moved(*step), vacuum) for step in STEP_M * np.eye(3)]
    return Quadratic.of((misfit[:, None] - np.column_stack(moved)) / STEP_M, misfit)
