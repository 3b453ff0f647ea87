"""The fix, handed to other programs: GeoJSON for maps and NMEA 0183 for chart plotters."""

from .files import check_export, export
from .geojson import to_geojson
from .nmea import to_nmea
from .nmea_server import NmeaServer

__all__ = ["NmeaServer", "check_export", "export", "to_geojson", "to_nmea"]
