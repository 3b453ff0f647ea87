"""The fix as GeoJSON (RFC 7946): the point, its 95 % ellipse, and the other solutions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from moonfix.model import Site
from moonfix.solver import Ellipse, Fix

CORNERS = 180
MAX_AXIS_M = 9e6  # less than a quarter of the way round, so that the outline holds one pole at most
DECIMALS = 8  # a millimetre
Ring = list[tuple[float, float]]  # longitude and latitude, anticlockwise


def to_geojson(fix: Fix) -> dict[str, Any]:
    """With no fix, there is one feature: it has the reason and no geometry."""
    site, ellipse = fix.site, fix.ellipse
    features = [_feature("fix", _point(site) if site else None, fix.to_dict())]
    if site and ellipse:
        features.append(_feature("ellipse", _area(_outline(site, ellipse)), fix.to_dict()["ellipse_95"]))
    features += [
        _feature("alternative", _point(other.site), {"probability": other.probability})
        for other in fix.alternatives
    ]
    return {"type": "FeatureCollection", "features": features}


def _feature(kind: str, geometry: dict[str, Any] | None, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _point(site: Site) -> dict[str, Any]:
    position = (math.remainder(site.longitude_deg, 360), site.latitude_deg, site.height_m)
    return {"type": "Point", "coordinates": [round(float(number), DECIMALS) for number in position]}


def _outline(site: Site, ellipse: Ellipse) -> Ring:
    turn = np.linspace(0, 2 * math.pi, CORNERS, endpoint=False)
    along_m = min(ellipse.semi_major_m, MAX_AXIS_M) * np.cos(turn)
    left_m = min(ellipse.semi_minor_m, MAX_AXIS_M) * np.sin(turn)
    sin, cos = math.sin(math.radians(ellipse.azimuth_deg)), math.cos(math.radians(ellipse.azimuth_deg))
    corners = map(site.moved, along_m * sin - left_m * cos, along_m * cos + left_m * sin)
    return [(corner.longitude_deg, corner.latitude_deg) for corner in corners]


def _area(ring: Ring) -> dict[str, Any]:
    """Cut at the date line, as the standard asks, or closed along the top or bottom round a pole."""
    longitudes = np.unwrap([longitude for longitude, _ in [*ring, ring[0]]], period=360).tolist()
    if turns := round((longitudes[-1] - longitudes[0]) / 360):
        rings = [_round_pole(ring, turns)]
    else:
        unwrapped = [
            (longitude, latitude) for longitude, (_, latitude) in zip(longitudes, ring, strict=False)
        ]
        shifted = ([(x + shift, y) for x, y in unwrapped] for shift in (0, -360, 360))
        rings = [piece for each in shifted if len(piece := _clip(_clip(each, 1), -1)) > 2]
    polygons = [[[[round(x, DECIMALS), round(y, DECIMALS)] for x, y in [*each, each[0]]]] for each in rings]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons}


def _round_pole(ring: Ring, north: int) -> Ring:
    edge = float(np.interp(180, [x for x, _ in ring], [y for _, y in ring], period=360))
    rim = [(-180.0, edge), *sorted(ring), (180.0, edge)][::north]
    return [*rim, (180.0 * north, 90.0 * north), (-180.0 * north, 90.0 * north)]


def _clip(ring: Ring, side: int) -> Ring:
    """The part that is not beyond 180° on that side (Sutherland and Hodgman)."""
    kept: Ring = []
    for (x0, y0), (x1, y1) in zip(ring, ring[1:] + ring[:1], strict=True):
        if side * x0 < 180:
            kept.append((x0, y0))
        if (side * x0 < 180) != (side * x1 < 180):
            kept.append((180.0 * side, y0 + (y1 - y0) * (180 * side - x0) / (x1 - x0)))
    return kept
