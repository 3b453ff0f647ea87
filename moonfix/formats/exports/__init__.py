"""The fix, handed to other programs: GeoJSON for maps and NMEA 0183 for chart plotters."""

from .files import check_export, export
from .geojson import to_geojson
from .nmea import to_nmea

__all__ = ["check_export", "export", "to_geojson", "to_nmea"]
