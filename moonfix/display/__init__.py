"""Showing results: the terminal, charts, the report, the live page and the NMEA server."""
